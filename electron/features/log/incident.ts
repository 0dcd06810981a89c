import { serverIn } from '../../../shared/basics/server-name.ts'
import { percentDecode } from '../../../shared/basics/text.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'

/** One failed request or refused event, put together from all of its log lines. */
export interface Incident {
  /**
   * - `outbound`, `inbound`: a request that this server sent, or received.
   * - `outbound-event`, `inbound-event`: an event that was refused inside a transaction that got 200.
   * - `local`: this server failed the action itself, such as a user's join.
   */
  direction: 'outbound' | 'inbound' | 'outbound-event' | 'inbound-event' | 'local'
  /** The other server. Empty where the log does not name it. */
  server: string
  at: number | null
  route: LoggedRoute
  method: string
  /** With its query. Empty where the log does not show it. */
  path: string
  room: string | null
  /** The alias by which a user asked for the room. */
  alias: string | null
  status: number | null
  /** The error from Synapse's HTTP client, or from a traceback. */
  error: string
  /** The code that `error` indicates by itself. */
  cause: Code | null
  /** The reason that the refusing homeserver gave. */
  reason: string
  /** The User-Agent of the inbound request or of the client. */
  agent: string | null
  /** The error from the last fetch of the server's .well-known. Empty if there was none. */
  wellKnownError: string
  /** The address that ip_range_blacklist removed from the DNS result. */
  blockedAddress: string | null
  /** A request went to another server. A user's join can fail before that, for example on a rate limit. */
  wasSent: boolean
  /** Synapse tried the next server for this join. It does that only after a homeserver's refusal. */
  triedNextServer: boolean
  quotes: QuotedLine[]
}

/** A log line, as evidence. */
export interface QuotedLine {
  /** Null where only one file was read. */
  file: string | null
  line: number
  request: string
  message: string
}

/** How far an outbound request got. Each step implies that the steps before it worked. */
export const PROGRESS = { none: 0, address: 1, connection: 2, response: 3, accepted: 4 } as const
export type RequestProgress = (typeof PROGRESS)[keyof typeof PROGRESS]

/** Orders a log's entries: the time in microseconds, plus 1 for each entry with the same time or none. 0 is never. */
export type LogTime = number

export const logTimeOf = (at: number): LogTime => at * 1000

/** How long Synapse retries one transaction, with a margin. */
export const RETRY_WINDOW: LogTime = logTimeOf(15 * MINUTE_MS)

/** A line without a time counts as close to any other. */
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

/** The server of the user or the alias in a query. Synapse answers that with 400, unless the server is itself. */
export function subjectOfQuery(path: string): string | null {
  const id = /^\/_matrix\/federation\/v1\/query\/(?:profile\?user_id|directory\?room_alias)=([^&]+)/.exec(path)?.[1]
  return id === undefined ? null : serverIn(percentDecode(id))
}

/** The first server that a client's request names: a `via`, or the server of an alias or a user ID. */
export function serverAskedFor(path: string): string {
  const [, via, ofId] = /[?&](?:via|server_name)=([^&]+)|[/=][@#][^:/]*:([^/?&]+)/.exec(percentDecode(path)) ?? []
  return via ?? ofId ?? ''
}
