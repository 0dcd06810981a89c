import AxeBuilder from '@axe-core/playwright'
import { _electron, chromium, expect } from '@playwright/test'
import { NO_RESOLVER, root, startCli } from './cli.ts'
import { programs } from './programs.ts'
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

/**
 * The built app in a real Electron window. `settings` stands for command-line flags: pass `lab.settings` to reach a lab.
 * `inMain(work, input)` runs `work(electron, input)` in its main process.
 * Guard the suite with `lacks(name, 'electron', 'display')`.
 */
export async function launchApp({ dataDir = scratchDir(), settings = {}, env = {} } = {}) {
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
  const resize = (width, height) =>
    inMain(({ BrowserWindow }, size) => BrowserWindow.getAllWindows()[0].setContentSize(...size), [width, height])
  const copy = (text) => inMain(({ clipboard }, copied) => clipboard.writeText(copied), text)
  const chooseMenu = (name) => inMain(clickMenuItem, name)
  return { page, dataDir, errors, inMain, resize, copy, chooseMenu, close: () => app.close() }
}

/** `fedlens serve` and a Chromium page on it. Guard the suite with `lacks(name, 'chromium')`. */
export async function launchServe({ dataDir = scratchDir(), args = [] } = {}) {
  const cli = startCli(['serve', ...args], { dataDir })
  const [url] = await cli.printed(/http:\/\/127\S+(?=\n)/)
  const browser = await chromium.launch({ executablePath: programs.chromium.path, args: OFFLINE })
  const page = await (await browser.newContext({ viewport: { width: 1280, height: 800 } })).newPage()
  const errors = errorsOf(page)
  await page.goto(url)
  await firstScreen(page)
  const resize = (width, height) => page.setViewportSize({ width, height })
  const close = () => browser.close().finally(() => cli.stop())
  return { page, url, dataDir, errors, resize, close }
}

/** Opens a screen, such as `/sweeps/1`. */
export function goTo(page, path) {
  return page.evaluate((hash) => void (location.hash = hash), path)
}

/** Runs axe on what the page shows, light and dark, at the given page's current size. */
export async function expectAccessible(page) {
  for (const colorScheme of ['dark', 'light']) {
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
    // Legacy mode stays in this page: Electron cannot open the blank one that axe otherwise uses.
    const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze()
    const found = violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html.slice(0, 160)} ${node.failureSummary}`),
    )
    expect(found, `axe, ${colorScheme} theme`).toEqual([])
  }
}
