import type { Clock } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import type { BackoffPolicy } from '../backoff/policy.ts'
import type { BackoffResult } from '../backoff/schedule.ts'

export const MAX_PDUS_PER_TRANSACTION = 50
export const MAX_EDUS_PER_TRANSACTION = 100

/** A room event, as far as sending cares. */
export interface Pdu {
  eventId: string
  roomId: string
  origin: string
  /** Its place among all of this homeserver's events, from 1. */
  streamOrdering: number
  /** The servers in the room at this point of its history. */
  servers: readonly string[]
  /** Such as the rejection of an invite to a room that this server is not in. */
  outOfBand: boolean
}

export interface Edu {
  type: string
  content: unknown
  /** A queued EDU of the same type and key is replaced, as one typing notice replaces the last. */
  key?: string
}

export interface OutboundTransaction {
  id: number
  destination: string
  pdus: readonly Pdu[]
  edus: readonly Edu[]
}

/**
 * Sends one transaction, and calls `done` once, after it has returned. A callback rather than a promise,
 * so that a virtual clock can play a week without going through the event loop.
 */
export type TransactionTransport = (transaction: OutboundTransaction, done: (result: BackoffResult) => void) => void

/** What outlives a restart: Synapse's `destinations` and `destination_rooms` tables. */
export interface SenderStore {
  schedule(destination: string): Schedule | null
  setSchedule(destination: string, schedule: Schedule | null): void
  /** `last_successful_stream_ordering`; null until a PDU has been delivered. */
  position(destination: string): number | null
  setPosition(destination: string, streamOrdering: number): void
  /** Notes `pdu` as the newest of its room for this destination. */
  recordNewest(destination: string, pdu: Pdu): void
  newest(destination: string, roomId: string): Pdu | undefined
  /** Each room's newest PDU, where that is past the position. Oldest first. */
  undelivered(destination: string, limit: number): Pdu[]
  /** The destinations that have undelivered PDUs, by name. */
  behind(): string[]
}

/** What catch-up asks about a room. */
export interface RoomGraph {
  forwardExtremities(roomId: string): readonly Pdu[]
  isPartialState(roomId: string): boolean
  maySee(destination: string, pdu: Pdu): boolean
}

export interface SenderOptions {
  serverName: string
  clock: Clock
  /** A number in [0, 1), for the jitter of this destination's backoff. */
  random: (destination: string) => number
  policy: BackoffPolicy
  transport: TransactionTransport
  store: SenderStore
  rooms: RoomGraph
  /** The MSC4136 hint that seeds a destination's first schedule. */
  hintMs?: (destination: string) => number
  /** Wakes destinations that have undelivered PDUs and are due, as today's Synapse does. Without it nothing runs on a timer. */
  periodicWakeUp?: boolean
}
