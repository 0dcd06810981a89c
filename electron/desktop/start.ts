import { mkdirSync } from 'node:fs'
import path from 'node:path'
import { app, dialog, shell } from 'electron'
import { SettingsSchema } from '../../shared/api/app.ts'
import { VERSION } from '../../shared/app/version.ts'
import { messageOf } from '../../shared/basics/errors.ts'
import { Context } from '../core/app/context.ts'
import { fileLog } from '../core/app/log-file.ts'
import { defaultDataDir } from '../core/app/paths.ts'
import { keepRetention } from '../core/app/retention.ts'
import { declareAppProtocol, serveAppProtocol } from './app-protocol.ts'
import { mayOpenWindow, nativeFileDialog } from './dialogs.ts'
import { serveIpc } from './ipc.ts'
import { MainWindow } from './main-window.ts'
import { installMenu } from './menu.ts'
import { safeStorageVault } from './vault.ts'
import { installWatch, isWatching } from './watch.ts'

function openContext(dataDir: string): Context {
  // The `fedlens` command hands its flags over this way.
  const flags = SettingsSchema.partial().parse(JSON.parse(process.env.FEDLENS_FLAGS ?? '{}'))
  const context = new Context({
    dataDir,
    flags,
    useStoredSettings: true,
    vault: safeStorageVault,
    fileDialog: nativeFileDialog,
    // Where no browser opens, the page offers the link.
    openInBrowser: (url) => void shell.openExternal(url).catch(() => undefined),
    log: fileLog(dataDir),
  })
  context.log(`Fedlens ${VERSION} started, on Electron ${process.versions.electron} (${process.platform})`)
  context.notices.forEach(context.log)
  return context
}

async function run(context: Context): Promise<void> {
  await context.proxyPassword.unseal().catch((error: unknown) => context.notices.push(context.explain(error).message))
  const window = new MainWindow(context)
  process.on('uncaughtException', context.report).on('unhandledRejection', context.report)
  serveAppProtocol(context)
  serveIpc(context, window)
  installMenu(context, window)
  installWatch(context, (screen) => window.show(screen))
  keepRetention(context)
  window.show()

  app.on('second-instance', () => window.show())
  app.on('activate', () => window.show())
  app.on('window-all-closed', () => {
    if (process.platform !== 'darwin' && !isWatching(context)) app.quit()
  })
  app.once('will-quit', (event) => {
    event.preventDefault()
    void context.close().finally(() => app.exit())
  })
}

export function startDesktop(): void {
  const dataDir = path.resolve(app.commandLine.getSwitchValue('data-dir') || defaultDataDir())
  // Chromium may delete anything in its own folder, so the database is outside it.
  // Each data folder has its own instance lock.
  app.setPath('userData', path.join(dataDir, 'chromium'))
  declareAppProtocol()

  let context: Context
  try {
    context = openContext(dataDir)
    mkdirSync(app.getPath('userData'), { recursive: true, mode: 0o700 })
  } catch (error) {
    console.error(messageOf(error))
    void app.whenReady().then(async () => {
      await dialog.showMessageBox({ type: 'error', message: 'Fedlens cannot start.', detail: messageOf(error) })
      app.exit(1)
    })
    return
  }
  const leave = () => context.close().then(() => app.quit())
  if (!app.requestSingleInstanceLock()) return void leave()
  void app.whenReady().then(async () => ((await mayOpenWindow()) ? run(context) : leave()))
}
