import { isFailing, isNever, NEVER_LABEL, stateOf } from '../../../shared/homeserver/state.ts'
import type { Backoff, OwedSample } from '../../../shared/homeserver/types.ts'
import { INTERVAL_BINS, intervalBin } from '../../charts/interval-bins.ts'
import type { Point } from '../../charts/series.ts'

const MAX_POINTS = 240

const BINS = [...INTERVAL_BINS, { label: 'Never', title: NEVER_LABEL }]
const NEVER_BIN = BINS.length - 1

/** The bar of the histogram that a destination is counted in. Null for a healthy one. */
export function binOf(backoff: Backoff): number | null {
  if (!isFailing(backoff)) return null
  return isNever(backoff.retryIntervalMs) ? NEVER_BIN : intervalBin(backoff.retryIntervalMs)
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

export function owedChanges(samples: readonly OwedSample[]): Point[] {
  return samples.map(({ at, roomsOwed }) => ({ x: at, y: roomsOwed }))
}
