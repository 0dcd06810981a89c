import { notifications } from '@mantine/notifications'
import { StateIcon } from '../../components/state-badge.tsx'
import { useApiEvent } from '../../hooks/use-api-event.ts'
import { ALERT_STATES } from './looks.ts'

const GOOD_NEWS_MS = 8000

/** The id of the alert on screen for each server, or for this computer. */
const shown = new Map<string | null, string>()

/** Shows each change on whichever screen is open. Bad news stays until it is closed or overtaken. */
export function WatchAlerts() {
  useApiEvent('watch.alert', ({ event, server, message }) => {
    const overtaken = shown.get(server)
    if (overtaken) notifications.hide(overtaken)
    const state = ALERT_STATES[event]
    const icon = <StateIcon state={state} size={20} />
    shown.set(
      server,
      notifications.show({ message, icon, color: 'transparent', autoClose: state === 'ok' && GOOD_NEWS_MS }),
    )
  })
  return null
}
