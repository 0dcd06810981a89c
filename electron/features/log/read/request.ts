import { isMembership, type Incident } from '../incident.ts'
import { roomIn, routeOf } from './paths.ts'
import type { Entry } from './scanner.ts'

/** An incident, with what counting it needs. */
export interface Joined extends Incident {
  /** The number that its request keeps through its retries. */
  id: number | null
  /** The last layer that logged it. Beyond the first, Synapse has given the request up. */
  layer: number
  intervalMs: number | null
  /** A later line showed it to be no failure, as where an older route was tried next, and worked. */
  isWithdrawn: boolean
}

/** What the lines of one request have said so far. */
export interface Request {
  at: number | null
  /** Its own requests to other servers that failed. */
  made: Joined[]
  /** The last of those, unless one has worked since. */
  lastFailed: Joined | null
  /** What it was itself answered. */
  answer: Joined | null
  /** The server that sent it, or that it last asked. */
  other: string
  /** The line that marked a server as up. */
  mark: Entry | null
}

export const blankRequest = (at: number | null): Request => ({
  at,
  made: [],
  lastFailed: null,
  answer: null,
  other: '',
  mark: null,
})

export function incidentOf(way: Incident['way'], server: string, entry: Entry, path = ''): Joined {
  const route = routeOf(path)
  return {
    way,
    server,
    at: entry.at,
    route,
    method: '',
    path,
    room: isMembership(route) ? roomIn(path) : null,
    status: null,
    error: '',
    cause: null,
    words: '',
    agent: null,
    wellKnown: '',
    blockedAddress: null,
    hasAsked: way === 'out',
    isPassedOver: false,
    quotes: [entry],
    id: null,
    layer: 0,
    intervalMs: null,
    isWithdrawn: false,
  }
}
