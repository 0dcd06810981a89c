import { app, BrowserWindow, dialog, type OpenDialogOptions } from 'electron'
import type { FileDialog } from '../core/app/context.ts'

/** It filters no extension: keys and certificates have many, or none. */
export const nativeFileDialog: FileDialog = async (title, current) => {
  const options: OpenDialogOptions = {
    title,
    message: title,
    defaultPath: current ?? undefined,
    properties: ['openFile', 'showHiddenFiles', 'dontAddToRecent'],
  }
  const [window] = BrowserWindow.getAllWindows()
  const { canceled, filePaths } = await (window
    ? dialog.showOpenDialog(window, options)
    : dialog.showOpenDialog(options))
  return canceled ? null : (filePaths[0] ?? null)
}

/** An AppImage's start script turns the sandbox off by itself wherever user namespaces are denied, so the user is asked. */
export async function mayOpenWindow(): Promise<boolean> {
  if (!process.env.APPIMAGE || !app.commandLine.hasSwitch('no-sandbox')) return true
  const { response } = await dialog.showMessageBox({
    type: 'warning',
    message: "Open Fedlens without Chromium's sandbox?",
    detail:
      'The window shows text from untrusted servers. The sandbox limits the damage if that text exploits a bug. ' +
      'An AppImage cannot use the sandbox on a system that denies user namespaces, such as Ubuntu 24.04.\n\n' +
      'To keep the sandbox, install Fedlens with npm instead. Fedlens then prints the commands that enable the sandbox.',
    buttons: ['Quit', 'Open without the sandbox'],
    defaultId: 0,
    cancelId: 0,
  })
  return response === 1
}
