import { useCommand } from '../../api/queries.ts'
import { Panel } from '../../components/panel.tsx'
import { StateIcon } from '../../components/state-badge.tsx'
import { DateTime } from '../../components/time.tsx'
import { ALERT_STATES } from './display.ts'
import classes from './watch.module.css'

export function AlertHistory() {
  const { data: alerts } = useCommand('watch.alerts', null)
  if (!alerts?.length) return null
  return (
    <Panel title="Alerts" hint="Newest first" flush>
      <ul className={classes.alerts} tabIndex={0} aria-label="Past alerts">
        {alerts.map(({ event, at, message }, index) => (
          <li key={index}>
            <StateIcon state={ALERT_STATES[event]} />
            <span>{message}</span>
            <DateTime at={at} />
          </li>
        ))}
      </ul>
    </Panel>
  )
}
