import { app, Menu, shell, type MenuItemConstructorOptions } from 'electron'
import { VERSION } from '../../shared/app/version.ts'
import type { Context } from '../core/app/context.ts'
import { logFileIn } from '../core/app/log-file.ts'
import type { MainWindow } from './main-window.ts'

const SCREENS = [
  ['Start', '/'],
  ['My Homeserver', '/homeserver'],
  ['Any Server', '/server'],
  ['Room', '/room'],
  ['Sweeps', '/sweeps'],
  ['Watch', '/watch'],
  ['Simulator', '/simulator'],
] as const

export function installMenu(context: Context, window: MainWindow): void {
  const isMac = process.platform === 'darwin'
  const goTo = (label: string, screen: string, accelerator: string) => ({
    label,
    accelerator,
    click: () => window.show(screen),
  })
  const openFile = () => void window.askForFile().catch(context.report)

  const template: MenuItemConstructorOptions[] = [
    ...(isMac ? [{ role: 'appMenu' } as const] : []),
    {
      label: '&File',
      submenu: [
        goTo('Check a Server…', '/server', 'CmdOrCtrl+L'),
        { label: 'Open…', accelerator: 'CmdOrCtrl+O', click: openFile },
        { type: 'separator' },
        goTo('Settings', '/settings', 'CmdOrCtrl+,'),
        { type: 'separator' },
        { role: isMac ? 'close' : 'quit' },
      ],
    },
    { role: 'editMenu' },
    {
      label: '&View',
      submenu: [
        { label: 'Back', accelerator: isMac ? 'Cmd+[' : 'Alt+Left', click: () => window.goBy(-1) },
        { label: 'Forward', accelerator: isMac ? 'Cmd+]' : 'Alt+Right', click: () => window.goBy(1) },
        { type: 'separator' },
        ...SCREENS.map(([label, screen], index) => goTo(label, screen, `CmdOrCtrl+${index + 1}`)),
        { type: 'separator' },
        ...(['reload', 'resetZoom', 'zoomIn', 'zoomOut', 'togglefullscreen'] as const).map((role) => ({ role })),
        ...(app.isPackaged ? [] : [{ role: 'toggleDevTools' } as const]),
      ],
    },
    { role: 'windowMenu' },
    {
      role: 'help',
      submenu: [
        goTo('Manual', '/help', isMac ? 'Cmd+?' : 'F1'),
        { type: 'separator' },
        { label: 'Show Log File', click: () => shell.showItemInFolder(logFileIn(context.dataDir)) },
        { role: 'about' },
      ],
    },
  ]
  app.setAboutPanelOptions({ applicationName: 'Fedlens', applicationVersion: VERSION })
  Menu.setApplicationMenu(Menu.buildFromTemplate(template))
}
