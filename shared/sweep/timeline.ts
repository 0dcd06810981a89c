import { SECOND_MS } from '../basics/time.ts'
import type { StoredCode } from '../findings/codes.ts'
import {
  emptySweepNetwork,
  type Sweep,
  type SweepDestination,
  type SweepNetwork,
  type SweepResult,
  type SweepStop,
} from './sweep.ts'

/** One server's part in a sweep, in milliseconds on the sweep's own clock. What has not happened is at Infinity. */
export interface TimelineEntry {
  destination: SweepDestination
  startMs: number
  connectMs: number
  sendMs: number
  endMs: number
}

export interface Timeline {
  sweep: Sweep
  /** In queue order. */
  entries: TimelineEntry[]
  durationMs: number
  /** The sweep is still running, so the timeline will grow. */
  live: boolean
  /** The attempts started in each second that had any. */
  pace: { atMs: number; starts: number }[]
  /** When the sweep waited for this computer's network. */
  pauses: { fromMs: number; toMs: number; code: StoredCode }[]
}

type TimelineInput = Pick<SweepResult, 'sweep' | 'destinations'> & { network?: SweepNetwork }

/**
 * Puts a result on a clock that starts at 0 and stands still while the sweep is stopped.
 * `now` is where a running sweep's timeline ends.
 */
export function timelineOf(result: TimelineInput, now = result.sweep.startedAt): Timeline {
  const { sweep, destinations, network = emptySweepNetwork() } = result
  const live = sweep.status === 'running'
  const msAt = runningClock(sweep.startedAt, stopsOf(result))
  const entries = destinations.map((destination) => entryOf(destination, msAt))
  const pace = network.pace.map(({ at, starts }) => ({ atMs: msAt(at), starts }))
  const pauses = network.pauses.map(({ from, to, code }) => ({
    fromMs: msAt(from),
    toMs: msAt(Math.max(from, to ?? (live ? now : from))),
    code,
  }))

  let durationMs = live ? msAt(now) : 0
  for (const entry of entries) if (entry.startMs < Infinity) durationMs = Math.max(durationMs, lastKnownMs(entry))
  for (const { toMs } of pauses) durationMs = Math.max(durationMs, toMs)
  return { sweep, entries, durationMs, live, pace, pauses }
}

/** A computer's clock can step back in the middle of an attempt. An entry's times never do. */
function entryOf(destination: SweepDestination, msAt: (at: number) => number): TimelineEntry {
  const after = (floorMs: number, at: number | null) => (at === null ? Infinity : Math.max(floorMs, msAt(at)))
  const startMs = after(0, destination.attemptedAt)
  const endMs = after(startMs, destination.finishedAt)
  const sendMs = Math.min(after(startMs, destination.sendingAt), endMs)
  const connectMs = Math.min(after(startMs, destination.connectingAt), sendMs)
  return { destination, startMs, connectMs, sendMs, endMs }
}

function lastKnownMs({ startMs, connectMs, sendMs, endMs }: TimelineEntry): number {
  if (endMs < Infinity) return endMs
  if (sendMs < Infinity) return sendMs
  return connectMs < Infinity ? connectMs : startMs
}

/** At any usual pace, a running sweep is never idle for this long. */
const GUESSED_STOP_MS = 15 * SECOND_MS

/** For a sweep that was stored without its stops, every long gap up to `until` counts as a stop. */
export function stopsOf({ sweep, destinations, network }: TimelineInput, until = sweep.startedAt): SweepStop[] {
  if (sweep.stops) return sweep.stops
  const busy = [
    ...destinations.flatMap(({ attemptedAt: from, finishedAt: to }) =>
      from === null ? [] : { from, to: to ?? Infinity },
    ),
    ...(network?.pace ?? []).map(({ at }) => ({ from: at, to: at })),
    ...(network?.pauses ?? []).map(({ from, to }) => ({ from, to: to ?? from })),
    { from: until, to: until },
  ]
  const stops: SweepStop[] = []
  let busyUntil = sweep.startedAt
  for (const { from, to } of busy.sort((a, b) => a.from - b.from)) {
    if (from - busyUntil > GUESSED_STOP_MS) stops.push({ from: busyUntil, to: from, guessed: true })
    busyUntil = Math.max(busyUntil, from, to)
  }
  return stops
}

/** Gives, for any time, how long the sweep had run by then. */
export function runningClock(startedAt: number, stops: readonly SweepStop[]): (at: number) => number {
  // A computer's clock can be set back, so stops may overlap or end before they begin.
  let last = { from: startedAt, to: startedAt, ranMs: 0 }
  const ordered = [last]
  for (const stop of stops.toSorted((a, b) => a.from - b.from)) {
    const from = Math.max(stop.from, last.to)
    last = { from, to: Math.max(stop.to, from), ranMs: last.ranMs + from - last.to }
    ordered.push(last)
  }

  return (at) => {
    let [low, high] = [0, ordered.length - 1]
    while (low < high) {
      const middle = Math.ceil((low + high) / 2)
      if ((ordered[middle] ?? last).from <= at) low = middle
      else high = middle - 1
    }
    const { to, ranMs } = ordered[low] ?? last
    return ranMs + Math.max(0, at - to)
  }
}

/** From a sweep's start to its end, less the stops that are known. Null if it has no end. */
export function runningTimeMs({ startedAt, finishedAt, stops }: Sweep): number | null {
  const known = (stops ?? []).filter(({ guessed }) => !guessed)
  return finishedAt === null ? null : runningClock(startedAt, known)(finishedAt)
}
