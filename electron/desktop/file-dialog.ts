import { BrowserWindow, dialog, type OpenDialogOptions } from 'electron'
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
