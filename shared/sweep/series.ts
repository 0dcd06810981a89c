import { SECOND_MS } from '../basics/time.ts'
import type { PHASES } from './frame.ts'
import { isPartial } from './partial.ts'
import type { Timeline, TimelineEntry } from './timeline.ts'

export interface TimeSample {
  x: number
  y: number
}

export interface Milestone {
  percent: number
  /** How many live servers that is. */
  count: number
  atMs: number
}

const SAMPLES = 120

const isLive = (entry: TimelineEntry) => entry.destination.outcome === 'reachable' && entry.endMs < Infinity

/** How many of the spans contain each of evenly spaced instants. */
function occupancy(
  timeline: Timeline,
  fromMs: (entry: TimelineEntry) => number,
  toMs: (entry: TimelineEntry) => number,
): TimeSample[] {
  const stepMs = (timeline.durationMs || 1) / SAMPLES
  const sampleOf = (ms: number) => (ms > timeline.durationMs ? SAMPLES + 1 : Math.min(SAMPLES, Math.ceil(ms / stepMs)))
  const changes = new Int32Array(SAMPLES + 2)
  const change = (sample: number, by: number) => (changes[sample] = (changes[sample] ?? 0) + by)
  for (const entry of timeline.entries) {
    change(sampleOf(fromMs(entry)), 1)
    change(sampleOf(toMs(entry)), -1)
  }
  let y = 0
  return Array.from(changes.subarray(0, SAMPLES + 1), (by, sample) => ({
    x: Math.min(sample * stepMs, timeline.durationMs || 1),
    y: (y += by),
  }))
}

export function reachedSeries(timeline: Timeline): TimeSample[] {
  return occupancy(
    timeline,
    (entry) => (isLive(entry) ? entry.endMs : Infinity),
    () => Infinity,
  )
}

export function inFlightSeries(timeline: Timeline): Record<(typeof PHASES)[number], TimeSample[]> {
  const [start, connect, send, end] = [
    (entry: TimelineEntry) => entry.startMs,
    (entry: TimelineEntry) => entry.connectMs,
    (entry: TimelineEntry) => entry.sendMs,
    (entry: TimelineEntry) => entry.endMs,
  ] as const
  return {
    resolving: occupancy(timeline, start, connect),
    connecting: occupancy(timeline, connect, send),
    sending: occupancy(timeline, send, end),
  }
}

/** Starts a second, averaged where the sweep is long. None for a sweep that was stored without its pace. */
export function paceSeries({ pace, durationMs }: Timeline): TimeSample[] {
  if (pace.length === 0) return []
  const stepMs = Math.ceil(durationMs / SAMPLES / SECOND_MS || 1) * SECOND_MS
  const steps = Array.from({ length: Math.floor(durationMs / stepMs) + 1 }, (_, step) => ({ x: step * stepMs, y: 0 }))
  for (const { atMs, starts } of pace) {
    const step = steps[Math.min(steps.length - 1, Math.floor(atMs / stepMs))]
    if (step) step.y += (starts * SECOND_MS) / stepMs
  }
  // Each value applies to its whole step.
  return steps.flatMap(({ x, y }) => [
    { x, y },
    { x: Math.min(x + stepMs - 1, durationMs), y },
  ])
}

/** When 50, 90 and 99% of the live servers had answered. None for a partial sweep, which leaves open how many are live. */
export function milestones(timeline: Timeline, isTimed = !isPartial(timeline.sweep)): Milestone[] {
  if (!isTimed) return []
  const times = Float64Array.from(timeline.entries.filter(isLive), (entry) => entry.endMs).sort()
  return [50, 90, 99].flatMap((percent) => {
    const count = Math.ceil((times.length * percent) / 100)
    const atMs = times[count - 1]
    return atMs === undefined ? [] : [{ percent, count, atMs }]
  })
}
