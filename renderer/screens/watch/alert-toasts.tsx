import { notifications } from '@mantine/notifications'
import { useEffect } from 'react'
import { useRoute } from 'wouter'
import { alertKeyOf } from '../../../shared/watch/status.ts'
import { useApiEvent } from '../../api/queries.ts'
import { StateIcon } from '../../components/state-badge.tsx'
import { ALERT_STATES } from './display.ts'

const BRIEF_MS = 6000

/** The id of the alert on screen for each alert key. */
const shown = new Map<string, string>()

/** Shows each change on whichever screen is open. One that needs action stays until it is replaced, or Watch is opened. */
export function AlertToasts() {
  const [isOnWatch] = useRoute('/watch')
  useEffect(() => {
    if (isOnWatch) shown.forEach((id) => notifications.hide(id))
  }, [isOnWatch])

  useApiEvent('watch.alert', (alert) => {
    const { event, message } = alert
    // The Watch screen has a row for each, whose buttons a stack of alerts would cover.
    for (const [key, id] of shown) if (isOnWatch || key === alertKeyOf(alert)) notifications.hide(id)
    const state = ALERT_STATES[event]
    const icon = <StateIcon state={state} size={20} />
    const autoClose = (isOnWatch || event === 'down' || state === 'ok') && BRIEF_MS
    shown.set(alertKeyOf(alert), notifications.show({ message, icon, color: 'transparent', autoClose }))
  })
  return null
}
