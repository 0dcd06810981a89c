import { Button, Switch, Text } from '@mantine/core'
import { Link } from 'wouter'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { faultsForAdmin, type BriefStatus } from '../../../shared/status/result.ts'
import type { WatchFinding } from '../../../shared/watch/rules.ts'
import type { WatchedHomeserver } from '../../../shared/watch/status.ts'
import { describeWhatWasTested, stuckFindings } from '../../../shared/watch/summary.ts'
import { call } from '../../api/client.ts'
import { FaultCallouts } from '../../attention/fault-callouts.tsx'
import { Callout } from '../../components/callout.tsx'
import { Fact } from '../../components/panel.tsx'
import { PastTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { homeserverPath } from '../homeserver/paths.ts'
import { startCheck } from '../server/store.ts'
import { actionFor, ALERT_STATES } from './display.ts'
import linkClasses from '../../components/server-link.module.css'
import classes from './watch.module.css'

interface Props {
  watched: WatchedHomeserver
  status: BriefStatus
  now: number
}

export function HomeserverRow({ watched, status, now }: Props) {
  const { id, isOn, checkedAt } = watched
  const name = printable(watched.server)
  const faults = faultsForAdmin(status)
  const findings = stuckFindings(watched, status, now)
  const check = useAction(async () => {
    await call('watch.checkHomeserver', { id })
    // The watch's own test does not cover what another one has found.
    if (faults.some(({ source }) => source !== 'homeserver' && source !== 'watch'))
      startCheck({ server: status.server, realm: status.realm })
  })
  const toggle = useAction((to: boolean) => call('watch.switchHomeserver', { id, isOn: to }))
  return (
    <li className={classes.row} aria-label={name}>
      <div className={classes.homeserver}>
        <span className={classes.name}>
          <Link href={homeserverPath(id)} className={linkClasses.link}>
            {name}
          </Link>
        </span>
        {isOn && (
          <Button size="xs" variant="default" loading={check.pending} onClick={() => check.run()}>
            Check now
          </Button>
        )}
        <Switch label="Watch" labelPosition="left" checked={isOn} onChange={() => toggle.run(!isOn)} />
      </div>
      {(!isOn || faults.length + findings.length === 0) && <Text inherit>{describeNoFindings(watched)}</Text>}
      {checkedAt !== null && <Totals {...watched} />}
      <FaultCallouts {...{ status, faults }} />
      {findings.map((finding) => (
        <FindingCallout key={finding.code} watched={watched} finding={finding} />
      ))}
    </li>
  )
}

function describeNoFindings(watched: WatchedHomeserver): string {
  if (!watched.isOn) return 'This homeserver is not being watched, so you get no alerts about it.'
  return watched.checkedAt === null ? 'Waiting for the first check.' : describeWhatWasTested(watched)
}

function Totals({ readAt, totals }: WatchedHomeserver) {
  if (!totals || readAt === null) return null
  return (
    <dl className={classes.facts}>
      <Fact label="Last read">
        <PastTime at={readAt} />
      </Fact>
      <Fact label="Destinations">{formatCount(totals.destinations)}</Fact>
      <Fact label="Failing">{formatCount(totals.failing)}</Fact>
      {totals.undeliveredRooms !== null && (
        <Fact label="Undelivered rooms">{formatCount(totals.undeliveredRooms)}</Fact>
      )}
    </dl>
  )
}

function FindingCallout({ watched, finding }: { watched: WatchedHomeserver; finding: WatchFinding }) {
  const { label, href } = actionFor(watched, finding)
  const action = (
    <Button size="xs" variant="default" component={Link} href={href}>
      {label}
    </Button>
  )
  return (
    <Callout state={ALERT_STATES[finding.event]} title={finding.message} action={action}>
      {printable(finding.detail)}
    </Callout>
  )
}
