import { formatCount, nameSome, plural } from '../basics/text.ts'
import { DAY_MS } from '../basics/time.ts'
import { catchUpStatus, isOwedRooms, roomsOwedOf } from './catch-up.ts'
import { isFailing } from './state.ts'
import type { Destination } from './types.ts'

/** Most of an old homeserver's failing destinations are gone for good, and would bury the few that matter. */
export const LONG_DEAD_MS = 30 * DAY_MS
export const LONG_DEAD = 'failing for over a month'

export interface Behind {
  /** Owed messages, and not long dead. The one that is owed most comes first. */
  recent: Destination[]
  longDead: Destination[]
  /** How many may yet turn out to be owed something. */
  uncounted: number
  /** False for a homeserver that reports no stream position at all. */
  isTracked: boolean
}

const isLongDead = (row: Destination, now: number) =>
  isFailing(row) && (row.failingSince ?? row.lastFailureAt ?? now) < now - LONG_DEAD_MS

export const isUncounted = (row: Destination) =>
  catchUpStatus(row) === 'uncounted' || (isFailing(row) && row.count === null)

export function whoIsBehind(destinations: readonly Destination[], now: number): Behind {
  const owed = destinations
    .filter(isOwedRooms)
    .sort((a, b) => roomsOwedOf(b) - roomsOwedOf(a) || (b.failingSince ?? 0) - (a.failingSince ?? 0))
  return {
    recent: owed.filter((row) => !isLongDead(row, now)),
    longDead: owed.filter((row) => isLongDead(row, now)),
    uncounted: destinations.filter(isUncounted).length,
    isTracked: destinations.some(({ position }) => position !== null),
  }
}

function areOwed([first, ...others]: [Destination, ...Destination[]]): string {
  const names = nameSome([first, ...others].map(({ server }) => server))
  if (others.length > 0) return `${names} are owed messages.`
  return `${names} is owed messages in ${plural(roomsOwedOf(first), 'room')}.`
}

function leadOf({ recent: [first, ...others], longDead, uncounted, isTracked }: Behind): string {
  if (first) return areOwed([first, ...others])
  const soFar = uncounted > 0 ? ' so far' : ''
  if (longDead.length > 0) return `Only servers that have been ${LONG_DEAD} are owed messages${soFar}.`
  return isTracked ? `No server is owed messages${soFar}.` : 'The homeserver does not report who is owed messages.'
}

/** Who is owed messages, by name, and then what that leaves out. */
export function summariseBehind(behind: Behind): { lead: string; rest: string } {
  const { recent, longDead, uncounted } = behind
  const dead =
    recent.length > 0
      ? `So ${longDead.length === 1 ? 'is 1 server that has' : `are ${formatCount(longDead.length)} servers that have`} been ${LONG_DEAD}.`
      : `That is ${nameSome(longDead.map(({ server }) => server))}.`
  const counting = `The rooms of ${plural(uncounted, 'destination')} have not been counted yet.`
  return {
    lead: leadOf(behind),
    rest: [longDead.length > 0 && dead, uncounted > 0 && counting].filter(Boolean).join(' '),
  }
}
