import type { Realm } from '../app/realm.ts'
import type { PairResult } from '../between/result.ts'
import type { CheckResult } from '../check/result.ts'
import type { BriefAttempt } from '../history/assessment.ts'
import type { Destination } from '../homeserver/destination.ts'
import type { ConnectionStatus, Homeserver } from '../homeserver/homeserver.ts'
import type { OutboundResult } from '../homeserver/outbound-result.ts'
import type { Reset } from '../homeserver/resets.ts'
import type { MassFailure } from '../homeserver/summary.ts'
import type { LogResult } from '../log/result.ts'
import type { RoomResult } from '../room/result.ts'
import type { WatchedHomeserver, WatchedServer } from '../watch/status.ts'

/** All that is known of a server. Its name is in lower case. The lists may be in any order. */
export interface ServerFacts {
  server: string
  realm: Realm
  now: number
  checks: readonly CheckResult[]
  /** By checks, sweeps and the watch. */
  attempts: readonly BriefAttempt[]
  /** The same two lists for another server. */
  testsOf: (server: string) => Pick<ServerFacts, 'checks' | 'attempts'>
  /** The tests between it and another server. */
  pairs: readonly PairResult[]
  /** With this server at either end. */
  requests: readonly AskedRequest[]
  rooms: readonly RoomResult[]
  log: OpenedLog | null
  watched: WatchedServer | null
  /** The user's homeservers, signed in or not, of which this server may be one. The one on screen comes first. */
  homeservers: readonly HomeserverFacts[]
}

/** A request that one of the user's homeservers was asked to send to another server. */
export interface AskedRequest extends Pick<OutboundResult, 'status' | 'detail'> {
  from: string
  to: string
  at: number
}

export interface OpenedLog extends Pick<LogResult, 'server' | 'findings'> {
  openedAt: number
}

export interface HomeserverFacts extends Pick<Homeserver, 'id' | 'polledAt' | 'wokeAt'> {
  /** In lower case. */
  name: string
  status: ConnectionStatus
  watched: WatchedHomeserver | null
  /** What it has on one destination. */
  recordOf: (server: string) => BackoffRecord | null
  /** The destinations whose messages are not moving, the worst first. */
  undelivered: readonly Destination[]
  massFailure: MassFailure | null
}

export interface BackoffRecord {
  destination: Destination
  /** Its latest. */
  reset: Reset | undefined
}

export const isSignedIn = ({ status }: HomeserverFacts) => status.kind !== 'disconnected'

export const hasAdminOf = ({ homeservers }: ServerFacts, name: string | null) =>
  homeservers.some((one) => one.name === name && isSignedIn(one))

export const isUsersHomeserver = ({ homeservers }: ServerFacts, name: string) =>
  homeservers.some((one) => one.name === name)

/** The homeserver that the server is, if it is one of the user's. */
export function ownHomeserver({ homeservers, server }: ServerFacts): HomeserverFacts | undefined {
  const named = homeservers.filter(({ name }) => name === server)
  return named.find(isSignedIn) ?? named[0]
}

export const newestOf = <Item extends { at: number }>(items: readonly Item[]): Item | undefined =>
  items.reduce<Item | undefined>((newest, item) => (newest && newest.at > item.at ? newest : item), undefined)
