import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { CODES, titleInLog } from '../../shared/findings/codes.ts'
import { expectAccessible, goTo, launchApp, launchServe } from '../support/app.ts'
import { logLine, requestFailed } from '../support/inputs.ts'
import { lacks } from '../support/programs.ts'
import { largeRoom, recordingOf, saveRecording } from '../support/recordings.ts'
import { scratchDir } from '../support/scratch.ts'
import { panel, rowsOf } from '../support/sweep-screen.ts'
import { failed, logOf, MAKE_JOIN, REFUSED, refusedJoin, said, status, worked } from '../support/synapse-lines.ts'

const SEND_JOIN = JSON.stringify({
  servers_in_room: ['dead.test', 'a.test', '<img src=x>'],
  retry_hints: { 'dead.test': { retry_after: 3_600_000 } },
})
const LOG = [
  logLine('2026-03-01 10:00:00', requestFailed('dead.test')),
  logLine('2026-03-01 10:20:00', requestFailed('a.test', "HttpResponseException('502: Bad Gateway')")),
  logLine('2026-03-01 10:40:00', "Marking origin 'a.test' as up"),
].join('\n')

let lab, window, page
test.beforeAll(async () => {
  lab = await startLab([{ name: 'a.test' }, { name: 'home.test' }, { name: 'dead.test', fault: 'connect.refused' }])
})
test.afterAll(() => lab.close())

const answer = () => page.getByTestId('answer')

async function paste(text) {
  await window.copy(text)
  await page.keyboard.press('ControlOrMeta+V')
}

async function drop(name, text) {
  const dataTransfer = await page.evaluateHandle(
    (file) => {
      const transfer = new DataTransfer()
      transfer.items.add(new File([file.text], file.name))
      return transfer
    },
    { name, text },
  )
  await page.dispatchEvent('nav', 'dragenter', { dataTransfer })
  await expect(page.getByText('Drop to open')).toBeVisible()
  await page.dispatchEvent('nav', 'drop', { dataTransfer })
}

/** Drops paths as the system does, which alone can drop a folder. */
async function dropPaths(files) {
  const session = await page.context().newCDPSession(page)
  for (const type of ['dragEnter', 'dragOver', 'drop'])
    await session.send('Input.dispatchDragEvent', {
      type,
      x: 600,
      y: 400,
      data: { items: [], files, dragOperationsMask: 1 },
    })
}

/** A log that was rotated once, beside a file that is none. */
function folderOfLogs() {
  const folder = path.join(scratchDir(), 'logs')
  mkdirSync(folder)
  const [older, newer] = logOf(failed('a.test', REFUSED), 60, worked('a.test')).split('\n')
  const files = { 'homeserver.log': newer, 'homeserver.log.1': older, 'log.yaml': 'version: 1\nlevel: INFO' }
  for (const [name, text] of Object.entries(files)) writeFileSync(path.join(folder, name), text)
  return folder
}

async function expectFolderRead() {
  await expect(answer()).toHaveText(/^Everything that failed works again/)
  await expect(page.getByText(/in 2 files/)).toBeVisible()
  await expect(page.getByText('Skipped log.yaml: it is a configuration file')).toBeVisible()
}

/** Waits for the sweep that the page shows to finish, and returns `{ server: outcome }`. */
async function outcomes() {
  await expect(page).toHaveURL(/#\/sweeps\/\d+$/)
  const id = Number(/\d+$/.exec(page.url())[0])
  const report = async () => (await window.invoke('sweeps.get', { id })).value
  await expect.poll(report).toMatchObject({ sweep: { status: 'finished' } })
  return Object.fromEntries((await report()).destinations.map(({ server, outcome }) => [server, outcome]))
}

test.describe('in the window', () => {
  test.skip(lacks('Opening files in the window', 'window'))
  test.beforeAll(async () => {
    window = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 60, ignoreBackoff: true } })
    page = window.page
    await window.resize(1024, 700)
  })
  test.beforeEach(async () => {
    await goTo(page, '/')
    await expect(page.getByLabel('Server name')).toBeFocused()
  })
  test.afterEach(() => expect(window.errors).toEqual([]))
  test.afterAll(() => window.close())

  test('a first run offers the demo, and shows no list of sweeps', async () => {
    await expectAccessible(page)
    await expect(page.getByRole('button', { name: 'Try the demo' })).toBeVisible()
    await expect(page.getByText('Recent sweeps')).toBeHidden()
  })

  test('a dropped file is previewed, and nothing is sent before the sweep starts', async () => {
    const seen = lab.record()
    await drop('join.json', SEND_JOIN)
    await expect(answer()).toHaveText('A /send_join response with 2 servers, 1 with a retry hint.')
    await expect(page.getByText('Line 1: skipped an entry that is not a server name.')).toBeVisible()
    await expect(page.getByRole('row', { name: 'dead.test' })).toContainText('1 h')
    await expectAccessible(page)
    expect(seen.queries).toEqual([])

    await page.getByRole('button', { name: 'Sweep 2 servers' }).click()
    expect(await outcomes()).toEqual({ 'a.test': 'reachable', 'dead.test': 'unreachable' })
    await goTo(page, '/')
    await expect(page.getByRole('link', { name: 'join.json' })).toContainText('1 of 2 reachable')
    await expectAccessible(page)

    await goTo(page, '/sweeps')
    await page.getByRole('link', { name: 'New sweep' }).click()
    await expect(page.getByLabel('Text to read')).toBeFocused()
  })

  test('a pasted list opens, in the name field or outside any', async () => {
    await paste('a.test\ndead.test\nA.test')
    await expect(answer()).toHaveText('A list with 2 servers. Left out 1 duplicate.')
    await paste('@someone:a.test')
    await page.getByRole('button', { name: 'Sweep 1 server' }).click()
    expect(await outcomes()).toEqual({ 'a.test': 'reachable' })
  })

  test('a name or a link that is pasted outside the field goes into it, and nothing is sent', async () => {
    const seen = lab.record()
    const field = page.getByLabel('Server name')
    const pasted = [
      ['/', 'https://matrix.to/#/#garden:a.test', 'Diagnose the room'],
      ['/', '@me:a.test', 'Check a server'],
      ['/sweeps', '!abc:a.test', 'Diagnose the room'],
      ['/room', 'a.test', 'Check a server'],
    ]
    for (const [screen, text, action] of pasted) {
      await goTo(page, screen)
      await page.getByRole('heading', { level: 1, name: screen === '/' ? 'Start' : screen.slice(1) }).click()
      await paste(text)
      await expect(field).toHaveValue(text)
      await expect(field).toBeFocused()
      await expect(page.getByRole('button', { name: action })).toBeVisible()
    }

    await page.getByRole('heading', { level: 1 }).click()
    await paste('syt_YWRtaW4_aBcDeFgHiJkLmNoPqRsT_0a1B2c')
    const refusal = page.getByRole('alert').filter({ hasText: 'looks like an access token' })
    await refusal.getByRole('button').click()
    await expect(field).toHaveValue('a.test')
    await field.focus()
    expect(seen.queries).toEqual([])
  })

  test("a log from the menu's file dialog shows its failures, and sweeps those that are listed", async () => {
    test.skip(lacks("The menu's file dialog", 'electron', 'display'))
    // Playwright's own calls into the page count as gestures, which a click on the menu is not.
    const hasGesture = ({ BrowserWindow }) =>
      BrowserWindow.getAllWindows()[0].webContents.executeJavaScript('navigator.userActivation.isActive')
    await expect.poll(() => window.inMain(hasGesture)).toBe(false)
    const chooser = page.waitForEvent('filechooser')
    await window.chooseMenu('CmdOrCtrl+O')
    await (await chooser).setFiles(lab.write('homeserver.log', LOG))
    await expect(answer()).toContainText('2 failures at 2 destinations. 1 is still failing')
    await page.getByRole('group', { name: 'Failure timeline' }).press('End')
    await expect(page.getByRole('tooltip')).toContainText(`${titleInLog('http.bad-gateway')}: 1 failure`)
    await expectAccessible(page)

    await page.getByLabel('Only those still failing').check()
    await page.getByRole('button', { name: 'Sweep these' }).click()
    expect(await outcomes()).toEqual({ 'dead.test': 'unreachable' })
  })

  test("a log's findings lead, and each takes its next step", async () => {
    const log = logOf(
      refusedJoin(403, 'Server is banned from room'),
      failed('a.test', status(401), { path: MAKE_JOIN }),
      failed('dead.test', REFUSED),
      worked('<img src=x>'),
    )
    const seen = lab.record()
    await drop('homeserver.log', log)
    const first = panel(page, CODES['send.rejected-signature'].narrower.inLog)
    await expect(first).toContainText(/The log does not show which side must act.*Line 3: .*401: Unauthorized/s)
    await page.getByText(`${CODES['connect.refused'].title}: dead.test`).click()
    const more = panel(page, '2 more findings')
    await expectAccessible(page)
    expect(seen.queries).toEqual([])

    await more.getByRole('button', { name: 'Test both directions' }).click()
    await expect(panel(page, 'Both directions')).toContainText(/home\.test.*dead\.test/s, { timeout: 60_000 })
    await goTo(page, '/open')
    await first.getByRole('button', { name: 'Test both directions' }).click()
    await expect(panel(page, 'Both directions')).toContainText(/home\.test.*a\.test/s, { timeout: 60_000 })
    await goTo(page, '/open')
    await page.getByText(`${CODES['room.acl-denies'].title}: !garden:a.test`).click()
    await more.getByRole('button', { name: 'Diagnose the room' }).click()
    await expect(page).toHaveURL(/#\/room\?id=.*garden.*via%3Da\.test/)
  })

  test('a log without failures says what it cannot show', async () => {
    await drop('quiet.log', logOf([said('Slow query', 'GET-1', 'WARNING')]))
    await expect(answer()).toHaveText('No federation failures in 1 line.')
    await expect(page.getByText('only warnings and errors')).toBeVisible()
    await expect(page.getByText('Nothing failed in this log')).toBeHidden()
    await expectAccessible(page)
  })

  test('a dropped folder is read as one log, which outlasts a reload', async () => {
    const folder = folderOfLogs()
    await dropPaths([folder])
    await expectFolderRead()
    rmSync(folder, { recursive: true })
    await page.reload()
    await expectFolderRead()
  })

  test('an unreadable file gets its cause and line', async () => {
    await drop('cut.json', '{\n"servers_in_room": [\n"a.te')
    await expect(page.getByRole('alert')).toContainText('Cannot read cut.json: line 3')
    await expectAccessible(page)
    await page.getByRole('button', { name: 'Paste text' }).click()
    await expectAccessible(page)
    await page.getByLabel('Text to read').fill('a.test')
    await page.getByRole('button', { name: 'Read this text' }).click()
    await expect(answer()).toHaveText('A list with 1 server.')
  })

  test('a dropped recording opens as a sweep', async () => {
    const { invoke } = window
    const { id } = (await invoke('sweeps.start', { name: 'Mine', targets: [{ server: 'a.test', hintMs: 0 }] })).value
    await expect.poll(async () => (await invoke('sweeps.get', { id })).value.sweep.status).not.toBe('running')
    const { text } = (await invoke('recordings.export', { id, format: 'recording' })).value
    await drop('anything.txt', text)
    expect(await outcomes()).toEqual({ 'a.test': 'reachable' })
  })

  test('a recording of several parts opens whole, and its search takes a link', async () => {
    const room = largeRoom(2300)
    await drop('room.json', readFileSync(saveRecording(recordingOf(room)), 'utf8'))
    const answered = room.filter(({ attempt }) => attempt.cause === null).length
    await expect(answer()).toContainText(`${answered} of 2,300 servers answered`)
    const { server } = room.at(-1)
    await page.getByLabel('Filter the table').fill(`https://matrix.to/#/@me:${server.toUpperCase()}`)
    await expect(rowsOf(page, 'Servers')).toHaveText([new RegExp(server)])
  })

  test('Start leads to the check of a typed Matrix ID', async () => {
    await page.keyboard.type('not a name\n')
    await expect(page.getByText('Type a server name such as')).toBeVisible()
    await page.getByLabel('Server name').fill('@me:A.test')
    await page.keyboard.press('Enter')
    await expect(page).toHaveURL(/#\/server\/a\.test/)
  })
})

test('in a browser, a dropped file or folder is uploaded and previewed', async () => {
  test.skip(lacks('Opening files in a browser', 'chromium'))
  const served = await launchServe()
  try {
    page = served.page
    await expect(page.getByLabel('Server name')).toBeVisible()
    await drop('join.json', SEND_JOIN)
    await expect(answer()).toContainText('2 servers')
    await dropPaths([folderOfLogs()])
    await expectFolderRead()
    await page.reload()
    await expectFolderRead()
  } finally {
    await served.close()
  }
})
