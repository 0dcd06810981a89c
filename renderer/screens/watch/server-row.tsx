import { ActionIcon, Button, Text, Tooltip } from '@mantine/core'
import { X } from 'lucide-react'
import { Link } from 'wouter'
import type { ReactNode } from 'react'
import { printable } from '../../../shared/basics/text.ts'
import { formatDuration, MINUTE_MS } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { CONDITIONS, outageConditionOf, type BriefStatus } from '../../../shared/status/result.ts'
import { acceptsMessages, isOfflineProblem, type Uptime, type WatchedServer } from '../../../shared/watch/status.ts'
import { isDown, nextAttemptSource } from '../../../shared/watch/summary.ts'
import { call } from '../../api/client.ts'
import { FaultCallouts } from '../../attention/fault-callouts.tsx'
import { Callout } from '../../components/callout.tsx'
import { Fact } from '../../components/panel.tsx'
import { ServerLink, serverPath } from '../../components/server-link.tsx'
import { StatusBadge } from '../../components/status-badge.tsx'
import { formatDateTime } from '../../components/date-formats.ts'
import { DateTime, PastTime, RelativeTime, useNow } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { formatUptime, phaseNote } from './display.ts'
import classes from './watch.module.css'

export function ServerRow({ watched, status }: { watched: WatchedServer; status: BriefStatus }) {
  const { server, localTrouble, failure } = watched
  const faults = status.faults.filter(
    ({ code, peers }) => !isDown(watched) || code !== failure?.cause || peers.length > 0,
  )
  const remove = useAction(() => call('watch.remove', { server }))
  return (
    <li className={classes.row} aria-label={server}>
      <div className={classes.line}>
        <span className={classes.name}>
          <ServerLink server={server} />
        </span>
        <StatusBadge plain condition={status.condition} />
        <NextAttempt {...watched} />
        <Tooltip label="Stop watching">
          <ActionIcon
            variant="subtle"
            color="gray"
            c="dimmed"
            aria-label={`Stop watching ${server}`}
            onClick={() => remove.run()}
          >
            <X size={15} aria-hidden />
          </ActionIcon>
        </Tooltip>
      </div>
      <Facts watched={watched} />
      {isDown(watched) && <Outage watched={watched} />}
      <FaultCallouts {...{ status, faults }} />
      {localTrouble && !isOfflineProblem(localTrouble) && (
        <Callout state="info">{printable(localTrouble.detail)}</Callout>
      )}
    </li>
  )
}

function NextAttempt(watched: WatchedServer) {
  const { isChecking, nextAttemptAt } = watched
  const isDue = useNow() >= nextAttemptAt
  if (isChecking) return <span>Checking now…</span>
  return (
    <span>
      Next attempt {isDue ? 'in a moment' : <RelativeTime at={nextAttemptAt} />}
      <Text span inherit c="dimmed">
        {' · '}
        {nextAttemptSource(watched)}
      </Text>
    </span>
  )
}

function Diagnose({ server, check }: { server: string; check: boolean }) {
  return (
    <Button size="xs" variant="default" component={Link} href={serverPath(server, { check })}>
      Diagnose
    </Button>
  )
}

function Outage({ watched }: { watched: WatchedServer }) {
  const { server, failure, failingSince, mayRetryNow, isChecking, isUnderStatedWait } = watched
  const retry = useAction(() => call('watch.retryNow', { server }))
  const title = (
    <>
      {failure ? titleOfCode(failure.cause) : 'Failing'}
      {failingSince !== null && (
        <>
          , since <DateTime at={failingSince} />
        </>
      )}
    </>
  )
  const actions = (
    <div className={classes.actions}>
      {mayRetryNow && (
        <Button size="xs" variant="default" loading={isChecking} onClick={() => retry.run()}>
          Retry now
        </Button>
      )}
      <Diagnose server={server} check={!isUnderStatedWait} />
    </div>
  )
  return (
    <Callout state={CONDITIONS[outageConditionOf(watched)].state} title={title} action={actions}>
      <div>{phaseNote(watched)}</div>
      {failure && (
        <Text inherit c="dimmed">
          {printable(failure.detail)}
        </Text>
      )}
    </Callout>
  )
}

/** What the watch has measured of a server. */
function Facts({ watched }: { watched: WatchedServer }) {
  const { checkedAt, uptime, responseMs, certificate, localTrouble, state } = watched
  if (checkedAt === null) return null
  return (
    <dl className={classes.facts}>
      <Fact label="Last check">
        <PastTime at={checkedAt} /> {localTrouble && <Aside>with no result</Aside>}
      </Fact>
      <Fact label="Response time">
        {responseMs === null ? <Aside>Not measured</Aside> : formatDuration(Math.max(1, responseMs))}
      </Fact>
      <Fact label="Uptime">
        <UptimeShare uptime={uptime} />
      </Fact>
      <Fact label={acceptsMessages(state) || !certificate ? 'Certificate' : 'Last good certificate'}>
        {certificate ? <Expiry at={certificate.expiresAt} /> : <Aside>None accepted yet</Aside>}
      </Fact>
    </dl>
  )
}

function Aside({ children }: { children: ReactNode }) {
  return <span className={classes.aside}>{children}</span>
}

function UptimeShare({ uptime }: { uptime: Uptime | null }) {
  if (!uptime || uptime.watchedMs < MINUTE_MS) return <Aside>Too early to say</Aside>
  const minutesMs = Math.round(uptime.watchedMs / MINUTE_MS) * MINUTE_MS
  return (
    <span title={`Since ${formatDateTime(uptime.since)}`}>
      {formatUptime(uptime.share)} <Aside>of {formatDuration(minutesMs)} watched</Aside>
    </span>
  )
}

function Expiry({ at }: { at: number }) {
  return (
    <>
      {at > useNow() ? 'Expires' : 'Expired'} <RelativeTime at={at} />
    </>
  )
}
