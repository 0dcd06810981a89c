import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'

/** The most counts that one poll renews for their age alone. The rest have their turn in later polls. */
const RENEWALS_A_POLL = 100

const STALE_MS = { behind: 15 * SECOND_MS, failing: 2 * MINUTE_MS, healthy: 30 * MINUTE_MS }

/** Why a destination's rooms need fetching, the most urgent first. */
const NEEDS = ['changed', 'behind', 'new-failing', 'new', 'old'] as const
type Need = (typeof NEEDS)[number]

export function hasChangedSinceCount(destination: Destination): boolean {
  const { count, position } = destination
  return (
    !!count && (count.wasFailing !== isFailing(destination) || (count.roomsOwed > 0 && count.position !== position))
  )
}

function needOf(destination: Destination, now: number, all: boolean): Need | null {
  const { count, position } = destination
  const failing = isFailing(destination)
  if (position === null && !failing) return null
  if (!count) return failing ? 'new-failing' : 'new'
  const isBehind = count.roomsOwed > 0
  if (hasChangedSinceCount(destination)) return 'changed'

  const isOlderThan = (ms: number) => all || now - count.countedAt >= ms
  if (!isBehind || failing) return isOlderThan(failing ? STALE_MS.failing : STALE_MS.healthy) ? 'old' : null
  // Until its turn, a queued destination is as still as a failing one.
  return isOlderThan(now < (count.turnBy ?? 0) ? STALE_MS.failing : STALE_MS.behind) ? 'behind' : null
}

/**
 * The destinations whose rooms to fetch now: those that just changed, those being delivered to, those never counted,
 * then the oldest counts. With `all`, no count is too recent.
 */
export function dueForCount(destinations: readonly Destination[], now: number, all = false): Destination[] {
  const needs = destinations.map((destination) => needOf(destination, now, all))
  return NEEDS.flatMap((need) => {
    const due = destinations.filter((_, index) => needs[index] === need)
    due.sort((a, b) => (a.count?.countedAt ?? 0) - (b.count?.countedAt ?? 0))
    if (all) return due.sort((a, b) => Number(isFailing(b)) - Number(isFailing(a)))
    return need === 'behind' || need === 'old' ? due.slice(0, RENEWALS_A_POLL) : due
  })
}
