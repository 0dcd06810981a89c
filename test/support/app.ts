import { _electron, chromium, expect } from '@playwright/test'
import axe from 'axe-core'
import { readFileSync } from 'node:fs'
import path from 'node:path'
import { NO_RESOLVER, root, startCli } from './cli.ts'
import { hasShell, programs } from './programs.ts'
import { scratchDir } from './scratch.ts'

/** Chromium looks up its maker's hosts at every start; this answers "no such host" without asking anybody. */
const OFFLINE = [
  '--disable-background-networking',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
]

export const CHROMIUM_SWITCHES = [...OFFLINE, '--disable-gpu', ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])]

/** Uncaught errors and policy violations in a page, as they happen. */
function errorsOf(page) {
  const errors = []
  page.on('pageerror', (error) => errors.push(error.message))
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()))
  return errors
}

/** Start takes the focus as it appears, and would take an earlier key press with it. */
const firstScreen = (page) =>
  page.waitForFunction(() => document.querySelector('h1') !== null, null, { timeout: 120_000 })

/**
 * The debugger interrupts a busy main process, and a garbage collection then takes the answer before it is sent.
 * So the work waits for the event loop's next turn.
 */
const inNextTurn = (work) =>
  new Function('electron', 'input', `return new Promise(setImmediate).then(() => (${work})(electron, input))`)

/** `name` is the item's label or its shortcut. */
function clickMenuItem({ Menu }, name) {
  const items = Menu.getApplicationMenu().items.flatMap(({ submenu }) => submenu.items)
  items.find(({ label, accelerator }) => label === name || accelerator === name).click()
}

function saveNextDownload({ session }, savePath) {
  globalThis.downloaded = new Promise((resolve) =>
    session.defaultSession.once('will-download', (_, item) => {
      item.setSavePath(savePath)
      item.once('done', () => resolve(item.getFilename()))
    }),
  )
}

/** As `launchApp`, but always Electron. */
export async function launchElectron({ dataDir = scratchDir(), settings = {}, env = {} } = {}) {
  const app = await _electron.launch({
    executablePath: programs.electron.path,
    args: [root, ...CHROMIUM_SWITCHES],
    env: {
      ...process.env,
      FEDLENS_DATA_DIR: dataDir,
      FEDLENS_FLAGS: JSON.stringify({ dns: NO_RESOLVER, ...settings }),
      ...env,
    },
  })
  const page = await app.firstWindow()
  const errors = errorsOf(page)
  await firstScreen(page)
  const inMain = (work, input) => app.evaluate(inNextTurn(work), input)
  return {
    page,
    dataDir,
    errors,
    invoke: (name, input = null) => page.evaluate((call) => window.fedlens.invoke(...call), [name, input]),
    resize: (width, height) =>
      inMain(({ BrowserWindow }, size) => BrowserWindow.getAllWindows()[0].setContentSize(...size), [width, height]),
    copy: (text) => inMain(({ clipboard }, copied) => clipboard.writeText(copied), text),
    copied: () => inMain(({ clipboard }) => clipboard.readText()),
    async saved(start) {
      const file = path.join(scratchDir(), 'download')
      await inMain(saveNextDownload, file)
      await start()
      return { name: await inMain(() => globalThis.downloaded), content: readFileSync(file) }
    },
    inMain,
    chooseMenu: (name) => inMain(clickMenuItem, name),
    close: () => app.close(),
  }
}

const RENAMED_FLAGS = { caFile: 'ca', timeoutSeconds: 'timeout', signingKeyFile: 'signing-key' }

function flagsFor(settings) {
  return Object.entries(settings).flatMap(([setting, values]) => {
    const flag = `--${RENAMED_FLAGS[setting] ?? setting.replace(/[A-Z]/g, '-$&').toLowerCase()}`
    return [values].flat().flatMap((value) => {
      if (value === null || value === false) return []
      return value === true ? [flag] : [flag, String(value)]
    })
  })
}

function needsShell() {
  throw new Error("This needs Electron's shell. Guard the test with lacks(name, 'electron', 'display').")
}

/** As `launchApp`, but always `fedlens serve` and a Chromium page on its `url`. Guard it with `lacks(name, 'chromium')`. */
export async function launchServe({ dataDir = scratchDir(), settings = {}, env = {} } = {}) {
  const cli = startCli(['serve', '--json', ...flagsFor(settings)], {
    dataDir,
    env,
    usesSystemResolver: settings.dns === null,
  })
  const { url, token } = JSON.parse((await cli.printed(/^\{.*\}\n/))[0])
  const browser = await chromium.launch({ executablePath: programs.chromium.path, args: OFFLINE })
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    permissions: ['clipboard-read', 'clipboard-write'],
  })
  const page = await context.newPage()
  const errors = errorsOf(page)
  await page.goto(url)
  await firstScreen(page)
  return {
    page,
    url,
    cli,
    dataDir,
    errors,
    invoke(name, input = null) {
      const request = { method: 'POST', headers: { authorization: `Bearer ${token}` }, body: JSON.stringify(input) }
      return page.evaluate(async (call) => (await fetch(...call)).json(), [`/api/commands/${name}`, request])
    },
    resize: (width, height) => page.setViewportSize({ width, height }),
    copy: (text) => page.evaluate((copied) => navigator.clipboard.writeText(copied), text),
    copied: () => page.evaluate(() => navigator.clipboard.readText()),
    async saved(start) {
      const [download] = await Promise.all([page.waitForEvent('download'), start()])
      return { name: download.suggestedFilename(), content: readFileSync(await download.path()) }
    },
    inMain: needsShell,
    chooseMenu: needsShell,
    close: () => browser.close().finally(() => cli.stop()),
  }
}

/**
 * The built app: in a real Electron window, or in Chromium where there is no Electron or no display. Guard the suite
 * with `lacks(name, 'window')`. `settings` stands for command-line flags: pass `lab.settings` to reach a lab.
 *
 * - `invoke(name, input)` runs a command of the API.
 * - `copy(text)` and `copied()` write and read the clipboard.
 * - `saved(start)` gives the `{ name, content }` that is saved when `start` runs, as if the user accepted the dialog.
 * - `inMain(work, input)` runs `work(electron, input)` in the main process. It and `chooseMenu(name)` need the shell:
 *   guard their tests with `lacks(name, 'electron', 'display')`.
 */
export const launchApp = hasShell ? launchElectron : launchServe

/** For a long test of a connected homeserver, whose first alert would otherwise cover a button only on a slow computer. */
export async function switchOffWatch({ invoke }) {
  for (const { id } of (await invoke('watch.status')).value.homeservers)
    await invoke('watch.switchHomeserver', { id, isOn: false })
}

/** A filled button is the only kind with no variant, or with that one. */
export const primaryButtons = (within) =>
  within.locator('.mantine-Button-root:is([data-variant=filled], :not([data-variant]))')

/** Opens a screen, such as `/sweeps/1`. */
export function goTo(page, screen) {
  return page.evaluate((hash) => void (location.hash = hash), screen)
}

/** Loading axe costs more than a scan does, so it stays in the page. */
async function violationsIn(page, options) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source)
  return page.evaluate(async (given) => {
    const { violations } = await window.axe.run({ ...given, resultTypes: ['violations'] })
    return violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html.slice(0, 160)} ${node.failureSummary}`),
    )
  }, options)
}

/** The themes differ only in their colours, so the other rules run in one of them. */
const AXE_OPTIONS = { dark: { runOnly: ['color-contrast', 'link-in-text-block'] }, light: {} }

/** Runs axe on what the page shows, light and dark, at the given page's current size. */
export async function expectAccessible(page) {
  for (const [colorScheme, options] of Object.entries(AXE_OPTIONS)) {
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' })
    await expect(page.locator('html')).toHaveAttribute('data-mantine-color-scheme', colorScheme)
    // A colour that is still fading in has no settled contrast.
    await page.waitForFunction(() =>
      document
        .getAnimations()
        .every(
          (animation) => animation.playState !== 'running' || animation.effect.getTiming().iterations === Infinity,
        ),
    )
    expect(await violationsIn(page, options), `axe, ${colorScheme} theme`).toEqual([])
  }
}
