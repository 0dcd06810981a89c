import path from 'node:path'
import { readFileSync } from 'node:fs'
import {
  app,
  BrowserWindow,
  dialog,
  nativeTheme,
  screen,
  type RenderProcessGoneDetails,
  type WebFrameMain,
} from 'electron'
import { z } from 'zod'
import { MINUTE_MS } from '../../shared/basics/time.ts'
import type { Context } from '../core/app/context.ts'
import { packageRoot } from '../core/app/paths.ts'
import { writePrivateFile } from '../core/app/secret-storage.ts'
import { startUrl } from './app-protocol.ts'

const WindowState = z.object({
  x: z.int().optional(),
  y: z.int().optional(),
  width: z.int(),
  height: z.int(),
  maximized: z.boolean(),
})
type WindowState = z.infer<typeof WindowState>

const FIRST_RUN: WindowState = { width: 1280, height: 840, maximized: false }

const MAX_CRASHES_A_MINUTE = 3

/** What shows before the page is drawn, and while the window is resized. */
const canvasColour = () => (nativeTheme.shouldUseDarkColors ? '#15171c' : '#f7f8fa')

/** The app's one window. All work lives in the main process, so the window can close, crash or reload at any time. */
export class MainWindow {
  readonly #context: Context
  readonly #url = startUrl(app.isPackaged)
  #window: BrowserWindow | null = null
  #crashedAt: number[] = []

  constructor(context: Context) {
    this.#context = context
    nativeTheme.themeSource = context.settings().theme
    context.events.on('settings.changed', ({ theme }) => (nativeTheme.themeSource = theme))
    nativeTheme.on('updated', () => this.#window?.setBackgroundColor(canvasColour()))
  }

  /** Opens the window or brings it forward, at a screen such as `/watch` if one is given. */
  show(screen?: string): void {
    if (!this.#window) {
      this.#window = this.#create()
      this.#load(`${this.#url}#${screen ?? '/'}`)
      return
    }
    if (this.#window.isMinimized()) this.#window.restore()
    this.#window.show()
    if (screen) this.#context.events.emit('app.navigate', { path: screen })
  }

  /** Goes back or forward through the screens that were visited. */
  goBy(offset: 1 | -1): void {
    this.#window?.webContents.navigationHistory.goToOffset(offset)
  }

  /** Chromium opens a file dialog only after a gesture in the page, and does not count a menu click as one. */
  async askForFile(): Promise<void> {
    this.show()
    await this.#window?.webContents.executeJavaScript('', true)
    this.#context.events.emit('app.openFile', null)
  }

  send(channel: string, message: unknown): void {
    const contents = this.#window?.webContents
    if (contents && !contents.isDestroyed() && !contents.isCrashed()) contents.send(channel, message)
  }

  /** Whether a message came from the top frame of this window, showing our own page. */
  isOwnFrame(frame: WebFrameMain | null): boolean {
    return frame !== null && frame === this.#window?.webContents.mainFrame && frame.url.startsWith(this.#url)
  }

  #load(url: string): void {
    this.#window?.loadURL(url).catch((error: unknown) => this.#context.log(`The window did not load: ${String(error)}`))
  }

  #create(): BrowserWindow {
    const { dataDir } = this.#context
    const { maximized, ...bounds } = rememberedState(dataDir)
    const window = new BrowserWindow({
      ...bounds,
      minWidth: 900,
      minHeight: 600,
      title: 'Fedlens',
      icon: path.join(packageRoot(), 'resources/icon.png'),
      backgroundColor: canvasColour(),
      webPreferences: {
        preload: path.join(packageRoot(), 'out/preload/preload.cjs'),
        contextIsolation: true,
        sandbox: true,
        nodeIntegration: false,
        spellcheck: false,
      },
    })
    if (maximized) window.maximize()

    const contents = window.webContents
    contents.setWindowOpenHandler(() => ({ action: 'deny' }))
    contents.on('will-frame-navigate', (event) => {
      // Reloading the page itself is not a navigation.
      if (event.url !== contents.getURL()) event.preventDefault()
    })
    contents.on('render-process-gone', (_event, details) => this.#recover(contents.getURL(), details))
    window.on('close', () => {
      try {
        rememberState(dataDir, window)
      } catch (error) {
        this.#context.log(`The window's size was not saved: ${String(error)}`)
      }
    })
    window.on('closed', () => (this.#window = null))
    return window
  }

  #recover(url: string, { reason }: RenderProcessGoneDetails): void {
    if (reason === 'clean-exit') return
    const context = this.#context
    const now = context.clock.now()
    context.log(`The window's process ended (${reason})`)
    this.#crashedAt = [...this.#crashedAt.filter((at) => now - at < MINUTE_MS), now]
    if (this.#crashedAt.length > MAX_CRASHES_A_MINUTE) {
      const detail = `Running sweeps continue. Reload the window from the View menu. The log is fedlens.log in ${context.dataDir}.`
      void dialog.showMessageBox({ type: 'error', message: 'The window keeps crashing.', detail })
      return
    }
    context.notices.push('The window crashed and was reloaded. Nothing was lost, and running sweeps continued.')
    // Chromium is still taking the old process down while this event runs.
    // After a second crash, Start replaces the screen.
    setImmediate(() =>
      this.#crashedAt.length > 1 && url !== this.#url ? this.#load(this.#url) : this.#window?.webContents.reload(),
    )
  }
}

const stateFileIn = (dataDir: string) => path.join(dataDir, 'window.json')

function readState(dataDir: string): WindowState {
  try {
    return WindowState.parse(JSON.parse(readFileSync(stateFileIn(dataDir), 'utf8')))
  } catch {
    return FIRST_RUN
  }
}

/** The last size, and the last place unless its display has since been unplugged. */
function rememberedState(dataDir: string): WindowState {
  const { x = NaN, y = NaN, ...size } = readState(dataDir)
  const isVisible = screen
    .getAllDisplays()
    .some(
      ({ workArea: area }) =>
        x + size.width > area.x && x < area.x + area.width && y >= area.y && y < area.y + area.height,
    )
  return isVisible ? { x, y, ...size } : size
}

function rememberState(dataDir: string, window: BrowserWindow): void {
  writePrivateFile(
    stateFileIn(dataDir),
    JSON.stringify({ ...window.getNormalBounds(), maximized: window.isMaximized() }),
  )
}
