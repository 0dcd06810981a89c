import { displayedOutcomeOf } from '../history/assessment.ts'
import type { Timeline, TimelineEntry } from './timeline.ts'

export const PHASES = ['resolving', 'connecting', 'sending'] as const

export const CELL_STATES = [
  'queued',
  ...PHASES,
  'reachable',
  'impaired',
  'throttled',
  'unreachable',
  'deferred',
  'not-tried',
] as const
export type CellState = (typeof CELL_STATES)[number]

/** A sweep at one instant. The live view and the replay draw nothing else. */
export interface SweepFrame {
  timeline: Timeline
  atMs: number
  /** In queue order. */
  states: CellState[]
  counts: Record<CellState, number>
}

/** A frame depends on no earlier frame, so seeking costs the same as playing. */
export function frameAt(timeline: Timeline, instantMs: number): SweepFrame {
  const atMs = Math.min(Math.max(0, instantMs), timeline.durationMs)
  const waiting = !timeline.live && atMs === timeline.durationMs ? 'not-tried' : 'queued'
  const states = timeline.entries.map((entry) => stateAt(entry, atMs) ?? waiting)
  const counts = Object.fromEntries(CELL_STATES.map((state) => [state, 0])) as SweepFrame['counts']
  for (const state of states) counts[state]++
  return { timeline, atMs, states, counts }
}

function stateAt({ destination, startMs, connectMs, sendMs, endMs }: TimelineEntry, atMs: number): CellState | null {
  if (atMs >= endMs) return displayedOutcomeOf(destination)
  if (atMs >= sendMs) return 'sending'
  if (atMs >= connectMs) return 'connecting'
  if (atMs >= startMs) return 'resolving'
  return destination.outcome === 'deferred' ? 'deferred' : null
}

export function inFlight({ counts }: SweepFrame): number {
  return counts.resolving + counts.connecting + counts.sending
}

/** Whether a server's result is known at a frame's instant. */
export function isSettled({ destination, endMs }: TimelineEntry, { atMs }: SweepFrame): boolean {
  return endMs <= atMs || destination.outcome === 'deferred'
}

/** The nearest instant after, or before, `atMs` at which some server changes state. */
export function stepFrom(timeline: Timeline, atMs: number, direction: 1 | -1): number {
  let nearestMs = direction === 1 ? timeline.durationMs : 0
  for (const { startMs, connectMs, sendMs, endMs } of timeline.entries) {
    for (const ms of [startMs, connectMs, sendMs, endMs]) {
      if ((ms - atMs) * direction > 0 && (nearestMs - ms) * direction > 0) nearestMs = ms
    }
  }
  return nearestMs
}
