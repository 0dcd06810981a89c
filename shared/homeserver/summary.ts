import { formatCount, listFirstFew, plural } from '../basics/text.ts'
import { DAY_MS, HOUR_MS } from '../basics/time.ts'
import { catchUpStatus, hasUndeliveredRooms, undeliveredRoomsOf } from './catch-up.ts'
import { countStates, isFailing, isNeverRetried, stateOf, type Backoff, type Destination } from './destination.ts'

/** Who a homeserver is backing off from, in a sentence. */
export function summariseBackoff(destinations: readonly Backoff[], now: number): string {
  const { 'backing-off': backingOff, due } = countStates(destinations, now)
  const all = plural(destinations.length, 'destination')
  const dueWords = `${due === 1 ? 'is' : 'are'} due for a retry`
  if (destinations.length === 0) return 'There are no destinations.'
  if (backingOff + due === 0) return `Not backing off from any of ${all}.`
  if (backingOff === 0) return `${formatCount(due)} of ${all} failed last time, and ${dueWords}.`
  const more = due > 0 ? `, and ${formatCount(due)} more ${dueWords}` : ''
  return `Backing off from ${formatCount(backingOff)} of ${all}${more}.`
}

/** One destination's backoff and catch-up. */
export function describeDestination(destination: Destination, now: number): string {
  return `${describeBackoff(destination, now)} ${describeBacklog(destination)}`.trimEnd()
}

function describeBackoff(destination: Destination, now: number): string {
  const { server } = destination
  if (isNeverRetried(destination.retryIntervalMs))
    return `Your homeserver will not try ${server} again until you reset the backoff.`
  return {
    'backing-off': `Your homeserver is backing off from ${server}.`,
    due: `The last request to ${server} failed. Your homeserver tries again when it has something to send.`,
    healthy: `Your homeserver is not backing off from ${server}.`,
  }[stateOf(destination, now)]
}

export const KEYS_MAY_WAIT = 'No room messages are waiting, but encryption keys may be.'

function describeBacklog(destination: Destination): string {
  const { rooms = 0, roomsOwed = 0 } = destination.count ?? {}
  const undelivered = `Messages are undelivered in ${formatCount(roomsOwed)} of ${plural(rooms, 'room')}`
  return {
    untracked: '',
    uncounted: '',
    'caught-up': 'No room messages are waiting.',
    waiting: roomsOwed > 0 ? `${undelivered}.` : KEYS_MAY_WAIT,
    queued: `${undelivered}, and the destination is waiting for its turn.`,
    'catching-up': `${undelivered}, and the destination is catching up.`,
    stalled: `${undelivered}, and delivery has stalled.`,
  }[catchUpStatus(destination)]
}

/** Most of an old homeserver's failing destinations are gone for good, and would bury the few that matter. */
export const LONG_DEAD_MS = 30 * DAY_MS
export const LONG_DEAD = 'failing for over a month'

interface BehindDestinations {
  /** Behind, and not long dead. The one with the most undelivered rooms comes first. */
  recent: Destination[]
  longDead: Destination[]
  /** How many may yet turn out to be behind. */
  uncounted: number
  /** False for a homeserver that reports no stream position at all. */
  isTracked: boolean
}

/** An old row has no `failure_ts`. Its interval doubles, so it has been failing for about that long. */
export const failingForMs = ({ failingSince, lastFailureAt, retryIntervalMs }: Backoff, now: number) =>
  now - (failingSince ?? (lastFailureAt ?? now) - retryIntervalMs)

const isLongDead = (row: Destination, now: number) => isFailing(row) && failingForMs(row, now) > LONG_DEAD_MS

export const isUncounted = (row: Destination) =>
  catchUpStatus(row) === 'uncounted' || (isFailing(row) && row.count === null)

export function whoIsBehind(destinations: readonly Destination[], now: number): BehindDestinations {
  const undelivered = destinations
    .filter(hasUndeliveredRooms)
    .sort((a, b) => undeliveredRoomsOf(b) - undeliveredRoomsOf(a) || (b.failingSince ?? 0) - (a.failingSince ?? 0))
  return {
    recent: undelivered.filter((row) => !isLongDead(row, now)),
    longDead: undelivered.filter((row) => isLongDead(row, now)),
    uncounted: destinations.filter(isUncounted).length,
    isTracked: destinations.length === 0 || destinations.some(({ position }) => position !== null),
  }
}

function describeBehind([first, ...others]: [Destination, ...Destination[]]): string {
  const names = listFirstFew([first, ...others].map(({ server }) => server))
  if (others.length > 0) return `Messages to ${names} are undelivered.`
  return `Messages to ${names} are undelivered in ${plural(undeliveredRoomsOf(first), 'room')}.`
}

function leadOf({ recent: [first, ...others], longDead, uncounted, isTracked }: BehindDestinations): string {
  if (first) return describeBehind([first, ...others])
  const soFar = uncounted > 0 ? ', so far' : ''
  if (longDead.length > 0) return `Messages are undelivered only to servers that have been ${LONG_DEAD}${soFar}.`
  return isTracked
    ? `No room messages are undelivered${soFar}.`
    : 'Your homeserver does not report which messages are undelivered.'
}

/** Names the destinations that are behind, and then says what that leaves out. */
export function summariseBehind(behind: BehindDestinations): { lead: string; rest: string } {
  const { recent, longDead, uncounted } = behind
  const dead =
    recent.length > 0
      ? `Messages are also undelivered to ${plural(longDead.length, 'server that has', 'servers that have')} been ${LONG_DEAD}.`
      : `Affected: ${listFirstFew(longDead.map(({ server }) => server))}.`
  const counting = `The rooms of ${plural(uncounted, 'destination')} have not been counted yet.`
  return {
    lead: leadOf(behind),
    rest: [longDead.length > 0 && dead, uncounted > 0 && counting].filter(Boolean).join(' '),
  }
}

/** A destination shows a failure only once it is tried, so one outage spreads over some time. */
const MASS_FAILURE_WINDOW_MS = HOUR_MS
const MASS_FAILURE_SHARE = 0.8
const MASS_FAILURE_MIN = 5

export interface MassFailure {
  at: number
  failed: number
  /** How many worked until then. Those that were already dead say nothing either way. */
  of: number
}

/** The hour in which nearly every working destination began to fail, if there is one. */
export function findMassFailure(destinations: readonly Backoff[]): MassFailure | null {
  const failing = destinations.filter(isFailing)
  const healthy = destinations.length - failing.length
  const starts = Float64Array.from(failing.flatMap(({ failingSince }) => failingSince ?? [])).sort()
  let largest: MassFailure | null = null
  let end = 0
  for (const [index, at] of starts.entries()) {
    while ((starts[end] ?? Infinity) <= at + MASS_FAILURE_WINDOW_MS) end++
    const burst = { at, failed: end - index, of: healthy + starts.length - index }
    if (
      burst.failed >= Math.max(MASS_FAILURE_MIN, MASS_FAILURE_SHARE * burst.of) &&
      burst.failed > (largest?.failed ?? 0)
    )
      largest = burst
  }
  return largest
}

export function describeMassFailure({ failed, of }: MassFailure): string {
  return (
    `${formatCount(failed)} of ${formatCount(of)} working destinations began failing within one hour. ` +
    "The cause is probably your homeserver's own DNS or network. " +
    'Fix that first. Then run a triage to reset the destinations that answer.'
  )
}
