import { isFailing } from '../../../shared/homeservers/state.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'

/** The most destinations whose rooms one poll fetches. The rest have their turn in later polls. */
const COUNTS_A_POLL = 100

const STALE_MS = { behind: 15 * SECOND_MS, failing: 2 * MINUTE_MS, healthy: 30 * MINUTE_MS }

/** How much a destination's rooms need fetching: lower is sooner, and null is not at all. */
function urgency(destination: Destination, now: number, all: boolean): number | null {
  const { count, position } = destination
  const failing = isFailing(destination)
  if (position === null && !failing) return null
  if (!count) return failing ? 2 : 3
  const isBehind = count.roomsOwed > 0
  if (count.wasFailing !== failing || (isBehind && count.position !== position)) return 0

  const isOlderThan = (ms: number) => all || now - count.countedAt >= ms
  if (isBehind && !failing) return isOlderThan(STALE_MS.behind) ? 1 : null
  return isOlderThan(failing ? STALE_MS.failing : STALE_MS.healthy) ? 4 : null
}

/**
 * The destinations whose rooms to fetch now: those that just changed, those being delivered to, those never counted,
 * then the oldest counts. With `all`, no count is too recent.
 */
export function dueForCount(destinations: readonly Destination[], now: number, all = false): Destination[] {
  return destinations
    .flatMap((destination) => {
      const rank = urgency(destination, now, all)
      return rank === null ? [] : [{ destination, rank, countedAt: destination.count?.countedAt ?? 0 }]
    })
    .sort((a, b) => a.rank - b.rank || a.countedAt - b.countedAt)
    .slice(0, COUNTS_A_POLL)
    .map(({ destination }) => destination)
}
