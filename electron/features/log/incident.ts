import type { Code } from '../../../shared/findings/codes.ts'

/** What a request was for. `keys` are a server's, and `devices` a user's. A `join` may be a knock or a leave too. */
export type Route = 'send' | 'join' | 'invite' | 'keys' | 'devices' | 'media' | 'other'

/** One entry of a log, as evidence. */
export interface Quote {
  /** Null where only one file was read. */
  file: string | null
  line: number
  request: string
  message: string
}

/** Something that went wrong, from all the lines that its request left. */
export interface Incident {
  /**
   * - `out`, `in`: a request that this server made, or received.
   * - `event-out`, `event-in`: an event refused inside a transaction that got 200.
   * - `local`: what this server gave up by itself, such as a user's join.
   */
  way: 'out' | 'in' | 'event-out' | 'event-in' | 'local'
  /** The other server. Empty where the log does not name it. */
  server: string
  at: number | null
  route: Route
  method: string
  /** With its query. Empty where the log does not show it. */
  path: string
  room: string | null
  status: number | null
  /** As Synapse's HTTP client, or a traceback, words it. */
  error: string
  /** What `error` alone shows. */
  cause: Code | null
  /** The reason that the refusing homeserver gave. */
  words: string
  /** The User-Agent of the request that came in. */
  agent: string | null
  /** Why the server's .well-known was of no use, the last time that it was fetched. */
  wellKnown: string
  /** The address that ip_range_blacklist took out of the lookup that then failed. */
  blockedAddress: string | null
  /** Another server was asked. A user's join can also fail before that, as for a rate limit. */
  hasAsked: boolean
  /** A join went on to the next server, as it does only where this one is a homeserver that cannot help. */
  isPassedOver: boolean
  quotes: Quote[]
}

/** How far a request got. Each stage shows that those before it work. */
export const REACH = { nowhere: 0, address: 1, connection: 2, answer: 3, accepted: 4 } as const
export type Reach = (typeof REACH)[keyof typeof REACH]

export const isMembership = (route: Route) => route === 'join' || route === 'invite'
