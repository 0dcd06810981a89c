import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import path from 'node:path'
import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { CHROMIUM_SWITCHES, goTo, launchApp } from '../support/app.ts'
import { root, runCli } from '../support/cli.ts'
import { lacks, programs } from '../support/programs.ts'

test.skip(lacks('The desktop window', 'electron', 'display'))

let fedlens
test.afterEach(() => fedlens.close())

const invoke = (name, input) => fedlens.invoke(name, input)

/** Runs in the window's page from the main process, which still works after Playwright has lost that page. */
const inWindow = (source) =>
  fedlens.inMain(
    ({ BrowserWindow }, code) => BrowserWindow.getAllWindows()[0].webContents.executeJavaScript(code),
    source,
  )

test('the window is shut in: no Node, inline script, permission, foreign sender or navigation', async () => {
  const { inMain, page } = (fedlens = await launchApp())
  const preferences = await inMain(({ BrowserWindow }) =>
    BrowserWindow.getAllWindows()[0].webContents.getLastWebPreferences(),
  )
  expect(preferences).toMatchObject({ contextIsolation: true, sandbox: true, nodeIntegration: false })

  const seen = await page.evaluate(async () => {
    document.head.append(Object.assign(document.createElement('script'), { textContent: 'window.ran = true' }))
    return {
      ran: window.ran,
      node: typeof process,
      notifications: await Notification.requestPermission(),
      opened: window.open('about:blank'),
    }
  })
  expect(seen).toEqual({ ran: undefined, node: 'undefined', notifications: 'denied', opened: null })

  const foreign = await inMain(
    async ({ BrowserWindow }, preload) => {
      const other = new BrowserWindow({ show: false, webPreferences: { preload } })
      await other.loadURL('data:text/html,other')
      return other.webContents.executeJavaScript("fedlens.invoke('sweeps.list', null)").finally(() => other.destroy())
    },
    path.join(root, 'out/preload/preload.cjs'),
  )
  expect(foreign).toMatchObject({ ok: false, error: { code: 'refused' } })

  const wasPrevented = await inMain(({ BrowserWindow }) => {
    const { webContents } = BrowserWindow.getAllWindows()[0]
    void webContents.executeJavaScript("location.href = 'http://127.0.0.1:9999/'")
    return new Promise((resolve) => webContents.once('will-frame-navigate', (event) => resolve(event.defaultPrevented)))
  })
  expect(wasPrevented).toBe(true)
})

test('a crashed window reloads while the sweep goes on, beside a command on the same database', async () => {
  let release
  const held = new Promise((resolve) => (release = resolve))
  const lab = await startLab([{ name: 'live.test' }, { name: 'held.test', intercept: () => held }])
  const { inMain, page, dataDir } = (fedlens = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 600 } }))
  await invoke('sweeps.start', {
    name: 'Room',
    targets: ['live.test', 'held.test'].map((server) => ({ server, hintMs: 0 })),
  })
  await goTo(page, '/sweeps/1')
  await expect(page.getByRole('heading', { name: 'Room' })).toBeVisible()

  expect((await runCli(['sweep', '-', ...lab.flags], { dataDir, input: 'live.test' })).code).toBe(0)
  const { json } = await runCli(['sweeps', 'list', '--json'], { dataDir })
  expect(json.sweeps).toMatchObject([
    { id: 2, status: 'finished' },
    { id: 1, status: 'running' },
  ])

  await inMain(({ BrowserWindow }) => {
    const { webContents } = BrowserWindow.getAllWindows()[0]
    process.kill(webContents.getOSProcessId(), 'SIGKILL')
    return new Promise((resolve) => webContents.once('did-finish-load', () => resolve()))
  })
  await expect.poll(() => inWindow('document.body.innerText')).toContain('The window crashed and was reloaded')
  release()
  await expect
    .poll(() => inWindow("document.querySelector('[data-testid=answer]')?.innerText"))
    .toMatch(/2 servers answer/)
  await lab.close()
})

test('it is one instance with a menu, a log and a remembered size', async () => {
  const { inMain, chooseMenu, page, dataDir } = (fedlens = await launchApp())
  await expect(page.getByRole('button', { name: 'Try the demo' })).toBeVisible()
  await inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(1100, 720))
  await chooseMenu('CmdOrCtrl+,')
  await expect(page.getByRole('heading', { name: 'Settings' })).toBeVisible()
  await chooseMenu('Back')
  await expect(page.getByRole('heading', { name: 'Start' })).toBeVisible()

  const second = spawn(programs.electron.path, [root, ...CHROMIUM_SWITCHES], {
    env: { ...process.env, FEDLENS_DATA_DIR: dataDir },
    stdio: 'ignore',
  })
  expect(await once(second, 'exit')).toEqual([0, null])
  expect(readFileSync(path.join(dataDir, 'fedlens.log'), 'utf8')).toMatch(/Fedlens \S+ started/)

  await fedlens.close()
  fedlens = await launchApp({ dataDir })
  expect(await fedlens.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].getSize())).toEqual([1100, 720])
})
