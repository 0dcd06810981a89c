import type { SweepDestination } from '../sweep.ts'
import { DAY_MS, HOUR_MS } from '../time.ts'

/** A stretch of the queue whose servers have hints of a like length. */
export interface Band {
  label: string
  from: number
  count: number
}

const BANDS = [
  { label: 'No hint', maxMs: 0 },
  { label: 'Up to 1 h', maxMs: HOUR_MS },
  { label: 'Up to 1 d', maxMs: DAY_MS },
  { label: 'Over 1 d', maxMs: Infinity },
]

/** The queue's hint bands. A queue that its hints did not order is one band, with no label. */
export function bandsOf(destinations: readonly SweepDestination[]): Band[] {
  const whole = [{ label: '', from: 0, count: destinations.length }]
  const bands: Band[] = []
  let current = -1
  for (const { order, outcome, hintMs, retry } of destinations) {
    // A server with a schedule of its own queues by that, and ignores its hint.
    const waitMs = outcome === 'deferred' && retry ? retry.intervalMs : hintMs
    const index = BANDS.findIndex(({ maxMs }) => waitMs <= maxMs)
    if (index < current) return whole
    const band = index === current ? bands.at(-1) : undefined
    if (band) band.count++
    else bands.push({ label: BANDS[index]?.label ?? '', from: order, count: 1 })
    current = index
  }
  return current > 0 ? bands : whole
}
