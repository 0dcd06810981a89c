import type { SweepDestination, SweepReport } from '../sweep.ts'
import { SECOND_MS } from '../../basics/time.ts'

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
}

/** Longer than the slowest pace leaves between two starts, so only a stopped sweep is idle for this long. */
const PAUSE_MS = 15 * SECOND_MS

/**
 * Puts a report on a clock that starts at 0 and stands still between a cancel and a resume.
 * `now` is where a running sweep's timeline ends.
 */
export function timelineOf({ sweep, destinations }: SweepReport, now = sweep.startedAt): Timeline {
  const live = sweep.status === 'running'
  const tracks = destinations.map((destination) => trackOf(destination, sweep.startedAt))
  const started = tracks.filter((track) => track.startMs < Infinity).sort((a, b) => a.startMs - b.startMs)

  let pausedMs = 0
  let busyUntilMs = 0
  let durationMs = 0
  for (const track of started) {
    if (track.startMs - busyUntilMs > PAUSE_MS) pausedMs += track.startMs - busyUntilMs
    busyUntilMs = Math.max(busyUntilMs, track.endMs)
    track.startMs -= pausedMs
    track.connectMs -= pausedMs
    track.sendMs -= pausedMs
    track.endMs -= pausedMs
    durationMs = Math.max(durationMs, lastKnownMs(track))
  }
  const nowMs = now - sweep.startedAt
  if (live && nowMs - busyUntilMs <= PAUSE_MS) durationMs = Math.max(durationMs, nowMs - pausedMs)
  return { tracks, durationMs, live }
}

/** A computer's clock can step back in the middle of an attempt. A track's times never do. */
function trackOf(destination: SweepDestination, zero: number): Track {
  const after = (floorMs: number, at: number | null) => (at === null ? Infinity : Math.max(floorMs, at - zero))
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
