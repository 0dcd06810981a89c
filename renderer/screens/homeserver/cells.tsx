import { Text } from '@mantine/core'
import { Link } from 'wouter'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { isUncounted } from '../../../shared/homeserver/behind.ts'
import { CATCH_UP_LABELS, catchUpStatus, isOwedRooms, roomsOwedOf } from '../../../shared/homeserver/catch-up.ts'
import { describeReset, isQueuedReset } from '../../../shared/homeserver/resets.ts'
import { isFailing, isNever, NEVER_LABEL, nextAttemptAt, stateOf } from '../../../shared/homeserver/state.ts'
import type { Backoff, Destination, Homeserver, Reset, ResetOutcome } from '../../../shared/homeserver/types.ts'
import type { Column } from '../../components/data-table.tsx'
import { destinationPath } from '../../components/server-link.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import type { State } from '../../components/states.ts'
import { Duration, PastTime, RelativeTime } from '../../components/time.tsx'
import { useNow } from '../../hooks/use-now.ts'
import linkClasses from '../../components/server-link.module.css'

export function Quiet({ children = '–' }: { children?: string }) {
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
    sortKey: (row) => row.server,
    cell: (row) => <DestinationLink {...homeserver} server={row.server} />,
  }
}

export function DestinationState({ backoff, plain }: { backoff: Backoff; plain?: boolean }) {
  return <StateBadge state={stateOf(backoff, useNow())} plain={plain} />
}

export function Since({ at }: { at: number | null }) {
  return at === null ? <Quiet /> : <PastTime at={at} />
}

export function Interval({ ms }: { ms: number }) {
  if (isNever(ms)) return 'Unlimited'
  return ms > 0 ? <Duration ms={ms} /> : <Quiet />
}

export function NextAttempt({ backoff }: { backoff: Backoff }) {
  const at = nextAttemptAt(backoff)
  const now = useNow()
  if (at === null) return isFailing(backoff) ? NEVER_LABEL : <Quiet />
  return at > now ? <RelativeTime at={at} /> : 'At the next event'
}

export function RoomsOwed({ destination }: { destination: Destination }) {
  const status = catchUpStatus(destination)
  if (isUncounted(destination)) return <Quiet>Not counted</Quiet>
  if (!isOwedRooms(destination)) return <Quiet>{isFailing(destination) ? 'None' : CATCH_UP_LABELS[status]}</Quiet>
  const owed = formatCount(roomsOwedOf(destination))
  const share = `${owed} of ${formatCount(destination.count?.rooms ?? 0)}`
  if (status === 'stalled' || status === 'queued')
    return <StateBadge plain state={status} label={`${owed}, ${status}`} />
  return status === 'catching-up' ? <StateBadge plain state={status} label={share} /> : share
}

const RESET_STATES: Record<ResetOutcome, State> = {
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
