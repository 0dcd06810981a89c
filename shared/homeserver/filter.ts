import { searchTermOf } from '../basics/server-name.ts'
import { catchUpStatus, hasUndeliveredRooms, undeliveredRoomsOf } from './catch-up.ts'
import { isFailing, nextAttemptAt, stateOf, type Destination, type DestinationState } from './destination.ts'

export type DestinationFilter = DestinationState | 'failing' | 'behind' | 'stalled'

/** What each column sorts by. Null sorts last. */
export const SORT_KEYS = {
  server: (row) => row.server,
  // The latest failures first, then the healthy.
  state: (row) => (isFailing(row) ? -(row.failingSince ?? 0) : null),
  failingSince: (row) => row.failingSince,
  retryInterval: (row) => row.retryIntervalMs || null,
  nextAttempt: (row) => nextAttemptAt(row) ?? (isFailing(row) ? Number.MAX_VALUE : null),
  roomsOwed: (row) => row.count && undeliveredRoomsOf(row),
} satisfies Record<string, (row: Destination) => string | number | null>

export interface DestinationQuery {
  /** A part of the name in any case, or an ID or a link. */
  search?: string
  filter?: DestinationFilter | null
}

function passes(row: Destination, filter: DestinationFilter, now: number): boolean {
  if (filter === 'failing') return isFailing(row)
  if (filter === 'behind') return hasUndeliveredRooms(row)
  if (filter === 'stalled') return catchUpStatus(row) === 'stalled'
  return stateOf(row, now) === filter
}

export function filterDestinations(
  rows: readonly Destination[],
  { search = '', filter }: DestinationQuery,
  now: number,
): Destination[] {
  const part = searchTermOf(search)
  return rows.filter(
    (row) => (!filter || passes(row, filter, now)) && (!part || row.server.toLowerCase().includes(part)),
  )
}

/**
 * The destination that stands for a server. Synapse keeps a row for each way that a name was capitalised, and the
 * row that is behind or failing matters most.
 */
export function destinationOf(rows: readonly Destination[], server: string): Destination | undefined {
  const named = rows.filter((row) => row.server.toLowerCase() === server)
  return (
    named.find(hasUndeliveredRooms) ?? named.find(isFailing) ?? named.find((row) => row.server === server) ?? named[0]
  )
}
