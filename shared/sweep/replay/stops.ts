import { SECOND_MS } from '../../basics/time.ts'
import type { SweepNetwork } from '../network.ts'
import type { Stop, SweepReport } from '../sweep.ts'

export type Timed = Pick<SweepReport, 'sweep' | 'destinations'> & { network?: SweepNetwork }

/** At any usual pace, a running sweep is never idle for this long. */
const GUESSED_STOP_MS = 15 * SECOND_MS

/** For a sweep that was stored without its stops, every long gap up to `until` is taken for one. */
export function stopsOf({ sweep, destinations, network }: Timed, until = sweep.startedAt): Stop[] {
  if (sweep.stops) return sweep.stops
  const busy = [
    ...destinations.flatMap(({ attemptedAt: from, finishedAt: to }) =>
      from === null ? [] : { from, to: to ?? Infinity },
    ),
    ...(network?.pace ?? []).map(({ at }) => ({ from: at, to: at })),
    ...(network?.pauses ?? []).map(({ from, to }) => ({ from, to: to ?? from })),
    { from: until, to: until },
  ]
  const stops: Stop[] = []
  let busyUntil = sweep.startedAt
  for (const { from, to } of busy.sort((a, b) => a.from - b.from)) {
    if (from - busyUntil > GUESSED_STOP_MS) stops.push({ from: busyUntil, to: from, guessed: true })
    busyUntil = Math.max(busyUntil, from, to)
  }
  return stops
}

/** Gives, for any time, how long the sweep had run by then. */
export function runningClock(startedAt: number, stops: readonly Stop[]): (at: number) => number {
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
export function runningTimeMs({ startedAt, finishedAt, stops }: SweepReport['sweep']): number | null {
  const known = (stops ?? []).filter(({ guessed }) => !guessed)
  return finishedAt === null ? null : runningClock(startedAt, known)(finishedAt)
}
