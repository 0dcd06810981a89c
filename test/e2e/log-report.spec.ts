import { expect, test } from '@playwright/test'
import { goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { logOf, refusedJoin } from '../support/synapse-lines.ts'

test.skip(lacks("A log's report", 'window'))

test("shows a stranger's words in a log as text, and copies the report as Markdown", async () => {
  const app = await launchApp()
  const { page } = app
  try {
    await goTo(page, '/open')
    await page.getByLabel('Text to read').fill(logOf(refusedJoin(403, '<img src=x> @room \u202e')))
    await page.getByRole('button', { name: 'Read this text' }).click()
    await expect(page.getByRole('main')).toContainText('<img src=x> @room \\u202e')
    await expect(page.getByRole('main')).not.toContainText('\u202e')
    await expect(page.locator('main img')).toHaveCount(0)

    await page.getByRole('button', { name: 'Copy report' }).click()
    await expect.poll(app.copied).toMatch(/^### [^]*\n#### Error: .*\(`room\.refused`\)\n/)
    expect(await app.copied()).not.toContain('@room')
    expect(app.errors).toEqual([])
  } finally {
    await app.close()
  }
})
