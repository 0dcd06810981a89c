import { isFailing, isNever, stateOf } from '../../../shared/homeservers/state.ts'
import type { Backoff, BackoffChange, OwedSample, TotalsSample } from '../../../shared/homeservers/types.ts'
import { INTERVAL_BINS, intervalBin } from '../../charts/interval-bins.ts'
import type { Point } from '../../charts/series.ts'

const MAX_POINTS = 240

/** Failing destinations by interval, as `[backing off, due]`. "Never" has a bin of its own, where there is one. */
export function intervalHistogram(destinations: readonly Backoff[], now: number) {
  // "≤ 10 min" becomes "10m": the panel is a third of the window, and has room for no more.
  const bounded = INTERVAL_BINS.map(({ label, title }) => ({ label: label.replace(/≤ (\d+) (.).*/, '$1$2'), title }))
  const labels = [...bounded, { label: 'Never', title: 'Never, until reset' }]
  const bins = labels.map((bin) => ({ ...bin, value: [0, 0] as [number, number] }))
  for (const row of destinations.filter(isFailing)) {
    const bin = bins.at(isNever(row.retryIntervalMs) ? -1 : intervalBin(row.retryIntervalMs))
    if (bin) bin.value[stateOf(row, now) === 'due' ? 1 : 0]++
  }
  return bins.at(-1)?.value[0] ? bins : bins.slice(0, -1)
}

/** A series of changes between two times, thinned to what a chart can draw. It keeps peaks, and reaches both ends where it is known. */
export function steps(changes: readonly Point[], from: number, to: number): Point[] {
  const widthMs = (to - from) / MAX_POINTS || 1
  const before = changes.findLast(({ x }) => x <= from)
  const slots = new Map<number, { peak: Point; last: Point }>()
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

/** How many destinations were failing. Before the first reading, only the failures that still last are known. */
export function failingChanges(destinations: readonly Backoff[], totals: readonly TotalsSample[]): Point[] {
  const firstReadAt = totals[0]?.at ?? Infinity
  const starts = Float64Array.from(destinations.flatMap(({ failingSince }) => failingSince ?? [])).sort()
  const earlier = Array.from(
    starts.filter((at) => at < firstReadAt),
    (x, index) => ({ x, y: index + 1 }),
  )
  return [{ x: 0, y: 0 }, ...earlier, ...totals.map(({ at, failing }) => ({ x: at, y: failing }))]
}

export function owedChanges(samples: readonly OwedSample[]): Point[] {
  return samples.map(({ at, roomsOwed }) => ({ x: at, y: roomsOwed }))
}

/** Each interval at the time of the failure that set it. "Never" has no place on an axis. */
export function intervalCurve(changes: readonly BackoffChange[]): Point[] {
  return changes
    .filter((change) => isFailing(change) && !isNever(change.retryIntervalMs))
    .map((change) => ({ x: change.lastFailureAt ?? change.at, y: change.retryIntervalMs }))
    .sort((a, b) => a.x - b.x)
}

/** The periods in which a destination was failing. */
export function outages(changes: readonly BackoffChange[], now: number): { from: number; to: number }[] {
  const ends = new Map<number, number>()
  for (const [index, change] of changes.entries()) {
    if (isFailing(change)) ends.set(change.failingSince ?? change.at, changes[index + 1]?.at ?? now)
  }
  return Array.from(ends, ([from, to]) => ({ from, to }))
}
