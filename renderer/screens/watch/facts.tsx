import type { ReactNode } from 'react'
import { formatDuration, MINUTE_MS } from '../../../shared/basics/time.ts'
import { takesMessages, type Uptime, type WatchedServer } from '../../../shared/watch/status.ts'
import { Fact } from '../../components/fact.tsx'
import { formatDateTime, PastTime, RelativeTime } from '../../components/time.tsx'
import { useNow } from '../../hooks/use-now.ts'
import { formatUptime } from './looks.ts'
import classes from './watch.module.css'

/** What the watch has measured of a server. */
export function Facts({ watched }: { watched: WatchedServer }) {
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
      <Fact label={takesMessages(state) || !certificate ? 'Certificate' : 'Last good certificate'}>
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
