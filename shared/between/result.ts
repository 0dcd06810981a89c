import { z } from 'zod'
import { CapabilityStatus, CheckResult, Verdict } from '../check/result.ts'
import { Finding } from '../findings/finding.ts'
import { Backoff } from '../homeserver/destination.ts'

export const DirectionResult = z.object({
  from: z.string(),
  to: z.string(),
  status: CapabilityStatus,
  /** Where a broken direction breaks: at the sender, or at the receiver. Null where that is not known. */
  breaksAt: z.enum(['from', 'to']).nullable(),
  detail: z.string(),
})
export type DirectionResult = z.infer<typeof DirectionResult>

/** What one server's admin API showed about the other, before the test. */
export const DestinationSnapshot = z.object({
  homeserver: z.string(),
  destination: z.string(),
  backoff: Backoff.nullable(),
  rooms: z.int(),
  /** Null where nothing was ever delivered, so that Synapse does not count. */
  roomsOwed: z.int().nullable(),
  /** False where the admin API does not show deliveries at all, like Tuwunel's. */
  hasPositions: z.boolean().optional(),
})
export type DestinationSnapshot = z.infer<typeof DestinationSnapshot>

/** For a fault that the other server's admin must fix. `contact` is from its support file. */
export const MessageToAdmin = z.object({ to: z.string(), contact: z.string().nullable(), message: z.string() })
export type MessageToAdmin = z.infer<typeof MessageToAdmin>

export const PastResult = z.object({
  verdict: Verdict,
  conclusive: z.boolean(),
  summary: z.string(),
  finishedAt: z.number(),
})
export type PastResult = z.infer<typeof PastResult>

export const PairResult = PastResult.extend({
  servers: z.tuple([z.string(), z.string()]),
  /** The one of the two that the user asked about. */
  about: z.string().optional(),
  directions: z.array(DirectionResult),
  /** Root cause first. */
  findings: z.array(Finding),
  /** Each server's check from this computer, with `outbound` as its homeserver showed it. */
  checks: z.array(
    CheckResult.pick({ server: true, verdict: true, conclusive: true, summary: true, capabilities: true }),
  ),
  standing: DestinationSnapshot.nullable(),
  handover: MessageToAdmin.nullable(),
  /** The server whose admin could get an error message from it that would narrow the cause down. */
  reasonFrom: z.string().nullable(),
  /** Those of the two that are known to have no admin API for destinations. */
  withoutAdminApi: z.array(z.string()).optional(),
  /** Set if a direction can be tested once a user of this server signs in. */
  signInAt: z.string().optional(),
  /** What was not tested, and what the test changed. */
  notes: z.array(z.string()),
  /** Earlier tests of these two servers, newest first. */
  history: z.array(PastResult),
  startedAt: z.number(),
})
export type PairResult = z.infer<typeof PairResult>
