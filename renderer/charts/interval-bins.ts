import { DAY_MS, formatDuration, HOUR_MS, MINUTE_MS } from '../../shared/basics/time.ts'

const BOUNDS_MS = [MINUTE_MS, 10 * MINUTE_MS, HOUR_MS, 6 * HOUR_MS, DAY_MS, 3 * DAY_MS, 7 * DAY_MS]

/** The bins of a retry-interval histogram. They widen as the intervals do, and the last has no end. */
export const INTERVAL_BINS = [
  ...BOUNDS_MS.map((ms) => ({ label: `≤ ${formatDuration(ms)}`, title: `Up to ${formatDuration(ms)}` })),
  { label: 'More', title: 'Over 7 d' },
]

/** An interval's place in `INTERVAL_BINS`. */
export function intervalBin(intervalMs: number): number {
  const index = BOUNDS_MS.findIndex((bound) => intervalMs <= bound)
  return index === -1 ? BOUNDS_MS.length : index
}
