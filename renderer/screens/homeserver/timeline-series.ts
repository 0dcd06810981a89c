import { timeMinute, timeTickInterval } from 'd3-time'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { gapsIn, LONGEST_PAUSE_MS, type FailureTimeline, type TimeSpan } from '../../../shared/homeserver/timeline.ts'
import type { PlotPoint, Sample } from '../../charts/series.ts'
import { formatDateTime, formatPeriod } from '../../components/date-formats.ts'

export const RANGES = { Hour: HOUR_MS, Day: DAY_MS, Week: 7 * DAY_MS, Month: 30 * DAY_MS, Year: 365 * DAY_MS }
export type TimelineRange = keyof typeof RANGES

/** About as many as are wide enough to click in half a window. */
const SLOTS = 56

export const NOT_SEEN = 'Not all seen: more may have failed, and an end may be earlier'

/** The edges of the slots that cover a span, at round local times after the first. A slot is a minute at least. */
export function slotEdges({ from, to }: TimeSpan): number[] {
  const [start, end] = [new Date(from), new Date(to)]
  const slot = (to - from > SLOTS * MINUTE_MS && timeTickInterval(start, end, SLOTS)) || timeMinute
  const last = slot.ceil(end)
  return [...new Set([timeMinute.floor(start), ...slot.range(start, last), last].map(Number))]
}

/** The time that was not seen. It reaches to `now` once the last reading is too old to speak for the present. */
export function unseenSpans(readings: readonly TimeSpan[], { from, to }: TimeSpan, now: number): TimeSpan[] {
  const lastAt = readings.at(-1)?.to ?? -Infinity
  return gapsIn(readings, { from, to: Math.min(to, now - lastAt <= LONGEST_PAUSE_MS ? lastAt : now) })
}

/** A point for each slot, and one that ends the last. `failing` leaves out those that failed throughout. */
export function timelineSeries({ slots, latest, throughout }: FailureTimeline, unseen: readonly TimeSpan[]) {
  const last = slots.at(-1)
  if (!latest || !last) return { began: [], ended: [], failing: [] }
  const described = slots.map((slot) => ({
    slot,
    title: formatPeriod(slot.from, slot.to),
    note: unseen.some(({ from, to }) => from < slot.to && to >= slot.from) ? NOT_SEEN : undefined,
  }))
  const seriesOf = (valueOf: (slot: (typeof slots)[number]) => number): Sample[] =>
    described.map(({ slot, title, note }) => ({ x: slot.from, y: valueOf(slot), title, note }))
  const end = { x: last.to, y: null }
  const lastReading = {
    x: latest.at,
    y: latest.failing - throughout.failing,
    title: `Last reading, ${formatDateTime(latest.at)}`,
  }
  return {
    began: [...seriesOf(({ began }) => began), end],
    ended: [...seriesOf(({ ended }) => -ended), end],
    failing: [...seriesOf(({ failing }) => failing - throughout.failing), latest.at < last.to ? lastReading : end],
  }
}

/** The failures that began, with a point at each edge, for the zoom. */
export function outlineOf(slots: FailureTimeline['slots']): PlotPoint[] {
  const points = slots.map(({ from, began }) => ({ x: from, y: began }))
  return [...points, ...slots.slice(-1).map(({ to, began }) => ({ x: to, y: began }))]
}

/** What changed, and what did not. Where time was not seen, a failure may have begun and ended in it. */
export function describeTimeline({ slots, throughout }: FailureTimeline, hasUnseen: boolean) {
  const began = slots.reduce((sum, slot) => sum + slot.began, 0)
  const ended = slots.reduce((sum, slot) => sum + slot.ended, 0)
  const none = hasUnseen ? 'No failure is known to have begun' : 'No failure began'
  const some = `${hasUnseen ? 'At least ' : ''}${plural(began, 'failure')} began`
  const old = throughout.longDead === throughout.failing ? 'and' : `${formatCount(throughout.longDead)} of them`
  const longDead = throughout.longDead > 0 ? `, ${old} for over a month` : ''
  return {
    changed: `${began > 0 ? some : none}${ended > 0 ? ` and ${formatCount(ended)} ended` : ''}`,
    unchanged:
      throughout.failing > 0 &&
      `Not drawn: ${plural(throughout.failing, 'destination')} that failed all this time${longDead}.`,
  }
}
