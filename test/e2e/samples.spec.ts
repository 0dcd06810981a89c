import { expect, test } from '@playwright/test'
import { expectAccessible, goTo, launchServe } from '../support/app.ts'
import { lacks } from '../support/programs.ts'

test.describe('with no server of their own', () => {
  test.skip(lacks('the samples', 'chromium'))
  let ui
  test.beforeAll(async () => void (ui = await launchServe()))
  test.afterAll(() => ui?.close())

  test('a user reads the sample log, and what follows from it stays in the demo', async () => {
    const { page } = ui
    await page.getByRole('button', { name: 'Try a sample' }).click()
    await expect(page.getByTestId('answer')).toContainText('11 failures at 3 destinations')
    await expect(page.getByRole('main').getByText('Demo', { exact: true })).toBeVisible()
    await expect(page.getByRole('link', { name: 'lapsed.example' }).last()).toHaveAttribute('href', /realm=demo/)
    await page.getByRole('button', { name: 'Check tundrasocial.test' }).click()
    await expect(page.getByTestId('answer')).toContainText('no address in DNS')
    await goTo(page, '/open')
    await page.getByRole('button', { name: 'Sweep these 3' }).click()
    await expect(page.getByRole('main')).toContainText('Certificate expired')
  })

  test('a user checks a broken server of the demo', async () => {
    const { page } = ui
    await goTo(page, '/server')
    await expectAccessible(page)
    await page.getByRole('link', { name: 'Invalid .well-known file', exact: true }).click()
    await expect(page.getByTestId('answer')).toContainText('birchradio.test cannot federate')
  })
})
