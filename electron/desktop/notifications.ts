import { app, BrowserWindow, Notification } from 'electron'
import { excerpt } from '../../shared/basics/text.ts'
import { SECOND_MS } from '../../shared/basics/time.ts'
import { alertKeyOf } from '../../shared/watch/status.ts'
import { withTimeout } from '../core/net/timeout.ts'
import { AlertSendError, type AlertSender } from '../features/watch/channels/outbox.ts'

const CONFIRM_MS = 10 * SECOND_MS

const REMEDIES: Partial<Record<NodeJS.Platform, string>> = {
  darwin:
    'macOS shows no notifications from an app that is unsigned, or that is not allowed under Notifications in System Settings',
  win32: "Allow Fedlens under Notifications in Windows's settings",
  linux: 'A notification service must be running',
}

/** Null once it is shown. Since Electron 42, `failed` is the only sign that macOS has refused it. */
function failureOf(notification: Notification): Promise<string | null> {
  const outcome = new Promise<string | null>((resolve) => {
    notification.once('show', () => resolve(null))
    notification.once('failed', (_event, error) => resolve(excerpt(error, 120) || 'it could not show a notification'))
  })
  notification.show()
  return withTimeout(CONFIRM_MS, outcome, 'it did not confirm the notification')
}

/** For when a notification could not be shown. */
function askForAttention(): void {
  app.dock?.bounce('critical')
  for (const window of BrowserWindow.getAllWindows()) if (!window.isFocused()) window.flashFrame(true)
}

/** The desktop's notifications, as a channel for alerts. */
export function desktopOutlet(onClick: () => void): AlertSender {
  // An alert replaces the previous one about the same subject. Keeping a notification also keeps its click handler alive.
  const latest = new Map<string, Notification>()

  async function show(subject: string, body: string): Promise<string | null> {
    if (!Notification.isSupported()) return 'it has no notifications'
    const notification = new Notification({ title: 'Fedlens', body }).on('click', onClick)
    latest.get(subject)?.close()
    latest.set(subject, notification)
    return failureOf(notification)
  }

  return {
    name: 'The desktop',
    async send({ alert }) {
      const failure = await show(alertKeyOf(alert), alert.message)
      if (failure === null) return
      askForAttention()
      const sentences = [
        failure.replace(/\.$/, ''),
        REMEDIES[process.platform],
        'To get alerts without the desktop, add a channel in Settings',
      ]
      throw new AlertSendError(sentences.filter(Boolean).join('. '), { isFinal: true })
    },
    close: () => undefined,
  }
}
