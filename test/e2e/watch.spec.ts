import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'

test.skip(lacks('Watching in the window', 'electron', 'display'))

let lab, window
test.beforeAll(async () => {
  lab = await startLab([{ name: 'a.test', delayMs: 60 }])
  window = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 60 } })
})
test.afterAll(() => Promise.all([window?.close(), lab?.close()]))

/** Notes what the app hands to the desktop, which a test's display does not have. */
function listenToDesktop({ Notification, Tray }) {
  globalThis.desktop = { notifications: [], tray: '' }
  Notification.isSupported = () => true
  Notification.prototype.show = function () {
    globalThis.desktop.notifications.push(this.body)
    this.emit('show')
  }
  Tray.prototype.setToolTip = (text) => (globalThis.desktop.tray = text)
}

test('a watched server goes through a stated wait, both phases and recovery', async () => {
  const { inMain, page } = window
  const row = page.getByRole('listitem', { name: 'a.test' })
  const retryNow = row.getByRole('button', { name: 'Retry now' })
  const invoke = (name, input = null) => page.evaluate((args) => globalThis.fedlens.invoke(...args), [name, input])
  const watched = async () => (await invoke('watch.status')).value.servers[0]
  const desktop = () => inMain(() => globalThis.desktop)
  const expectRetryRefused = async () => {
    await expect(retryNow).toHaveCount(0)
    expect(await invoke('watch.retryNow', { server: 'a.test' })).toMatchObject({
      ok: false,
      error: { code: 'refused' },
    })
  }

  /** Sets the clocks of the main process and the page to the next attempt, and waits for its end. */
  async function reachNextAttempt(behaviour) {
    lab.set({ name: 'a.test', ...behaviour })
    const { nextAttemptAt } = await watched()
    await page.clock.setFixedTime(nextAttemptAt)
    await inMain((_electron, now) => void (Date.now = () => now), nextAttemptAt)
    await expect.poll(watched).toMatchObject({ checkedAt: nextAttemptAt })
  }

  // A server that is known to work confirms the failures.
  lab.set({ name: 'working.test' })
  expect(await invoke('check.run', { server: 'working.test', realm: 'own' })).toMatchObject({ ok: true })

  await inMain(listenToDesktop)
  await window.resize(1024, 700)
  await goTo(page, '/watch?add=a.test')
  await expect(page.getByText('No server is being watched')).toBeVisible()
  await expectAccessible(page)
  await page.getByLabel('Servers to watch').press('Enter')
  await expect(page.getByTestId('answer')).toHaveText('a.test is up.')
  await expect(row).toContainText(/Next attempt in \d min · the normal interval/)
  await expect(row.getByRole('definition')).toHaveText([
    /s ago/,
    /^[\d.]+ m?s$/,
    'Too early to say',
    /^Expires in \d+ d/,
  ])

  expect((await watched()).responseMs).toBeGreaterThan(50)

  await test.step('a 503 with Retry-After', async () => {
    await reachNextAttempt({ fault: 'http.rate-limited/unavailable', retryAfterMs: 1_200_000 })
    await expect(row).toContainText(/Next attempt in 2[0-5] min · the server's Retry-After header/)
    await expectRetryRefused()
    await reachNextAttempt({})
    await expect(page.getByTestId('answer')).toHaveText('a.test is up.')
  })

  await test.step('the initial phase, with one manual retry', async () => {
    await goTo(page, '/')
    await expect(row).toHaveCount(0)
    await reachNextAttempt({ fault: 'connect.refused' })
    await expect(
      page.getByRole('alert').filter({ hasText: `a.test is down. ${titleOfCode('connect.refused')}.` }),
    ).toBeVisible()
    await goTo(page, '/watch')
    await expect(page.getByRole('alert')).toHaveCount(0)
    await expect(row).toContainText('probably temporary')
    await expect(row).toContainText('Next attempt in 5 min · one retry at the normal interval')
    await expectAccessible(page)
    await retryNow.press('Enter')
    await expect(row).toContainText('You have used your one manual retry')
    await expect(row).toContainText(/Next attempt in 1[0-4] min · the backoff policy/)
    await expectRetryRefused()
  })

  await test.step('the secondary phase, after three retries', async () => {
    await reachNextAttempt({ fault: 'connect.refused' })
    expect(await watched()).toMatchObject({ state: 'initial' })
    await goTo(page, '/')
    await expect(row).toHaveCount(0)
    await reachNextAttempt({ fault: 'connect.refused' })
    await expect(page.getByRole('alert').filter({ hasText: 'still down after 3 retries' })).toBeVisible()
    await goTo(page, '/watch')
    await expect(page.getByRole('alert')).toHaveCount(0)
    await expect(row).toContainText('3 retries have failed')
    await expectRetryRefused()
    expect((await desktop()).tray).toBe('Fedlens: a.test is down.')
    await expectAccessible(page)
  })

  await test.step('recovery', async () => {
    await reachNextAttempt({})
    await expect(page.getByTestId('answer')).toHaveText('a.test is up.')
    await expect(page.getByRole('list', { name: 'Past alerts' }).getByRole('listitem')).toHaveCount(5)
    const { notifications, tray } = await desktop()
    expect(tray).toBe('Fedlens: a.test is up.')
    expect(notifications.map((text) => /^a\.test ([^.]+)/.exec(text)[1])).toEqual([
      'asked for a pause',
      'is up again',
      'is down',
      'is still down after 3 retries',
      'is up again',
    ])
  })

  await test.step('a fault that only a check sees, and its repair', async () => {
    lab.set({ name: 'a.test', fault: 'proxy.rewrites-path' })
    await inMain((_electron, now) => void (Date.now = () => now), (await watched()).checkedAt + 1000)
    await goTo(page, '/server/a.test?check=1')
    await expect.poll(watched).toMatchObject({ state: 'impaired' })
    await goTo(page, '/watch')
    await expect(row.locator('[data-state]')).toHaveText('Impaired')
    await expect(row.getByRole('link', { name: 'Diagnose' })).toHaveAttribute('href', /server\/a\.test/)
    await expectRetryRefused()
    const { notifications, tray } = await desktop()
    expect(tray).toBe('Fedlens: a.test is accepting messages, but impaired.')
    expect(notifications.at(-1)).toContain('a.test is impaired')
    await expectAccessible(page)

    await reachNextAttempt({})
    await expect(row.locator('[data-state]')).toHaveText('Up')
    // The app's clock is by now hours ahead of the lab's, which is a warning.
    await expect(row).toContainText(titleOfCode('clock.skew'))
    expect((await desktop()).notifications.at(-1)).toBe('a.test is no longer impaired.')
  })
  expect(window.errors).toEqual([])

  await test.step('with the window closed', async () => {
    const { nextAttemptAt } = await watched()
    await page.close()
    lab.set({ name: 'a.test', fault: 'tls.expired' })
    await inMain((_electron, now) => void (Date.now = () => now), nextAttemptAt)
    await expect.poll(async () => (await desktop()).notifications.at(-1)).toContain(titleOfCode('tls.expired'))
  })
})
