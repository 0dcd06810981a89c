import { DAY_MS, HOUR_MS, MINUTE_MS } from '../basics/time.ts'

/** The bins of a retry-interval histogram. They widen as the intervals do, and the last has no end. */
export const INTERVAL_BINS = [
  { upToMs: MINUTE_MS, label: '≤ 1 min', title: 'Up to 1 minute' },
  { upToMs: 10 * MINUTE_MS, label: '≤ 10 min', title: '1 to 10 minutes' },
  { upToMs: HOUR_MS, label: '≤ 1 hour', title: '10 minutes to 1 hour' },
  { upToMs: 6 * HOUR_MS, label: '≤ 6 hours', title: '1 to 6 hours' },
  { upToMs: DAY_MS, label: '≤ 1 day', title: '6 hours to 1 day' },
  { upToMs: 3 * DAY_MS, label: '≤ 3 days', title: '1 to 3 days' },
  { upToMs: 7 * DAY_MS, label: '≤ 7 days', title: '3 to 7 days' },
  { upToMs: Infinity, label: '> 7 days', title: 'Over 7 days' },
]

/** An interval's place in `INTERVAL_BINS`. */
export function intervalBin(intervalMs: number): number {
  return INTERVAL_BINS.findIndex(({ upToMs }) => intervalMs <= upToMs)
}
