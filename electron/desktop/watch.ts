import { Menu, powerMonitor, Tray } from 'electron'
import { isWatchingAny, summariseWatch } from '../../shared/watch/summary.ts'
import type { Context } from '../core/app/context.ts'
import { alertChannels } from '../features/watch/alerts/channels.ts'
import { appWatcher } from '../features/watch/watcher.ts'
import { desktopOutlet } from './notifications.ts'
import { trayIcon } from './tray-icon.ts'

/** While this holds, the app goes on in the tray after its window is closed. */
export function isWatching(context: Context): boolean {
  return isWatchingAny(context.use(appWatcher).status())
}

/** The watch list's presence on the desktop: the tray icon, notifications, and waking from sleep. */
export function installWatch(context: Context, show: (path: string) => void): void {
  const showWatch = () => show('/watch')
  installTray(context, showWatch)
  context.use(alertChannels).addDesktop(desktopOutlet(showWatch))
  context.events.on('watch.alert', ({ message }) => context.log(message))
  powerMonitor.on('resume', () => context.use(appWatcher).wake())
}

function installTray(context: Context, showWatch: () => void): void {
  let tray: Tray | null = null
  let shown = ''

  context.events.on('watch.changed', () => {
    const status = context.use(appWatcher).status()
    if (!isWatchingAny(status)) {
      tray?.destroy()
      tray = null
      return
    }
    const { overall, headline } = summariseWatch(status)
    // Replacing the menu closes it under the user's pointer.
    if (tray && shown === overall + headline) return
    shown = overall + headline
    const icon = trayIcon(overall)
    tray ??= new Tray(icon).on('click', showWatch)
    tray.setImage(icon)
    tray.setToolTip(`Fedlens: ${headline}`)
    tray.setContextMenu(
      Menu.buildFromTemplate([
        { label: headline, enabled: false },
        { type: 'separator' },
        { label: 'Show what is watched', click: showWatch },
        { role: 'quit', label: 'Stop watching and quit' },
      ]),
    )
  })
}
