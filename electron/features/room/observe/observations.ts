import type { Reach } from '../../../../shared/homeserver/reach.ts'
import type { ListedDestination } from '../../../../shared/homeserver/types.ts'
import type { RoomReference } from '../../../../shared/room/reference.ts'
import type { RoomFacts } from '../../../../shared/room/report.ts'
import type { SweepDestination } from '../../../../shared/sweep/sweep.ts'
import type { Membership } from '../../../core/homeserver-api/client-api.ts'
import type { Pair, Unsent } from '../../between/observe/observations.ts'
import type { Rehearsal } from './federation.ts'
import type { Summary } from './summary.ts'

/** Who asks about which room. */
export interface Inquirer {
  homeserver: string
  /** The homeserver's. Null where it could not be identified. */
  software: string | null
  userId: string
  isAdmin: boolean
  /** Why the admin API could not be used, where that is not simply that the user is no admin. */
  adminProblem: string | null
  hasKey: boolean
  reference: RoomReference
}

/** One server to join through. */
export interface Stop {
  server: string
  /** Both directions between the homeserver and it. Null where it is the homeserver itself. */
  pair: Pair | null
  summary: Summary
  /** Null where there was no key, or no response. */
  rehearsal: Rehearsal | null
}

/** An alias that led to no room. */
export interface DeadAlias extends Inquirer {
  kind: 'dead-alias'
  /** `unknown` is where the homeserver may not be asked, and the alias's own server did not tell. */
  answer: 'not-found' | 'failed' | 'unknown'
  /** Null where the alias is the homeserver's own. */
  pair: Pair | null
  /** Another way to what is probably the same room. */
  instead: Pick<RoomReference, 'room' | 'via'> | null
}

export interface Joining extends Inquirer {
  kind: 'joining'
  roomId: string
  membership: Membership
  joinedRooms: readonly string[]
  /** Those that the homeserver knows. Null where it does not say. */
  versions: readonly string[] | null
  isBlocked: boolean
  /** In the order that a join tries them. */
  stops: Stop[]
  /** Given too, but not tried. */
  untried: string[]
  /** Not given, and tried in search of a better link. */
  others: Stop[]
}

/** What the room's servers said of one message. */
export interface Traced {
  eventId: string
  /** The server that sent it, and those in the room at that time. Null where the homeserver does not show that. */
  origin: string | null
  present: ReadonlySet<string> | null
  answers: Map<string, { hasEvent: boolean | null; words: string }>
}

/** A room that the homeserver is in. What is last here fills as the diagnosis goes on. */
export interface Joined extends Inquirer {
  kind: 'joined'
  roomId: string
  /** `ban`, `join` and so on. Null where an admin looks at a room that is hidden from their own user. */
  membership: string | null
  facts: RoomFacts
  /** By server. */
  members: ReadonlyMap<string, number>
  localUsers: readonly string[]
  acl: { content: unknown; sender: string | null } | null
  federates: boolean
  tombstone: { successor: string | null; sender: string | null } | null
  /** The homeserver's destinations. Null without an admin's token. */
  rows: Map<string, ListedDestination> | null
  owed: Map<string, boolean>
  unsent: (Unsent & { server: string }) | null
  sweepId: number | null
  sweepNotices: readonly string[]
  tried: readonly SweepDestination[]
  reaches: Map<string, Reach>
  rehearsals: Map<string, Rehearsal>
  traced: Traced | null
  progress: 'running' | 'stopped' | 'complete'
}

export type SeenRoom = DeadAlias | Joining | Joined
