import { Menu, Notification, powerMonitor, Tray } from 'electron'
import { summariseWatch } from '../../shared/watch/summary.ts'
import type { Context } from '../services/app/context.ts'
import { appWatcher } from '../services/watch/watcher.ts'
import { trayIcon } from './tray-icon.ts'

/** While this holds, the app goes on in the tray after its window is closed. */
export function isWatching(context: Context): boolean {
  return context.use(appWatcher).status().servers.length > 0
}

/** The watch list's presence on the desktop: the tray icon, notifications, and waking from sleep. */
export function installWatch(context: Context, show: (path: string) => void): void {
  const showWatch = () => show('/watch')
  installTray(context, showWatch)
  installNotifications(context, showWatch)
  powerMonitor.on('resume', () => context.use(appWatcher).wake())
}

function installTray(context: Context, showWatch: () => void): void {
  let tray: Tray | null = null
  let shown = ''

  context.events.on('watch.changed', () => {
    const status = context.use(appWatcher).status()
    if (status.servers.length === 0) {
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
        { label: 'Show watched servers', click: showWatch },
        { role: 'quit', label: 'Stop watching and quit' },
      ]),
    )
  })
}

function installNotifications(context: Context, showWatch: () => void): void {
  // News of a server replaces older news of it. Holding on to a notification also keeps its click handler alive.
  const latest = new Map<string | null, Notification>()

  context.events.on('watch.alert', ({ server, message }) => {
    context.log(message)
    if (!Notification.isSupported()) return
    const notification = new Notification({ title: 'Fedlens', body: message }).on('click', showWatch)
    latest.get(server)?.close()
    latest.set(server, notification)
    notification.show()
  })
}
