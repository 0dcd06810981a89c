import path from 'node:path'
import { expect, test } from '@playwright/test'
import Sqlite from 'better-sqlite3'
import { expectAccessible, goTo, launchServe } from '../support/app.ts'
import { hasSignals, startCli } from '../support/cli.ts'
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
    await page.reload()
    await expect(page.getByRole('main').getByText('Demo', { exact: true })).toBeVisible()
    await expect(page.getByRole('link', { name: 'lapsed.example' }).last()).toHaveAttribute('href', /realm=demo/)
    await page.getByRole('button', { name: 'Test both directions' }).first().click()
    await expect(page.getByTestId('answer')).toContainText('homeserver down behind its proxy at pixel-coop.test')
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

  test('a sweep that starts after the user has left does not fetch them, and can be stopped anywhere', async () => {
    const { page } = ui
    const { promise: hasLeft, resolve: leave } = Promise.withResolvers()
    await page.route('**/sweeps.startDemo', (route) => hasLeft.then(() => route.continue()))
    await goTo(page, '/')
    await page.getByRole('button', { name: 'Try the demo' }).click()
    await goTo(page, '/help')
    leave()
    const task = page.getByRole('group', { name: /^Sweeping/ })
    await task.getByRole('button', { name: 'Stop' }).click()
    await expect(task).toBeHidden()
    await expect(page).toHaveURL(/#\/help$/)
    expect((await ui.invoke('sweeps.list')).value[0].status).toBe('cancelled')
  })

  test('the page shows nothing as current while Fedlens is frozen, killed or restarted', async () => {
    test.skip(!hasSignals, 'Only a signal freezes a process.')
    const { page, cli, url, dataDir } = ui
    const title = page.getByRole('heading', { level: 1 })
    await goTo(page, '/')
    await expect(page.getByText('Recent sweeps')).toBeVisible()

    cli.child.kill('SIGSTOP')
    try {
      await expect(title).toHaveText('Fedlens is not answering')
      await expect(page.getByText('Recent sweeps')).toBeHidden()
      await expectAccessible(page)
      const db = new Sqlite(path.join(dataDir, 'fedlens.db'))
      db.exec("UPDATE sweeps SET name = 'Renamed meanwhile'")
      db.close()
    } finally {
      cli.child.kill('SIGCONT')
    }
    await expect(page.getByRole('link', { name: 'Renamed meanwhile' }).first()).toBeVisible()

    await cli.stop('SIGKILL')
    await expect(title).toHaveText('Fedlens is not answering')
    const restarted = startCli(['serve', '--port', new URL(url).port], { dataDir })
    try {
      const [link] = await restarted.printed(/http:\S+/)
      await expect(title).toHaveText('This page needs a new link')
      await page.goto(link)
      await expect(title).toHaveText('Start')
    } finally {
      await restarted.stop()
    }
    await expect(title).toHaveText('Fedlens is not answering')
  })
})
