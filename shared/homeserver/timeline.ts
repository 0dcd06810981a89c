import { z } from 'zod'
import { MINUTE_MS } from '../basics/time.ts'

/** A homeserver is read every 30 s. Readings further apart than this have time between them that was not seen. */
export const LONGEST_PAUSE_MS = 2 * MINUTE_MS

export const TimeSpan = z.object({ from: z.number(), to: z.number() })
export type TimeSpan = z.infer<typeof TimeSpan>

/** `failing` is the most that are known to have been failing at once, and the others count failures. */
const Slot = TimeSpan.extend({ failing: z.int(), began: z.int(), ended: z.int() })

export const FailureTimeline = z.object({
  /** From the first edge that was asked for to the last. */
  span: TimeSpan,
  /** They end with the slot that contains the last reading. */
  slots: z.array(Slot),
  /** The last reading, and how many were failing then. */
  latest: z.object({ at: z.number(), failing: z.int() }).nullable(),
  /** How many failed through all the slots, and how many of those for over a month. */
  throughout: z.object({ failing: z.int(), longDead: z.int() }),
  readings: z.array(TimeSpan),
})
export type FailureTimeline = z.infer<typeof FailureTimeline>

/** An unbroken run of one destination's failures, over the time that it is known to have lasted. */
export const FailurePeriod = TimeSpan.extend({
  server: z.string(),
  /** The reading that showed it to be over. */
  endedAt: z.number().nullable(),
  /** It had not ended at the last reading. */
  isOpen: z.boolean(),
  /** Synapse gave its `failure_ts`. Otherwise it may have begun before `from`. */
  isDated: z.boolean(),
})
export type FailurePeriod = z.infer<typeof FailurePeriod>

/** The parts of `within` that none of `spans` covers. They come in order of time. */
export function gapsIn(spans: readonly TimeSpan[], within: TimeSpan): TimeSpan[] {
  const gaps: TimeSpan[] = []
  let from = within.from
  for (const span of [...spans, { from: within.to, to: within.to }]) {
    const to = Math.min(span.from, within.to)
    if (to > from) gaps.push({ from, to })
    from = Math.max(from, span.to)
  }
  return gaps
}
