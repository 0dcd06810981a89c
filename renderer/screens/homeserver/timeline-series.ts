import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { gapsIn, LONGEST_PAUSE_MS, type FailureTimeline, type Span } from '../../../shared/homeserver/timeline.ts'
import type { Sample } from '../../charts/series.ts'
import { roundTimes } from '../../charts/ticks.ts'
import { formatDateTime, formatPeriod } from '../../components/clock.ts'

/** Each has slots that are wide enough to click in half a window. */
export const RANGES = {
  Hour: { spanMs: HOUR_MS, slotMs: MINUTE_MS },
  Day: { spanMs: DAY_MS, slotMs: 30 * MINUTE_MS },
  Week: { spanMs: 7 * DAY_MS, slotMs: 3 * HOUR_MS },
  Month: { spanMs: 30 * DAY_MS, slotMs: 12 * HOUR_MS },
  Year: { spanMs: 365 * DAY_MS, slotMs: 7 * DAY_MS },
}
export type Range = keyof typeof RANGES

export const NOT_SEEN = 'Not all of this time was seen. More may have failed'

/** The edges of a range's slots, at round local times. The last slot holds `now`. */
export function slotEdges(range: Range, now: number): number[] {
  const { spanMs, slotMs } = RANGES[range]
  const times = roundTimes(now - spanMs - 2 * slotMs, now + 2 * slotMs, slotMs)
  return times.slice(
    times.findLastIndex((at) => at <= now - spanMs),
    times.findIndex((at) => at > now) + 1,
  )
}

/** The time that was not seen. It reaches to `now` once the last reading is too old to speak for the present. */
export function unseenSpans({ readings, latest }: FailureTimeline, from: number, now: number): Span[] {
  const isCurrent = latest !== null && now - latest.at <= LONGEST_PAUSE_MS
  return gapsIn(readings, { from, to: isCurrent ? latest.at : now })
}

/** A point for each slot, and one for the last reading. */
export function timelineSeries({ slots, latest }: FailureTimeline, unseen: readonly Span[]) {
  if (!latest || slots.length === 0) return { failing: [], began: [] }
  const failing = slots.map(({ from, to, failing: y }): Sample => {
    const isWhole = !unseen.some((span) => span.from < to && span.to > from)
    const note = isWhole ? undefined : NOT_SEEN
    return { x: from, y, title: formatPeriod(from, to), note }
  })
  failing.push({ x: latest.at, y: latest.failing, title: `Last reading, ${formatDateTime(latest.at)}` })
  const began = slots.map(({ from, began: y }): Sample => ({ x: from, y }))
  return { failing, began: [...began, { x: latest.at, y: null }] }
}
