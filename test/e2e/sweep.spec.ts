import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { expectAccessible, goTo, launchApp, launchServe } from '../support/app.ts'
import { runCli, startCli } from '../support/cli.ts'
import { lacks } from '../support/programs.ts'
import { expectCounts, expectStatus, panel, rowsOf } from '../support/sweep-screen.ts'

const HOSTS = [
  { name: 'the Electron window', launch: launchApp, needs: ['electron', 'display'] },
  { name: 'fedlens serve in Chromium', launch: launchServe, needs: ['chromium'] },
]

// This is the longest file, and one of the last to start.
test.describe.configure({ mode: 'parallel' })

let ui
test.afterEach(async () => {
  await ui?.close()
  expect(ui?.errors ?? []).toEqual([])
  ui = undefined
})

for (const { name, launch, needs } of HOSTS) {
  test(`${name} runs the demo sweep, and still has it after a restart`, async () => {
    test.skip(lacks(`The demo sweep in ${name}`, ...needs))
    ui = await launch({ settings: { rate: 100 } })
    const { dataDir } = ui
    await ui.page.getByRole('link', { name: 'Sweeps', exact: true }).click()
    await expect(ui.page.getByText('No sweeps yet')).toBeVisible()
    await ui.page.getByRole('button', { name: 'Try the demo' }).click()
    await expectStatus(ui.page, 'Finished')

    const { sweep, destinations } = (await runCli(['sweeps', 'show', '1', '--json'], { dataDir })).json
    const { reachable, unreachable, throttled } = sweep.counts
    expect(Math.min(reachable, unreachable)).toBeGreaterThan(0)
    await expectCounts(ui.page, { reachable, unreachable, throttled, 'in-flight': 0 })
    expect(ui.errors).toEqual([])
    await ui.close()

    ui = await launch({ dataDir })
    const { page } = ui
    await page.getByRole('link', { name: 'Sweeps', exact: true }).click()
    await page.getByRole('link', { name: 'Demo room' }).click()
    await expectCounts(page, { reachable, unreachable, throttled })
    await expect(page.getByTestId('answer')).toContainText(`${reachable} of ${sweep.total} servers answered.`)
    await expect(page.getByRole('main').getByText('Demo', { exact: true })).toBeVisible()

    const lapsed = destinations
      .filter(({ cause }) => cause === 'dns.not-found')
      .map(({ server }) => server)
      .sort()
    await panel(page, 'Causes').getByRole('button', { name: 'No address in DNS' }).click()
    await expect(panel(page, 'Servers')).toContainText(`${lapsed.length} of ${sweep.total}`)
    await page.getByRole('columnheader', { name: 'Server' }).getByRole('button').click()
    await expect(rowsOf(page, 'Servers').first()).toContainText(lapsed[0])

    await page.getByRole('link', { name: lapsed[0], exact: true }).click()
    await expect(rowsOf(page, 'Attempts').filter({ hasText: 'Sweep 1' })).toContainText('No address in DNS')
  })
}

test('the demo leads in one click to what its hints saved', async () => {
  test.skip(lacks('The demo comparison in the window', 'window'))
  ui = await launchApp({ settings: { rate: 100 } })
  const { page } = ui
  await goTo(page, '/sweeps')
  await page.getByRole('button', { name: 'Try the demo' }).click()
  await expectStatus(page, 'Finished')
  await page.getByRole('button', { name: 'See what hints save' }).click()
  await expect(page.getByTestId('answer')).toContainText('The same servers are being tried without hints')

  await page.goBack()
  await page.getByRole('button', { name: 'See what hints save' }).click()
  await expect(page.getByRole('heading', { name: 'Without hints' })).toBeVisible()
  expect((await ui.invoke('sweeps.list')).value).toHaveLength(2)
})

test.describe('a sweep that waits on one server', () => {
  test.skip(lacks('A live sweep in the window', 'window'))
  const NAMES = ['quick.test', 'held.test']
  let lab, release

  test.beforeEach(async () => {
    const released = new Promise((resolve) => (release = resolve))
    lab = await startLab([
      { name: NAMES[0] },
      { name: NAMES[1], intercept: ({ path }) => (path.includes('/send/') ? released : undefined) },
    ])
    ui = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 600 } })
  })
  test.afterEach(() => lab.close())

  test('is drawn live, keeps what it learned when cancelled, and resumes', async () => {
    const { page } = ui
    const targets = NAMES.map((server) => ({ server, hintMs: 0 }))
    await ui.invoke('sweeps.start', { name: 'Held', targets })
    await goTo(page, '/sweeps/1')
    await expectCounts(page, { reachable: 1, 'in-flight': 1 })
    await expect(rowsOf(page, 'Servers').last()).toContainText('Sending')

    await page.getByRole('button', { name: 'Cancel sweep' }).click()
    await expectStatus(page, 'Cancelled')
    await expectCounts(page, { reachable: 1, 'in-flight': 0, 'not-tried': 1 })
    await expectAccessible(page)

    release()
    await page.getByRole('button', { name: 'Resume' }).click()
    await expectStatus(page, 'Finished')
    await expectCounts(page, { reachable: 2 })
  })

  test('is followed when the command line runs it', async () => {
    const { page, dataDir } = ui
    await goTo(page, '/sweeps')
    const cli = startCli(['sweep', '-', '--name', 'Elsewhere', ...lab.flags, '--timeout', '600'], {
      dataDir,
      input: NAMES.join('\n'),
    })
    try {
      await page.getByRole('link', { name: 'Elsewhere' }).click()
      await expectCounts(page, { reachable: 1 })
      await expectStatus(page, 'Running')
      release()
      await expectStatus(page, 'Finished')
      await expectCounts(page, { reachable: 2 })
    } finally {
      await cli.stop()
    }
  })
})

test('a finished sweep is examined deeply, and a finding leads to its servers', async () => {
  test.skip(lacks('A deep sweep in the window', 'window'))
  const servers = [
    { name: 'good.test' },
    { name: 'unjoinable.test', fault: 'proxy.rewrites-path' },
    { name: 'small.test', fault: 'proxy.body-limit' },
  ]
  const lab = await startLab(servers)
  try {
    ui = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 60 } })
    const { page } = ui
    const targets = servers.map(({ name }) => ({ server: name, hintMs: 0 }))
    await ui.invoke('sweeps.start', { name: 'Room', targets })
    await goTo(page, '/sweeps/1')
    await expectCounts(page, { reachable: 3 })

    await page.getByRole('button', { name: 'Examine deeply' }).click()
    await page.getByRole('dialog').getByRole('button', { name: 'Start deep sweep' }).click()
    await expectCounts(page, { reachable: 2, impaired: 1 })
    await expect(panel(page, 'Findings')).toContainText('The proxy limits request size')
    await expectAccessible(page)

    await panel(page, 'Findings')
      .getByRole('button', { name: /The proxy rewrites paths/ })
      .click()
    await expect(rowsOf(page, 'Servers')).toHaveText([/unjoinable\.test/])
  } finally {
    await lab.close()
  }
})
