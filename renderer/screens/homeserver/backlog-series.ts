import { DAY_MS } from '../../../shared/basics/time.ts'
import { progressOf } from '../../../shared/homeserver/catch-up.ts'
import type { BacklogSample } from '../../../shared/homeserver/destination.ts'
import type { TimeSpan } from '../../../shared/homeserver/timeline.ts'
import type { PlotPoint, Sample } from '../../charts/series.ts'

const MAX_POINTS = 240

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

/**
 * The course of a catch-up from the backlog's peak, ending in the number that the heading gives. Before the peak it may
 * have risen only as rooms were counted. Empty until it has fallen.
 */
export function backlogSeries(stored: readonly BacklogSample[], undelivered: number, now: number): PlotPoint[] {
  const to = Math.max(now, stored.at(-1)?.at ?? 0)
  const samples = stored.at(-1)?.roomsOwed === undelivered ? stored : [...stored, { at: to, roomsOwed: undelivered }]
  const { delivered } = progressOf(samples, 0, to)
  if (delivered === 0) return []
  const isPeak = (index: number) => samples[index]?.roomsOwed === delivered + undelivered
  const peakAt = samples.findLast((_, index) => isPeak(index) && !isPeak(index - 1))?.at ?? 0
  const changes = samples.map(({ at, roomsOwed }) => ({ x: at, y: roomsOwed }))
  return steps(changes, Math.max(to - DAY_MS, peakAt), to)
}

/** The line breaks where the homeserver was not being read. */
export function withGaps(points: readonly PlotPoint[], unseen: readonly TimeSpan[]): Sample[] {
  const seen = points.filter(({ x }) => !unseen.some(({ from, to }) => from < x && x < to))
  const edges = unseen.flatMap(({ from, to }): Sample[] => {
    const resumes = seen.some(({ x }) => x > to) && points.findLast(({ x }) => x <= to)
    return [{ x: from, y: null }, ...(resumes ? [{ x: to, y: resumes.y }] : [])]
  })
  return [...seen, ...edges].sort((a, b) => a.x - b.x)
}
