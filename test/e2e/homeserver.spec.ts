import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import path from 'node:path'
import { expect, test } from '@playwright/test'
import Sqlite from 'better-sqlite3'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { DAY_MS } from '../../shared/basics/time.ts'
import { expectAccessible, goTo, launchApp, switchOffWatch } from '../support/app.ts'
import { apiRow, failingRow, insertDestinations } from '../support/destinations.ts'
import { reservePort } from '../support/ports.ts'
import { lacks } from '../support/programs.ts'
import { scratchDir } from '../support/scratch.ts'
import { rowsOf } from '../support/sweep-screen.ts'
import { startPair } from '../support/synapse-pair.ts'

const HOSTILE = '<img src=x onerror=alert(1)>/../%zz?#'

const LONG_NAME = 'matrix.a-rather-long-name.test'

const rowOf = (page, text) => page.getByRole('row').filter({ hasText: text })
const openTab = (page, name) => page.getByRole('tab', { name }).click()

async function resetAll(page, count) {
  await expect(page.getByTestId('count-backing-off')).toHaveText(String(count))
  await page.getByRole('checkbox', { name: 'Select all' }).press('Space')
  await page.getByRole('button', { name: `Reset ${count} selected` }).press('Enter')
}

async function confirmReset(page, title) {
  const dialog = page.getByRole('dialog', { name: title })
  await dialog.getByRole('button', { name: 'Reset', exact: true }).press('Enter')
  await expect(dialog).toBeHidden()
}

test.describe('My homeserver', () => {
  test.skip(lacks('My homeserver', 'window', 'synapse'))
  let app, pair, api
  test.afterEach(() => Promise.all([app?.close(), pair?.stop(), api?.close().closeAllConnections()]))

  async function signInTo(server, settings) {
    await once(server.listen(0, '127.0.0.1'), 'listening')
    app = await launchApp({ settings: { ...settings, timeoutSeconds: 60 } })
    const { page } = app
    await app.resize(1024, 700)
    await goTo(page, '/homeserver')
    await page.getByLabel('Server name or URL').fill(`http://127.0.0.1:${server.address().port}`)
    await page.getByText('Access token', { exact: true }).click()
    await page.getByLabel('Admin access token').fill('syt_any')
    await page.keyboard.press('Enter')
  }

  test('connects to a real Synapse, triages, and resets the one that answers', async () => {
    pair = await startPair()
    const { a, b, alice, bob, rooms } = pair
    const dead = `localhost:${await reservePort()}`
    insertDestinations(a, [
      failingRow(dead, { retry_interval: 2n ** 62n }),
      failingRow(HOSTILE, { retry_interval: DAY_MS }),
    ])
    await pair.outage(rooms.slice(0, 2), 'missed')
    app = await launchApp({ settings: pair.settings })
    const { page } = app
    await app.resize(1024, 700)

    await test.step('connect, by keyboard', async () => {
      await expect(page.getByRole('textbox', { name: 'Server name' })).toBeFocused()
      await page.getByRole('navigation').getByRole('link', { name: 'My homeserver' }).press('Enter')
      await page.getByLabel('Server name or URL').fill(a.clientUrl)
      await page.getByText('Access token', { exact: true }).click()
      await page.getByLabel('Admin access token').fill('syt_not_the_token')
      await page.keyboard.press('Enter')
      await expect(page.getByRole('alert')).toContainText('does not know this access token')
      await expectAccessible(page)
      await page.getByLabel('Admin access token').fill(alice.token)
      await page.keyboard.press('Enter')
      await expect(page.getByTestId('answer')).toHaveText(`Messages to ${b.serverName} are undelivered in 2 rooms.`)
      await expect(page.getByTestId('count-backing-off')).toHaveText('3')
      await expect(page.getByText(/[Tt]he token is kept (only in memory|encrypted)/)).toBeVisible()
      expect(await page.content()).not.toContain(alice.token)
      await switchOffWatch(app)
    })

    await test.step('read the table and a destination', async () => {
      await expect(page.getByTestId('undelivered-rooms')).toHaveText('Messages undelivered in 2 rooms')
      await expect(rowOf(page, b.serverName)).toContainText('2 of 3')
      await expect(rowOf(page, dead)).toContainText('Never, until reset')
      await expectAccessible(page)
      await page.getByRole('link', { name: HOSTILE }).press('Enter')
      await expect(page.getByRole('heading', { level: 1 })).toHaveText(HOSTILE)
      await page.goBack()
      await rowOf(page, b.serverName).getByRole('link').press('Enter')
      await expect(rowOf(page, 'Garden')).toContainText('Undelivered')
      await expect(rowOf(page, 'Attic')).toContainText('Caught up')
      await expectAccessible(page)
      await page.goBack()
    })

    await test.step('triage and reset', async () => {
      await b.restart()
      await page.getByRole('button', { name: 'Triage 3 failing' }).press('Enter')
      await expect(page.getByRole('button', { name: 'Triage again' })).toBeVisible()
      await expect(page.getByText('1 of 3 failing destinations answered')).toBeVisible()
      await expect(page.getByRole('button', { name: /Connection refused/ })).toBeVisible()
      await expect(rowOf(page, b.serverName)).toContainText(/ago\s*2 of 3 rooms$/)
      await expect(page.getByRole('button', { name: 'Reset 1 that answered' })).toBeVisible()
      await expectAccessible(page)
      await page.getByLabel(`Select ${b.serverName}`, { exact: true }).press('Space')
      await page.getByRole('button', { name: 'Reset 1 selected' }).press('Enter')
      await confirmReset(page, 'Reset 1 destination?')
      await expect(rowOf(page, b.serverName)).toContainText('Recovered')
    })

    await test.step('see it caught up, and the others left alone', async () => {
      await openTab(page, 'Destinations')
      await expect(page.getByTestId('undelivered-rooms')).toHaveText('No undelivered messages')
      await expect(page.getByTestId('count-backing-off')).toHaveText('2')
      await expect(rowOf(page, dead)).toContainText('Connection refused')
      await expect(rowOf(page, b.serverName)).not.toContainText('Answered')
      for (const room of rooms.slice(0, 2)) await expect.poll(() => bob.messages(room)).toContain('missed')
    })

    await test.step('sign out, and keep the history', async () => {
      await page.getByRole('button', { name: 'Homeservers' }).click()
      await page.getByRole('menuitem', { name: 'Sign out' }).click()
      await expect(page.getByText('You are signed out.')).toBeVisible()
      await openTab(page, 'Resets')
      await expect(rowOf(page, b.serverName)).toContainText('Recovered')
      await expectAccessible(page)
    })

    await test.step('sign in with a token file, and check a key file for a wake', async (step) => {
      step.skip(lacks('Naming files by their paths', 'electron', 'display'))
      const tokenFile = path.join(scratchDir(), 'token')
      const fileInput = page.getByRole('dialog').locator('input[type=file]')
      writeFileSync(tokenFile, alice.token)
      await page.getByRole('button', { name: 'Sign in…' }).click()
      await page.getByText('Token file').click()
      await fileInput.setInputFiles(tokenFile)
      await page.getByRole('button', { name: 'Sign in', exact: true }).click()
      await expect(page.getByText(`The token stays in your file, ${tokenFile}.`)).toBeVisible()
      await openTab(page, 'Wake')
      await page.getByRole('button', { name: 'Choose the signing key…' }).click()
      await fileInput.setInputFiles(b.signingKeyFile)
      await page.getByRole('button', { name: 'Use this key' }).click()
      await expect(page.getByRole('dialog').getByRole('alert')).toContainText(
        `is not one that ${a.serverName} publishes`,
      )
      await expect(page.getByRole('button', { name: /^Wake \d/ })).toBeHidden()
    })
    expect(app.errors).toEqual([])
  })

  test('resets a selection, sweeps a room and wakes, on the demo homeserver', async () => {
    app = await launchApp()
    const { page } = app
    await app.resize(1024, 700)
    await goTo(page, '/homeserver')
    await page.getByRole('link', { name: 'Try the demo homeserver' }).click()
    await expect(page.getByText('Demo', { exact: true })).toBeVisible()

    await page.getByRole('button', { name: /^Healthy/ }).click()
    const table = page.getByRole('table', { name: 'Destinations' })
    await expect(table).toContainText('Healthy')
    await expect(table).not.toContainText('Backing off')
    await page.getByLabel('Show').selectOption('failing')
    await expect(table).not.toContainText('Healthy')
    await expect(page.getByRole('button', { name: /^Reset/ })).toHaveCount(0)
    const names = (await table.getByRole('link').allTextContents()).slice(0, 2)
    await page.getByLabel('Search destinations').fill('.')
    await table.getByRole('link', { name: names[0], exact: true }).click()
    await page.getByRole('link', { name: 'Destinations' }).click()
    await expect(page.getByLabel('Show')).toHaveValue('failing')
    await expect(page.getByLabel('Search destinations')).toHaveValue('.')
    for (const name of names) await page.getByLabel(`Select ${name}`, { exact: true }).press('Space')
    await page.getByRole('button', { name: 'Reset 2 selected' }).click()
    await confirmReset(page, 'Reset 2 destinations?')
    await openTab(page, 'Resets')
    for (const name of names) await expect(page.getByRole('table', { name: 'Resets' })).toContainText(name)

    await page.getByRole('link', { name: 'Rooms', exact: true }).click()
    await expect(page.getByRole('table', { name: 'Rooms' })).toBeVisible()
    await expectAccessible(page)
    // Not the first, whose 300 servers would hold up the wake below.
    const smallerRoom = rowsOf(page, 'Rooms').nth(8)
    const room = await smallerRoom.getByRole('cell').first().textContent()
    await smallerRoom.getByRole('button', { name: 'Sweep this room' }).click()
    await expect(page.getByRole('heading', { level: 1 })).toHaveText(room)

    await page.getByRole('link', { name: 'My homeserver', exact: true }).click()
    await openTab(page, 'Wake')
    await page.getByRole('button', { name: 'Check the key and the server' }).click()
    await expect(page.getByText('passes its own check')).toBeVisible()
    await expectAccessible(page)
    await page.getByRole('button', { name: /^Wake \d+ destinations/ }).click()
    await expect(page.getByRole('heading', { level: 1 })).toContainText('Wake from')
    await expect(page.getByTestId('answer')).toContainText(/[1-9]\d* of \d+ servers answered/)
    expect(app.errors).toEqual([])
  })

  test('stops offering a reset once the triage is old', async () => {
    const lab = await startLab([{ name: 'back.test' }])
    const destinations = [failingRow('back.test', { retry_interval: DAY_MS })]
    api = createServer(({ url }, response) => {
      const total = url.includes('/rooms') ? 0 : destinations.length
      response.end(JSON.stringify({ user_id: '@admin:home.test', destinations, rooms: [], total }))
    })
    await signInTo(api, lab.settings)
    const { page } = app
    await openTab(page, 'Triage')
    await page.getByRole('button', { name: /^Triage \d+/ }).click()
    await expect(page.getByRole('button', { name: 'Triage again' })).toBeVisible()
    const offer = page.getByRole('button', { name: /^Reset \d+ that answered/ })
    await expect(offer).toBeVisible()
    await page.clock.setFixedTime(Date.now() + DAY_MS)
    await expect(page.getByText('Triage again to see who answers now.')).toBeVisible()
    await expect(offer).toBeHidden()
    await lab.close()
  })

  test('says that some are not counted, and what a check found of a stalled destination', async () => {
    const dead = `127.0.0.1:${await reservePort()}`
    const rows = [dead, 'refused.test'].map((name) => apiRow(name, { last_successful_stream_ordering: 5 }))
    const rooms = [{ room_id: '!a:home.test', stream_ordering: 6 }]
    api = createServer(({ url }, response) => {
      if (url.includes('refused.test')) return response.writeHead(500).end('{}')
      response.end(JSON.stringify({ ...rows[0], user_id: '@admin:home.test', destinations: rows, rooms, total: 2 }))
    })
    await once(api.listen(0, '127.0.0.1'), 'listening')
    app = await launchApp({ settings: { allowPrivate: true, timeoutSeconds: 60 } })
    const { page } = app
    await goTo(page, '/homeserver')
    await page.getByLabel('Server name or URL').fill(`http://127.0.0.1:${api.address().port}`)
    await page.getByText('Access token', { exact: true }).click()
    await page.getByLabel('Admin access token').fill('syt_any')
    await page.keyboard.press('Enter')
    await expect(page.getByTestId('count-behind')).toHaveText('1')
    await expect(page.getByText('Behind, so far')).toBeVisible()

    const db = new Sqlite(path.join(app.dataDir, 'fedlens.db'), { timeout: 60_000 })
    db.prepare("UPDATE destinations SET count_json = json_set(count_json, '$.unmovedSince', ?)").run(
      Date.now() - DAY_MS,
    )
    db.close()
    await rowOf(page, dead).getByRole('link').click()
    await expect(page.getByText('Check the destination first')).toBeVisible()
    await page.getByRole('button', { name: 'Check', exact: true }).click()
    await expect(page.getByText('refuses connections').first()).toBeVisible()
    await expect(page.getByTestId('answer')).toContainText(
      /[Cc]onnection refused.*undelivered messages for .* in 1 room/,
    )
  })

  test('shows a bulk reset and its Stop on every screen, and says how far it got', async () => {
    const failing = { retry_last_ts: Date.now(), retry_interval: DAY_MS, failure_ts: Date.now() }
    const destinations = [LONG_NAME, 'b.test', 'c.test', 'd.test'].map((destination) => ({ destination, ...failing }))
    const held = []
    api = createServer(({ method, url }, response) => {
      if (method === 'POST' || url.endsWith('/joined_rooms')) return held.push(response)
      const total = url.includes('/rooms') ? 0 : destinations.length
      response.end(JSON.stringify({ user_id: '@admin:home.test', destinations, rooms: [], total }))
    })
    await signInTo(api)
    const { page } = app
    const task = page.getByRole('group', { name: 'Resetting destinations' })
    const openScreen = (name) => page.getByRole('navigation').getByRole('link', { name, exact: true }).click()
    const answerReset = async (index) => {
      await expect.poll(() => held.length).toBe(index + 1)
      held[index].end('{}')
    }

    await test.step('a long name is whole in the smallest window', async () => {
      await app.resize(900, 600)
      const cell = page.getByRole('cell', { name: LONG_NAME, exact: true })
      await expect.poll(() => cell.evaluate(({ scrollWidth, clientWidth }) => scrollWidth - clientWidth)).toBe(0)
    })

    await test.step('it cannot be started twice, and outlasts a reload', async () => {
      await resetAll(page, 4)
      await confirmReset(page, 'Reset 4 destinations?')
      await answerReset(0)
      await openScreen('Simulator')
      await expect(task).toContainText('1 of 4')
      await page.reload()
      await expect(task).toContainText('1 of 4')
      await expectAccessible(page)
      await openScreen('My homeserver')
      await page.getByRole('checkbox', { name: 'Select all' }).press('Space')
      await expect(page.getByRole('button', { name: 'Resetting…' })).toBeDisabled()
      const again = await app.invoke('homeservers.reset', { id: 1, servers: ['d.test'] })
      expect(again.error.code).toBe('refused')
    })

    await test.step('it stops after the request in flight', async () => {
      await task.getByRole('button', { name: 'Stop' }).click()
      await expect(task).toContainText('Stopping…')
      await answerReset(1)
      await expect(page.getByText('Reset 2 destinations. Stopped with 2 left.')).toBeVisible()
      await expect(task).toBeHidden()
      expect(held).toHaveLength(2)
    })

    await test.step('its end leaves the user where they are', async () => {
      await page.getByRole('checkbox', { name: 'Select all' }).uncheck()
      await page.getByLabel('Select d.test').check()
      await page.getByRole('button', { name: 'Reset 1 selected' }).click()
      await confirmReset(page, 'Reset 1 destination?')
      await openScreen('Sweeps')
      await answerReset(2)
      await expect(page.getByText('Reset 1 destination.', { exact: true })).toBeVisible()
      await expect(page).toHaveURL(/#\/sweeps$/)
    })

    await test.step("a room's diagnosis is shown and stopped in the same way", async () => {
      const diagnosis = page.getByRole('group', { name: 'Diagnosing !a:home.test' })
      await goTo(page, '/room?id=!a:home.test')
      await expect.poll(() => held.length).toBe(4)
      await openScreen('Sweeps')
      await page.reload()
      await diagnosis.getByRole('button', { name: 'Stop' }).click()
      await expect(diagnosis).toContainText('Stopping…')
      held[3].writeHead(403).end('{}')
      await expect(diagnosis).toBeHidden()
    })
  })

  test('says when it resumes after a 429 at sign-in and a 503 at a reset', async () => {
    const row = { destination: 'a.test', retry_last_ts: Date.now(), retry_interval: DAY_MS, failure_ts: Date.now() }
    let isLimited = true
    api = createServer(({ method, url }, response) => {
      if (isLimited) return response.writeHead(429, { 'retry-after': '1' }).end('{}')
      if (method === 'POST') return response.writeHead(503, { 'retry-after': '3600' }).end('{}')
      const pages = { user_id: '@admin:home.test', destinations: [row], rooms: [] }
      response.end(JSON.stringify({ ...pages, total: url.includes('/rooms') ? 0 : 1 }))
    })
    await signInTo(api)
    const { page } = app
    await expect(page.getByText('Connecting resumes')).toBeVisible()
    isLimited = false

    await resetAll(page, 1)
    await confirmReset(page, 'Reset 1 destination?')
    await expect(page.getByText(/Reading and resetting resume in (1 h|59 min)/)).toBeVisible()
    await expectAccessible(page)
    await page.getByRole('button', { name: 'Stop' }).click()
    await expect(page.getByText('Stopped with 1 left.')).toBeVisible()
    expect(app.errors).toEqual([])
  })
})
