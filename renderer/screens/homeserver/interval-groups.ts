import { plural } from '../../../shared/basics/text.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { INTERVAL_BINS, intervalBin } from '../../../shared/history/interval-bins.ts'
import { hasUndeliveredRooms } from '../../../shared/homeserver/catch-up.ts'
import {
  formatInterval,
  isFailing,
  isNeverRetried,
  type Backoff,
  type Destination,
} from '../../../shared/homeserver/destination.ts'
import { failingForMs, isUncounted, LONG_DEAD_MS } from '../../../shared/homeserver/summary.ts'

/** About how long Synapse's interval takes to reach its default limit, after which it tells failures apart no more. */
const RECENT_MS = 7 * DAY_MS

const OLD_GROUPS = [
  { label: '7 to 30 days', title: 'Failing for 7 to 30 days' },
  { label: 'Over a month', title: 'Failing for over a month' },
  { label: 'Never retried', title: 'Never retried, until reset' },
]
const GROUPS = [...INTERVAL_BINS, ...OLD_GROUPS]
export const FIRST_OLD_GROUP = INTERVAL_BINS.length
const [OVER_A_WEEK, OVER_A_MONTH, NEVER] = [FIRST_OLD_GROUP, FIRST_OLD_GROUP + 1, FIRST_OLD_GROUP + 2]

/** The bar that a destination is counted in: its interval if the failure is recent, and else its age. Null if healthy. */
export function groupOf(backoff: Backoff, now: number): number | null {
  if (!isFailing(backoff)) return null
  if (isNeverRetried(backoff.retryIntervalMs)) return NEVER
  const ageMs = failingForMs(backoff, now)
  if (ageMs > LONG_DEAD_MS) return OVER_A_MONTH
  return ageMs > RECENT_MS ? OVER_A_WEEK : intervalBin(backoff.retryIntervalMs)
}

/** Names the table's filter. */
export function groupTitle(group: number): string {
  const { title = '' } = GROUPS[group] ?? {}
  return group < FIRST_OLD_GROUP ? `Recent, ${title.toLowerCase()}` : title
}

/** "5 d 22 h to 7 d": the intervals of the old failures that are still retried. Empty if there are none. */
export function oldIntervals(destinations: readonly Destination[], now: number): string {
  const old = destinations.filter((row) => [OVER_A_WEEK, OVER_A_MONTH].includes(groupOf(row, now) ?? -1))
  const intervals = Float64Array.from(old, (row) => row.retryIntervalMs).sort()
  return [...new Set([...intervals.slice(0, 1), ...intervals.slice(-1)].map(formatInterval))].join(' to ')
}

/** Each group's `counts` are of those with undelivered messages, with none, and not counted yet. */
export function intervalGroups(destinations: readonly Destination[], now: number) {
  const members = Map.groupBy(destinations, (row) => groupOf(row, now))
  return GROUPS.map(({ label, title }, group) => {
    const rows = members.get(group) ?? []
    const undelivered = rows.filter(hasUndeliveredRooms).length
    const uncounted = rows.filter((row) => isUncounted(row) && !hasUndeliveredRooms(row)).length
    return {
      group,
      label,
      title,
      total: rows.length,
      counts: [undelivered, rows.length - undelivered - uncounted, uncounted],
    }
  })
}

type IntervalGroup = ReturnType<typeof intervalGroups>[number]

/** The recent failures in two sentences. Null if there are none. */
export function describeRecent(recent: readonly IntervalGroup[]) {
  const sumOf = (valueOf: (group: IntervalGroup) => number | undefined) =>
    recent.reduce((sum, group) => sum + (valueOf(group) ?? 0), 0)
  const [total, undelivered, uncounted] = [
    sumOf((one) => one.total),
    sumOf(({ counts }) => counts[0]),
    sumOf(({ counts }) => counts[2]),
  ]
  if (total === 0) return null
  return {
    lead: `${plural(total, 'destination has', 'destinations have')} been failing for under a week.`,
    rest: `${undelivered > 0 ? plural(undelivered, 'has', 'have') : 'None has'} undelivered room messages${uncounted > 0 ? ', so far' : ''}.`,
  }
}
