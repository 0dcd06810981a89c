import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import type { ErrorText } from '../basics/errors.ts'

/** Where a homeserver's access token is kept. `obfuscated` is sealed with a key that is no secret. */
const TokenKeeping = z.enum(['encrypted', 'file', 'memory', 'obfuscated'])
type TokenKeeping = z.infer<typeof TokenKeeping>

const StatusProblem: z.ZodType<ErrorText> = z.object({ text: z.string(), command: z.string().nullable() })

export const Homeserver = z.object({
  id: z.int(),
  realm: Realm,
  url: z.string(),
  /** What `ssh` is given to reach it. `url` is then as that host sees it. */
  sshHost: z.string().nullable().default(null),
  serverName: z.string(),
  userId: z.string().nullable(),
  version: z.string().nullable(),
  tokenKeeping: TokenKeeping,
  tokenFile: z.string().nullable(),
  /** When its whole list was last read. */
  polledAt: z.number().nullable(),
  triageSweepId: z.int().nullable(),
})
export type Homeserver = z.infer<typeof Homeserver>

export const ConnectionStatus = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('disconnected'), problem: StatusProblem.nullable() }),
  z.object({ kind: z.literal('connected') }),
  /** The homeserver asked for a pause. */
  z.object({ kind: z.literal('paused'), resumesAt: z.number() }),
  z.object({ kind: z.literal('failing'), problem: StatusProblem, retriesAt: z.number() }),
])
export type ConnectionStatus = z.infer<typeof ConnectionStatus>

/** The homeserver's backoff from one destination. An interval of 0 is none. */
export const Backoff = z.object({
  failingSince: z.number().nullable(),
  lastFailureAt: z.number().nullable(),
  retryIntervalMs: z.number(),
})
export type Backoff = z.infer<typeof Backoff>

/** A row of the admin API. `position` is the stream ordering of the last event delivered, where that is tracked. */
export const ListedDestination = Backoff.extend({ server: z.string(), position: z.number().nullable() })
export type ListedDestination = z.infer<typeof ListedDestination>

export const RoomCount = z.object({
  rooms: z.int(),
  roomsOwed: z.int(),
  countedAt: z.number(),
  /** The position that the rooms were compared with, and whether the destination was failing then. */
  position: z.number().nullable(),
  wasFailing: z.boolean(),
  /** Since when it has been owed rooms at this position, with no backoff in the way. */
  unmovedSince: z.number().nullable(),
  /** When its backoff was cleared, as long as nothing has been delivered since. */
  clearedAt: z.number().nullish(),
  /** When a wait was last seen to end, in a delivery or a new failure, and when that wait began. */
  woken: z.object({ at: z.number(), since: z.number() }).nullish(),
  /** While it may be waiting for the sender's wake-up: when its turn is expected, and when it is overdue. */
  turnAt: z.number().nullish(),
  turnBy: z.number().nullish(),
})
export type RoomCount = z.infer<typeof RoomCount>

/** `count` is null until its rooms have been fetched. */
export const Destination = ListedDestination.extend({ count: RoomCount.nullable() })
export type Destination = z.infer<typeof Destination>

export const BackoffChange = Backoff.extend({ at: z.number() })
export type BackoffChange = z.infer<typeof BackoffChange>

export const OwedSample = z.object({ at: z.number(), roomsOwed: z.int() })
export type OwedSample = z.infer<typeof OwedSample>

export const TotalsSample = OwedSample.extend({ failing: z.int() })
export type TotalsSample = z.infer<typeof TotalsSample>

export const DestinationRoom = z.object({ roomId: z.string(), name: z.string().nullable(), owed: z.boolean() })
export type DestinationRoom = z.infer<typeof DestinationRoom>

export const Room = z.object({ roomId: z.string(), name: z.string().nullable(), members: z.number().nullable() })
export type Room = z.infer<typeof Room>

export const ResetOutcome = z.enum([
  'following',
  'recovered',
  'failed-again',
  'quiet',
  'nothing-to-reset',
  'unknown-destination',
])
export type ResetOutcome = z.infer<typeof ResetOutcome>

export const Reset = z.object({
  id: z.int(),
  server: z.string(),
  at: z.number(),
  /** The interval that it cleared, and the position at that time. */
  retryIntervalMs: z.number(),
  position: z.number().nullable(),
  outcome: ResetOutcome,
})
export type Reset = z.infer<typeof Reset>

export const WakePlan = z.object({
  origin: z.string(),
  destinations: z.int(),
  checks: z.array(z.object({ name: z.enum(['key', 'server']), passed: z.boolean(), message: z.string() })),
  ready: z.boolean(),
})
export type WakePlan = z.infer<typeof WakePlan>
