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

function describeBackoff(destination: Destination, now: number): string {
  if (isNeverRetried(destination.retryIntervalMs)) return 'The homeserver will never try it again, until it is reset.'
  return {
    'backing-off': 'The homeserver is backing off from it.',
    due: 'It failed last time, and is tried again with the next event for it.',
    healthy: 'The homeserver is not backing off from it.',
  }[stateOf(destination, now)]
}

export function describeDestination(destination: Destination, now: number): string {
  const { rooms = 0, roomsOwed = 0 } = destination.count ?? {}
  const behind = `behind in ${formatCount(roomsOwed)} of ${plural(rooms, 'room')}`
  const catchUp = {
    untracked: '',
    uncounted: '',
    'caught-up': ' It is caught up.',
    waiting: ` It is ${behind}.`,
    queued: ` It is ${behind}, and waiting for its turn.`,
    'catching-up': ` It is still ${behind}.`,
    stalled: ` It is ${behind}, and stalled.`,
  }[catchUpStatus(destination)]
  return describeBackoff(destination, now) + catchUp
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

const isLongDead = (row: Destination, now: number) =>
  isFailing(row) && (row.failingSince ?? row.lastFailureAt ?? now) < now - LONG_DEAD_MS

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
    isTracked: destinations.some(({ position }) => position !== null),
  }
}

function describeBehind([first, ...others]: [Destination, ...Destination[]]): string {
  const names = listFirstFew([first, ...others].map(({ server }) => server))
  if (others.length > 0) return `${names} are owed messages.`
  return `${names} is owed messages in ${plural(undeliveredRoomsOf(first), 'room')}.`
}

function leadOf({ recent: [first, ...others], longDead, uncounted, isTracked }: BehindDestinations): string {
  if (first) return describeBehind([first, ...others])
  const soFar = uncounted > 0 ? ' so far' : ''
  if (longDead.length > 0) return `Only servers that have been ${LONG_DEAD} are owed messages${soFar}.`
  return isTracked ? `No server is owed messages${soFar}.` : 'The homeserver does not report who is owed messages.'
}

/** Names the destinations that are behind, and then says what that leaves out. */
export function summariseBehind(behind: BehindDestinations): { lead: string; rest: string } {
  const { recent, longDead, uncounted } = behind
  const dead =
    recent.length > 0
      ? `So ${longDead.length === 1 ? 'is 1 server that has' : `are ${formatCount(longDead.length)} servers that have`} been ${LONG_DEAD}.`
      : `That is ${listFirstFew(longDead.map(({ server }) => server))}.`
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

interface MassFailure {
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
    `${formatCount(failed)} of the ${formatCount(of)} destinations that worked began failing within one hour. ` +
    "The fault is probably this homeserver's own DNS or network, not theirs. " +
    'Mend that first, then triage to reset those that answer.'
  )
}
