import { serverIn } from '../../../shared/basics/server-name.ts'
import { percentDecode } from '../../../shared/basics/text.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'

/** Something that went wrong, from all the lines that its request left. */
export interface Incident {
  /**
   * - `out`, `in`: a request that this server made, or received.
   * - `event-out`, `event-in`: an event refused inside a transaction that got 200.
   * - `local`: what this server gave up by itself, such as a user's join.
   */
  direction: 'out' | 'in' | 'event-out' | 'event-in' | 'local'
  /** The other server. Empty where the log does not name it. */
  server: string
  at: number | null
  route: LoggedRoute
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
  wellKnownError: string
  /** The address that ip_range_blacklist took out of the lookup that then failed. */
  blockedAddress: string | null
  /** Another server was asked. A user's join can also fail before that, as for a rate limit. */
  wasSent: boolean
  /** A join went on to the next server, as it does only where this one is a homeserver that cannot help. */
  triedNextServer: boolean
  quotes: QuotedLine[]
}

/** One entry of a log, as evidence. */
export interface QuotedLine {
  /** Null where only one file was read. */
  file: string | null
  line: number
  request: string
  message: string
}

/** How far a request got. Each stage shows that those before it work. */
export const STAGE = { nowhere: 0, address: 1, connection: 2, answer: 3, accepted: 4 } as const
export type RequestStage = (typeof STAGE)[keyof typeof STAGE]

/** A place in the order of events: the time in microseconds, which lines of one time or of none count up. 0 is never. */
export type LogTime = number

export const logTimeOf = (at: number): LogTime => at * 1000

/** How long Synapse goes on retrying one transaction, with room to spare. */
export const RETRY_WINDOW: LogTime = logTimeOf(15 * MINUTE_MS)

/** A line without a time is near every other. */
export const isWithin = (ms: number, a: number | null, b: number | null) =>
  a === null || b === null || Math.abs(a - b) < ms

/** What a request was for. `keys` are a server's, and `devices` a user's. A `join` may be a knock or a leave too. */
export type LoggedRoute = 'send' | 'join' | 'invite' | 'keys' | 'devices' | 'media' | 'other'

export const isMembership = (route: LoggedRoute) => route === 'join' || route === 'invite'

const ROUTES: [LoggedRoute, RegExp][] = [
  ['send', /\/v1\/send\//],
  ['join', /\/(?:make|send)_(?:join|leave|knock)\/|\/client\/\w+\/(?:join\/|knock\/|rooms\/[^/]+\/join\b)/],
  ['invite', /\/v\d\/invite\/|\/client\/\w+\/rooms\/[^/]+\/invite\b/],
  ['keys', /\/key\/v2\/server/],
  ['devices', /\/v1\/user\/keys\//],
  ['media', /\/media\//],
]

/** What a request to another server, or a user's own, is for. */
export const routeOf = (path: string): LoggedRoute => ROUTES.find(([, pattern]) => pattern.test(path))?.[0] ?? 'other'

export const isClientPath = (path: string) => /^\/(?:_matrix\/client|_synapse)\//.test(path)

/** The room, or the alias, of a join or an invite. */
export function roomIn(path: string): string | null {
  const room = /(?:join|leave|knock|invite|rooms)\/((?:!|#|%2[13])[^/?]{1,400})/.exec(path)?.[1]
  return room === undefined ? null : percentDecode(room)
}

/** The server of the user who asks to join. */
export function joinerIn(path: string): string | null {
  const user = /\/make_(?:join|leave|knock)\/[^/]+\/([^/?]+)/.exec(path)?.[1]
  return user === undefined ? null : serverIn(percentDecode(user))
}

/** The first server that a user's request names: one to join through, or that of an alias or of another user. */
export function serverAskedFor(path: string): string {
  const [, via, ofId] = /[?&](?:via|server_name)=([^&]+)|[/=][@#][^:/]*:([^/?&]+)/.exec(percentDecode(path)) ?? []
  return via ?? ofId ?? ''
}
