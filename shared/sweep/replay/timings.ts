import { frameAt } from './frame.ts'
import { milestones } from './series.ts'
import { timeSpent } from './tallies.ts'
import type { Timeline } from './timeline.ts'

export const TIMING_LABELS = {
  reached50Ms: '50% of live servers',
  reached90Ms: '90% of live servers',
  reached99Ms: '99% of live servers',
  durationMs: 'The whole sweep',
  deadMs: 'On dead servers, added up',
} as const

export type Timings = Record<keyof typeof TIMING_LABELS, number | null>

/** The figures by which two sweeps are compared. None is known while a sweep runs. */
export function timingsOf(timeline: Timeline): Timings {
  const [half, most, nearlyAll] = milestones(timeline)
  return {
    reached50Ms: half?.atMs ?? null,
    reached90Ms: most?.atMs ?? null,
    reached99Ms: nearlyAll?.atMs ?? null,
    durationMs: timeline.live ? null : timeline.durationMs,
    deadMs: timeline.live ? null : timeSpent(frameAt(timeline, Infinity)).deadMs,
  }
}
