import { DAY_MS, HOUR_MS } from '../basics/time.ts'
import type { SweepDestination } from './sweep.ts'

/** A range of the queue whose servers have hints of a similar length. */
export interface HintBand {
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

/** Outweighs the hints of any number of servers. */
const SCHEDULE_WEIGHT = 1e6

/** A server with a schedule of its own queues by that. Only a deferred one's record still contains that schedule. */
function expectedBandOf({ outcome, hintMs, retry }: SweepDestination): { band: number; weight: number } {
  const isKnown = outcome === 'deferred' && retry !== null
  const waitMs = isKnown ? retry.intervalMs : hintMs
  return { band: BANDS.findIndex(({ maxMs }) => waitMs <= maxMs), weight: isKnown ? SCHEDULE_WEIGHT : 1 }
}

/** Where each band begins, and how many servers that leaves in a band that is not their hint's. */
interface BandSplit {
  starts: { band: number; from: number }[]
  misplaced: number
}

/** Of all the ways to split a queue into rising bands, the one with the fewest misplaced servers. */
function bestSplit(destinations: readonly SweepDestination[]): BandSplit {
  // For each band, the best split so far that goes no higher.
  const splits: BandSplit[] = BANDS.map(() => ({ starts: [], misplaced: 0 }))
  for (const [from, destination] of destinations.entries()) {
    const own = expectedBandOf(destination)
    let lower: BandSplit | undefined
    for (const [band, split] of splits.entries()) {
      split.misplaced += band === own.band ? 0 : own.weight
      if (lower && lower.misplaced <= split.misplaced) Object.assign(split, lower)
      else if (split.starts.at(-1)?.band !== band) split.starts = [...split.starts, { band, from }]
      lower = split
    }
  }
  return splits.reduce((best, split) => (split.misplaced < best.misplaced ? split : best))
}

/** The queue's hint bands. A queue that its hints did not order is one band, with no label. */
export function bandsOf(destinations: readonly SweepDestination[]): HintBand[] {
  const { starts, misplaced } = bestSplit(destinations)
  const isUnsorted = misplaced > 0 && destinations.every(({ order, listed }) => order === listed)
  if (isUnsorted || starts.every(({ band }) => band === 0)) return [{ label: '', from: 0, count: destinations.length }]
  const hasHints = destinations.some(({ hintMs }) => hintMs > 0)
  return starts.map(({ band, from }, index) => ({
    label: band === 0 && !hasHints ? 'Due' : (BANDS[band]?.label ?? ''),
    from,
    count: (starts[index + 1]?.from ?? destinations.length) - from,
  }))
}

const deferredMs = ({ outcome, retry }: SweepDestination) => (outcome === 'deferred' ? retry?.intervalMs : undefined)

function haveSameBand(one: SweepDestination, other: SweepDestination | undefined): boolean {
  return one.hintMs === other?.hintMs && one.listed === other.listed && deferredMs(one) === deferredMs(other)
}

/** A `bandsOf` for a running sweep: it gives the last array again unless something that bands depend on has changed. */
export function memoizedBandsOf(): typeof bandsOf {
  let last: { queue: readonly SweepDestination[]; bands: HintBand[] } | undefined
  return (queue) => {
    const isSame = last?.queue.length === queue.length && last.queue.every((one, at) => haveSameBand(one, queue[at]))
    last = { queue, bands: last && isSame ? last.bands : bandsOf(queue) }
    return last.bands
  }
}
