import { catchUpStatus } from './catch-up.ts'
import { isFailing, nextAttemptAt, stateOf, type DestinationState } from './state.ts'
import type { Destination } from './types.ts'

export type DestinationFilter = DestinationState | 'failing' | 'owed' | 'stalled'

const STATE_RANK: Record<DestinationState, number> = { 'backing-off': 0, due: 1, healthy: 2 }

/** Each column's value for sorting. Null sorts last in both directions. */
const SORT_VALUES = {
  state: (row, now) => STATE_RANK[stateOf(row, now)],
  failingSince: (row) => row.failingSince,
  lastFailureAt: (row) => row.lastFailureAt,
  retryIntervalMs: (row) => row.retryIntervalMs,
  nextAttemptAt: (row) => nextAttemptAt(row) ?? (isFailing(row) ? Number.MAX_VALUE : null),
  position: (row) => row.position,
  roomsOwed: (row) => row.count?.roomsOwed ?? null,
} satisfies Record<string, (row: Destination, now: number) => number | null>

export type DestinationSort = 'server' | keyof typeof SORT_VALUES

export interface DestinationQuery {
  /** A part of the name, in any case. */
  search?: string
  filter?: DestinationFilter
  sortBy?: DestinationSort
  descending?: boolean
}

function passes(row: Destination, filter: DestinationFilter, now: number): boolean {
  if (filter === 'failing') return isFailing(row)
  if (filter === 'owed') return (row.count?.roomsOwed ?? 0) > 0
  if (filter === 'stalled') return catchUpStatus(row) === 'stalled'
  return stateOf(row, now) === filter
}

/** Filters and sorts destinations. Ties keep the order that they came in. */
export function queryDestinations(rows: readonly Destination[], query: DestinationQuery, now: number): Destination[] {
  const { filter, sortBy = 'server' } = query
  const search = query.search?.trim().toLowerCase()
  const sign = query.descending ? -1 : 1
  const kept = rows.filter(
    (row) => (!filter || passes(row, filter, now)) && (!search || row.server.toLowerCase().includes(search)),
  )
  if (sortBy === 'server') return kept.sort((a, b) => (a.server < b.server ? -sign : sign))

  const valueOf: (row: Destination, now: number) => number | null = SORT_VALUES[sortBy]
  return kept
    .map((row) => ({ row, key: sign * (valueOf(row, now) ?? sign * Infinity) }))
    .sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)))
    .map(({ row }) => row)
}
