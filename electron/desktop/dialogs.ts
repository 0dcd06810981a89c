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
      "The window shows text from strangers' servers, and the sandbox limits what a flaw in it could do. " +
      'An AppImage cannot have one where the system denies user namespaces, as Ubuntu 24.04 does.\n\n' +
      'To keep the sandbox, install Fedlens with npm instead. It then prints the commands that allow it.',
    buttons: ['Quit', 'Open without the sandbox'],
    defaultId: 0,
    cancelId: 0,
  })
  return response === 1
}
