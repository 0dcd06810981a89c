import { z } from 'zod'
import { Action } from '../findings/action.ts'
import { StoredCode } from '../findings/codes.ts'
import { Finding } from '../findings/finding.ts'
import type { SweepTarget } from '../sweep/sweep.ts'

/** The failures of one cause in the bucket that starts at `at`. The cause is null if the log does not show it. */
export const FailureCount = z.object({ at: z.number(), cause: StoredCode.nullable(), failures: z.int() })
export type FailureCount = z.infer<typeof FailureCount>

export const LoggedDestination = z.object({
  server: z.string(),
  /** `recovered` once later lines show that all that failed works again. */
  state: z.enum(['failing', 'recovered']),
  /** Of its latest failure that is not over, or else of its latest. */
  cause: StoredCode.nullable(),
  detail: z.string(),
  failures: z.int(),
  /** Requests that Synapse skipped because it was backing off. */
  heldBack: z.int(),
  catchUps: z.int(),
  firstFailedAt: z.number().nullable(),
  lastFailedAt: z.number().nullable(),
  retryIntervalMs: z.number().nullable(),
  /** Null beyond the thousand destinations that failed most. */
  timeline: z.array(FailureCount).nullable(),
})
export type LoggedDestination = z.infer<typeof LoggedDestination>

/** A finding, with how much of the log is about it. */
export const LoggedFinding = Finding.extend({
  /** The other servers, as far as the log names them. */
  servers: z.array(z.string()),
  /** For a finding about rooms, the first few: by the alias that a user gave, or else by ID. */
  rooms: z.array(z.string()),
  /** Failed requests or events. A request's retries are not counted. */
  count: z.int(),
  /** Later lines show it working again, for all of `servers`. */
  isOver: z.boolean(),
  /** The time of its last line. Null if its lines have none. */
  lastAt: z.number().nullable(),
  /** As seen from the server that wrote the log; `outbound` if both fail. Null for a finding about a room. */
  direction: z.enum(['inbound', 'outbound']).nullable(),
  next: Action,
})
export type LoggedFinding = z.infer<typeof LoggedFinding>

/** Causes and destinations come with the most failures first. */
export const LogResult = z.object({
  lines: z.int(),
  files: z.int(),
  /** The first and the last time in the log. */
  from: z.number().nullable(),
  to: z.number().nullable(),
  /** The server that wrote it, where a line shows that. */
  server: z.string().nullable(),
  /** The most harmful come first. */
  findings: z.array(LoggedFinding),
  /** What the log would not show, by its level or its worker. */
  blindSpots: z.array(z.string()),
  /** Of requests to other servers. */
  failures: z.int(),
  causes: z.array(FailureCount.omit({ at: true })),
  bucketMs: z.number(),
  timeline: z.array(FailureCount),
  destinations: z.array(LoggedDestination),
})
export type LogResult = z.infer<typeof LogResult>

/** Synapse's last retry interval is the hint. */
export function targetsOfLog(destinations: readonly LoggedDestination[]): SweepTarget[] {
  return destinations.map(({ server, retryIntervalMs }) => ({ server, hintMs: retryIntervalMs ?? 0 }))
}
