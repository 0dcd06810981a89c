import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import {
  isFailing,
  isNeverRetried,
  NEVER_LABEL,
  stateOf,
  type BacklogSample,
  type Backoff,
} from '../../../shared/homeserver/destination.ts'
import { gapsIn, LONGEST_PAUSE_MS, type FailureTimeline, type TimeSpan } from '../../../shared/homeserver/timeline.ts'
import { INTERVAL_BINS, intervalBin } from '../../charts/interval-bins.ts'
import type { PlotPoint, Sample } from '../../charts/series.ts'
import { roundTimes } from '../../charts/ticks.ts'
import { formatDateTime, formatPeriod } from '../../components/date-formats.ts'

const MAX_POINTS = 240

const BINS = [...INTERVAL_BINS, { label: 'Never', title: NEVER_LABEL }]
const NEVER_BIN = BINS.length - 1

/** The bar of the histogram that a destination is counted in. Null for a healthy one. */
export function binOf(backoff: Backoff): number | null {
  if (!isFailing(backoff)) return null
  return isNeverRetried(backoff.retryIntervalMs) ? NEVER_BIN : intervalBin(backoff.retryIntervalMs)
}

/** "1 to 6 hours". */
export function binTitle(bin: number): string {
  return BINS[bin]?.title ?? ''
}

/** Failing destinations by interval, as `[backing off, due]`. "Never" has a bin only while it is filled or selected. */
export function intervalHistogram(destinations: readonly Backoff[], now: number, selected: number | null = null) {
  const bins = BINS.map(({ label, title }) => ({ label, title, value: [0, 0] as [number, number] }))
  for (const row of destinations) {
    const bin = bins[binOf(row) ?? -1]
    if (bin) bin.value[stateOf(row, now) === 'due' ? 1 : 0]++
  }
  return bins[NEVER_BIN]?.value[0] || selected === NEVER_BIN ? bins : bins.slice(0, NEVER_BIN)
}

/** A series of changes between two times, thinned to what a chart can draw. It keeps peaks, and reaches both ends where it is known. */
export function steps(changes: readonly PlotPoint[], from: number, to: number): PlotPoint[] {
  const widthMs = (to - from) / MAX_POINTS || 1
  const before = changes.findLast(({ x }) => x <= from)
  const slots = new Map<number, { peak: PlotPoint; last: PlotPoint }>()
  for (const point of changes.filter(({ x }) => x > from)) {
    const slot = Math.floor((point.x - from) / widthMs)
    const { peak = point } = slots.get(slot) ?? {}
    slots.set(slot, { peak: peak.y > point.y ? peak : point, last: point })
  }
  const points = [...slots.values()].flatMap(({ peak, last }) => (peak === last ? [last] : [peak, last]))
  if (before) points.unshift({ x: from, y: before.y })
  const last = points.at(-1)
  return last && last.x < to ? [...points, { x: to, y: last.y }] : points
}

export function backlogChanges(samples: readonly BacklogSample[]): PlotPoint[] {
  return samples.map(({ at, roomsOwed }) => ({ x: at, y: roomsOwed }))
}

/** Each has slots that are wide enough to click in half a window. */
export const RANGES = {
  Hour: { spanMs: HOUR_MS, slotMs: MINUTE_MS },
  Day: { spanMs: DAY_MS, slotMs: 30 * MINUTE_MS },
  Week: { spanMs: 7 * DAY_MS, slotMs: 3 * HOUR_MS },
  Month: { spanMs: 30 * DAY_MS, slotMs: 12 * HOUR_MS },
  Year: { spanMs: 365 * DAY_MS, slotMs: 7 * DAY_MS },
}
export type TimelineRange = keyof typeof RANGES

export const NOT_SEEN = 'Not all of this time was seen. More may have failed'

/** The edges of a range's slots, at round local times. The last slot contains `now`. */
export function slotEdges(range: TimelineRange, now: number): number[] {
  const { spanMs, slotMs } = RANGES[range]
  const times = roundTimes(now - spanMs - 2 * slotMs, now + 2 * slotMs, slotMs)
  return times.slice(
    times.findLastIndex((at) => at <= now - spanMs),
    times.findIndex((at) => at > now) + 1,
  )
}

/** The time that was not seen. It reaches to `now` once the last reading is too old to speak for the present. */
export function unseenSpans({ readings, latest }: FailureTimeline, from: number, now: number): TimeSpan[] {
  const isCurrent = latest !== null && now - latest.at <= LONGEST_PAUSE_MS
  return gapsIn(readings, { from, to: isCurrent ? latest.at : now })
}

/** A point for each slot, and one for the last reading. */
export function timelineSeries({ slots, latest }: FailureTimeline, unseen: readonly TimeSpan[]) {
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
