import type { ListedDestination } from '../../../shared/homeserver/destination.ts'
import type { OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import type { RoomReference } from '../../../shared/room/reference.ts'
import type { RoomFacts } from '../../../shared/room/result.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import type { AdminProblem } from '../../core/homeserver-api/admin-error.ts'
import type { Membership } from '../../core/homeserver-api/client-api.ts'
import type { ObservedPair, UnsentMessage } from '../between/observations.ts'
import type { MakeJoinResponse } from './make-join.ts'
import type { RoomSummary } from './observe/summary.ts'

/** The user, their homeserver, and the room that they asked about. */
export interface RoomRequest {
  homeserver: string
  /** The homeserver's. Null where it could not be identified. */
  software: string | null
  /** Nothing shows what it is or is not, so it may be Synapse. */
  showsNoSoftware?: boolean
  isFederationOff?: boolean
  userId: string
  isAdmin: boolean
  /** Why the admin API could not be used. */
  adminProblem: AdminProblem | null
  hasKey: boolean
  reference: RoomReference
}

/** One server to join through. */
export interface JoinCandidate {
  server: string
  /** Both directions between the homeserver and it. Null where it is the homeserver itself. */
  pair: ObservedPair | null
  summary: RoomSummary
  /** Null where there was no key, or no response. */
  makeJoin: MakeJoinResponse | null
}

/** An alias that led to no room. */
export interface UnresolvedAlias extends RoomRequest {
  kind: 'unresolved-alias'
  /** `unknown`: the homeserver may not be asked, and the alias's own server gave no clear answer. */
  answer: 'not-found' | 'failed' | 'unknown'
  /** Null where the alias is the homeserver's own. */
  pair: ObservedPair | null
  /** An alias that was seen to exist, and that differs only in its capitals or its server's name. */
  instead: Pick<RoomReference, 'room' | 'via'> | null
}

/** An alias that the directory did not resolve, but that a room lists as its own. */
export interface ListedAlias {
  roomId: string
  /** As the room spells it. */
  alias: string
  /** The rooms that list it too, and that no upgrade explains. */
  otherRooms: string[]
}

export interface ObservedJoin extends RoomRequest {
  kind: 'joining'
  roomId: string
  membership: Membership
  joinedRooms: readonly string[]
  /** The room versions that the homeserver supports. Null if it does not list them. */
  versions: readonly string[] | null
  isBlocked: boolean
  /** In the order that a join tries them. */
  candidates: JoinCandidate[]
  /** Given too, but not tried. */
  untried: string[]
  /** Not given, and tried in search of a better link. */
  alternatives: JoinCandidate[]
}

/** What the room's servers said of one message. */
export interface TracedMessage {
  eventId: string
  /** The server that sent it, and those in the room at that time. Null where the homeserver does not show that. */
  origin: string | null
  present: ReadonlySet<string> | null
  answers: Map<string, { hasEvent: boolean | null; detail: string }>
}

/** A room that the homeserver is in. The fields from `undelivered` on are filled in while the diagnosis runs. */
export interface ObservedJoinedRoom extends RoomRequest {
  kind: 'joined'
  roomId: string
  /** `ban`, `join` and so on. Null where an admin looks at a room that is hidden from their own user. */
  membership: string | null
  /** Set where only its own state says that this is the room of the alias. */
  listedAlias?: ListedAlias
  facts: RoomFacts
  /** By server. */
  members: ReadonlyMap<string, number>
  localUsers: readonly string[]
  acl: { content: unknown; sender: string | null } | null
  federates: boolean
  tombstone: { successor: string | null; sender: string | null } | null
  /** The homeserver's destinations. Null without an admin's token. */
  rows: Map<string, ListedDestination> | null
  /** By server: whether an event that was queued for it has not arrived. */
  undelivered: Map<string, boolean>
  /** A recent message that the federation sender has not even queued. */
  unsent: (UnsentMessage & { server: string }) | null
  sweepId: number | null
  sweepNotices: readonly string[]
  /** This computer's sweep of the room's servers. */
  tried: readonly SweepDestination[]
  outboundResults: Map<string, OutboundResult>
  makeJoins: Map<string, MakeJoinResponse>
  traced: TracedMessage | null
  progress: 'running' | 'stopped' | 'complete'
}

export type ObservedRoom = UnresolvedAlias | ObservedJoin | ObservedJoinedRoom
