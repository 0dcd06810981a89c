import { Text } from '@mantine/core'
import { Link } from 'wouter'
import { formatCount, plural, printable } from '../../../shared/basics/text.ts'
import {
  CATCH_UP_LABELS,
  catchUpStatus,
  hasUndeliveredRooms,
  undeliveredRoomsOf,
} from '../../../shared/homeserver/catch-up.ts'
import {
  isFailing,
  isNeverRetried,
  NEVER_LABEL,
  nextAttemptAt,
  stateOf,
  type Backoff,
  type Destination,
} from '../../../shared/homeserver/destination.ts'
import type { Homeserver } from '../../../shared/homeserver/homeserver.ts'
import { describeReset, isQueuedReset, type Reset, type ResetOutcome } from '../../../shared/homeserver/resets.ts'
import { isUncounted } from '../../../shared/homeserver/summary.ts'
import type { Column } from '../../components/data-table.tsx'
import { NAME_WIDTH } from '../../components/fit-columns.ts'
import { destinationPath } from '../../components/server-link.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import type { DisplayState } from '../../components/states.ts'
import { Duration, PastTime, RelativeTime, useNow } from '../../components/time.tsx'
import linkClasses from '../../components/server-link.module.css'

export function Dimmed({ children = '–' }: { children?: string }) {
  return (
    <Text span inherit c="dimmed">
      {children}
    </Text>
  )
}

export function DestinationLink({ id, realm, server }: Pick<Homeserver, 'id' | 'realm'> & { server: string }) {
  return (
    <Link href={destinationPath({ id, realm }, server)} className={linkClasses.link} title={printable(server)}>
      {printable(server)}
    </Link>
  )
}

/** The column of names in a table of one homeserver's destinations. */
export function nameColumn(
  homeserver: Pick<Homeserver, 'id' | 'realm'>,
): Column<{ server: string }> & { id: 'server' } {
  return {
    id: 'server',
    header: 'Destination',
    minWidth: NAME_WIDTH,
    sortKey: (row) => row.server,
    cell: (row) => <DestinationLink {...homeserver} server={row.server} />,
  }
}

export function DestinationState({ backoff, plain }: { backoff: Backoff; plain?: boolean }) {
  return <StateBadge state={stateOf(backoff, useNow())} plain={plain} />
}

export function Since({ at }: { at: number | null }) {
  return at === null ? <Dimmed /> : <PastTime at={at} />
}

export function Interval({ ms }: { ms: number }) {
  if (isNeverRetried(ms)) return 'Unlimited'
  return ms > 0 ? <Duration ms={ms} /> : <Dimmed />
}

export function NextAttempt({ backoff }: { backoff: Backoff }) {
  const at = nextAttemptAt(backoff)
  const now = useNow()
  if (at === null) return isFailing(backoff) ? NEVER_LABEL : <Dimmed />
  return at > now ? <RelativeTime at={at} /> : 'At the next event'
}

export function UndeliveredRooms({ destination }: { destination: Destination }) {
  const status = catchUpStatus(destination)
  if (isUncounted(destination)) return <Dimmed>Not counted</Dimmed>
  if (!hasUndeliveredRooms(destination))
    return <Dimmed>{isFailing(destination) ? 'None' : CATCH_UP_LABELS[status]}</Dimmed>
  const undelivered = formatCount(undeliveredRoomsOf(destination))
  const share = `${undelivered} of ${plural(destination.count?.rooms ?? 0, 'room')}`
  if (status === 'stalled' || status === 'queued')
    return <StateBadge plain state={status} label={`${undelivered}, ${status}`} />
  return status === 'catching-up' ? <StateBadge plain state={status} label={share} /> : share
}

const RESET_STATES: Record<ResetOutcome, DisplayState> = {
  following: 'running',
  recovered: 'ok',
  'failed-again': 'failed',
  quiet: 'unknown',
  'nothing-to-reset': 'absent',
  'unknown-destination': 'absent',
}

/** What became of a reset, or how long it is likely to wait for the sender. */
export function ResetBadge({ reset, destination }: { reset: Reset; destination: Destination | undefined }) {
  const state = isQueuedReset(reset, destination) ? 'queued' : RESET_STATES[reset.outcome]
  return <StateBadge plain state={state} label={describeReset(reset, destination, useNow())} />
}
