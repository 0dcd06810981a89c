import { untroubled } from '../network.ts'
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
  /** The attempts started in each second that had any. */
  pace: { atMs: number; starts: number }[]
  /** When the sweep waited for this computer's network. */
  pauses: { fromMs: number; toMs: number; code: string }[]
}

/** Longer than the slowest pace leaves between two starts, so only a stopped sweep is idle for this long. */
const STOP_MS = 15 * SECOND_MS

/**
 * Puts a report on a clock that starts at 0 and stands still between a cancel and a resume.
 * `now` is where a running sweep's timeline ends.
 */
export function timelineOf(
  {
    sweep,
    destinations,
    network = untroubled(),
  }: Pick<SweepReport, 'sweep' | 'destinations'> & Partial<Pick<SweepReport, 'network'>>,
  now = sweep.startedAt,
): Timeline {
  const live = sweep.status === 'running'
  const zero = sweep.startedAt
  const tracks = destinations.map((destination) => trackOf(destination, zero))
  const started = tracks.filter((track) => track.startMs < Infinity)
  const pace = network.pace.map(({ at, starts }) => ({ atMs: Math.max(0, at - zero), starts }))
  const pauses = network.pauses.map(({ from, to, code }) => ({
    fromMs: Math.max(0, from - zero),
    toMs: Math.max(0, from - zero, (to ?? (live ? now : from)) - zero),
    code,
  }))
  const busy = [
    ...started.map(({ startMs, endMs }) => ({ fromMs: startMs, toMs: endMs })),
    ...pace.map(({ atMs }) => ({ fromMs: atMs, toMs: atMs })),
    ...pauses,
  ]

  const { busyUntilMs, withoutStops } = stopsIn(busy)
  let durationMs = 0
  for (const track of started) {
    const stoppedMs = track.startMs - withoutStops(track.startMs)
    track.startMs -= stoppedMs
    track.connectMs -= stoppedMs
    track.sendMs -= stoppedMs
    track.endMs -= stoppedMs
    durationMs = Math.max(durationMs, lastKnownMs(track))
  }
  for (const second of pace) second.atMs = withoutStops(second.atMs)
  for (const pause of pauses) {
    Object.assign(pause, { fromMs: withoutStops(pause.fromMs), toMs: withoutStops(pause.toMs) })
    durationMs = Math.max(durationMs, pause.toMs)
  }
  if (live && now - zero - busyUntilMs <= STOP_MS) durationMs = Math.max(durationMs, withoutStops(now - zero))
  return { tracks, durationMs, live, pace, pauses }
}

/** Finds the gaps in which a sweep was stopped. */
function stopsIn(busy: { fromMs: number; toMs: number }[]) {
  const stops: { endMs: number; lengthMs: number }[] = []
  let busyUntilMs = 0
  for (const { fromMs, toMs } of busy.sort((a, b) => a.fromMs - b.fromMs)) {
    if (fromMs - busyUntilMs > STOP_MS) stops.push({ endMs: fromMs, lengthMs: fromMs - busyUntilMs })
    busyUntilMs = Math.max(busyUntilMs, toMs)
  }
  const withoutStops = (ms: number) =>
    stops.reduce((rest, stop) => (stop.endMs <= ms ? rest - stop.lengthMs : rest), ms)
  return { busyUntilMs, withoutStops }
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
