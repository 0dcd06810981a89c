import { z } from 'zod'
import { PastResult } from '../between/result.ts'
import { StoredCode } from '../findings/codes.ts'
import { Finding } from '../findings/finding.ts'
import { AttemptOutcome } from '../history/attempt.ts'
import { Backoff } from '../homeserver/destination.ts'

/** Whether a server gets the homeserver's messages. The last four are for a server to join through. */
export const RoomServerStatus = z.enum([
  'own',
  'receiving',
  'answering',
  'backing-off',
  'owed',
  'unreachable',
  'refusing',
  'untested',
  'admits',
  'in-room',
  'not-in-room',
  'cannot-authorise',
])
export type RoomServerStatus = z.infer<typeof RoomServerStatus>

export const RoomServer = z.object({
  server: z.string(),
  /** Null before a join. */
  members: z.int().nullable(),
  /** Whether it can be reached now. The homeserver's viewpoint overrides this computer's. */
  outcome: AttemptOutcome,
  cause: StoredCode.nullable(),
  /** Whether the homeserver's own request to it worked. Null if it sent none, or the answer does not decide. */
  isReached: z.boolean().nullable(),
  /** Null where it was not asked, or did not say. */
  hasEvent: z.boolean().nullable(),
  /** Whether it was in the room when the message was sent. Null where that is not known. */
  wasInRoom: z.boolean().nullable(),
  standing: RoomServerStatus,
  detail: z.string(),
  /** These two are null without an admin's token. */
  backoff: Backoff.nullable(),
  isOwed: z.boolean().nullable(),
})
export type RoomServer = z.infer<typeof RoomServer>

/** Each is null where it could not be seen. */
export const RoomFacts = z.object({
  name: z.string().nullable(),
  version: z.string().nullable(),
  joinRule: z.string().nullable(),
  members: z.int().nullable(),
  forwardExtremities: z.int().nullable(),
})
export type RoomFacts = z.infer<typeof RoomFacts>

/** What was not tested, and what it would take. */
export const FurtherTest = z.object({ needs: z.enum(['admin', 'key', 'sweep']), adds: z.string() })
export type FurtherTest = z.infer<typeof FurtherTest>

export const RoomResult = PastResult.extend({
  /** The room's ID, or its alias where that leads to none. */
  room: z.string(),
  alias: z.string().nullable(),
  homeserver: z.string(),
  userId: z.string(),
  /** `joining` asks whether the user can join, and `joined` whether messages get to the others. */
  question: z.enum(['joining', 'joined']),
  facts: RoomFacts,
  /** Root cause first. */
  findings: z.array(Finding),
  /** The largest first; before a join, in the order that it tries them. */
  servers: z.array(RoomServer),
  /** The message that was traced. */
  event: z.string().nullable(),
  betterLink: z.string().nullable(),
  /** The sweep that tried the room's servers. */
  sweepId: z.int().nullable(),
  more: z.array(FurtherTest),
  notes: z.array(z.string()),
  startedAt: z.number(),
})
export type RoomResult = z.infer<typeof RoomResult>

/** A diagnosis under way: what it is doing, and its answer so far. */
export const RoomProgress = z.object({ doing: z.string(), report: RoomResult.nullable() })
export type RoomProgress = z.infer<typeof RoomProgress>
