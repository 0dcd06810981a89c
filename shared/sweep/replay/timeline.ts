import type { StoredCode } from '../../findings/codes.ts'
import { untroubled } from '../network.ts'
import type { SweepDestination } from '../sweep.ts'
import { runningClock, stopsOf, type Timed } from './stops.ts'

/** One server's part in a sweep, in milliseconds on the sweep's own clock. What has not happened is at Infinity. */
export interface Track {
  destination: SweepDestination
  startMs: number
  connectMs: number
  sendMs: number
  endMs: number
}

export interface Timeline {
  /** In queue order. */
  tracks: Track[]
  durationMs: number
  /** The sweep is still running, so the timeline will grow. */
  live: boolean
  /** The attempts started in each second that had any. */
  pace: { atMs: number; starts: number }[]
  /** When the sweep waited for this computer's network. */
  pauses: { fromMs: number; toMs: number; code: StoredCode }[]
}

/**
 * Puts a report on a clock that starts at 0 and stands still while the sweep is stopped.
 * `now` is where a running sweep's timeline ends.
 */
export function timelineOf(report: Timed, now = report.sweep.startedAt): Timeline {
  const { sweep, destinations, network = untroubled() } = report
  const live = sweep.status === 'running'
  const msAt = runningClock(sweep.startedAt, stopsOf(report))
  const tracks = destinations.map((destination) => trackOf(destination, msAt))
  const pace = network.pace.map(({ at, starts }) => ({ atMs: msAt(at), starts }))
  const pauses = network.pauses.map(({ from, to, code }) => ({
    fromMs: msAt(from),
    toMs: msAt(Math.max(from, to ?? (live ? now : from))),
    code,
  }))

  let durationMs = live ? msAt(now) : 0
  for (const track of tracks) if (track.startMs < Infinity) durationMs = Math.max(durationMs, lastKnownMs(track))
  for (const { toMs } of pauses) durationMs = Math.max(durationMs, toMs)
  return { tracks, durationMs, live, pace, pauses }
}

/** A computer's clock can step back in the middle of an attempt. A track's times never do. */
function trackOf(destination: SweepDestination, msAt: (at: number) => number): Track {
  const after = (floorMs: number, at: number | null) => (at === null ? Infinity : Math.max(floorMs, msAt(at)))
  const startMs = after(0, destination.attemptedAt)
  const endMs = after(startMs, destination.finishedAt)
  const sendMs = Math.min(after(startMs, destination.sendingAt), endMs)
  const connectMs = Math.min(after(startMs, destination.connectingAt), sendMs)
  return { destination, startMs, connectMs, sendMs, endMs }
}

function lastKnownMs({ startMs, connectMs, sendMs, endMs }: Track): number {
  if (endMs < Infinity) return endMs
  if (sendMs < Infinity) return sendMs
  return connectMs < Infinity ? connectMs : startMs
}
