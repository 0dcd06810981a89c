import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { Verdict } from '../check/report.ts'
import { StoredCode } from '../findings/codes.ts'
import { Outcome, Software } from '../history/attempt.ts'
import { Retry } from '../history/schedule.ts'
import { SweepNetwork } from './network.ts'

/** A server to sweep, with its MSC4136 hint; 0 is none. */
export const SweepTarget = z.object({ server: z.string(), hintMs: z.number().nonnegative() })
export type SweepTarget = z.infer<typeof SweepTarget>

export const SweepOrder = z.enum(['hints', 'listed'])
export type SweepOrder = z.infer<typeof SweepOrder>

const OutcomeCounts = z.record(Outcome, z.int().nonnegative())
type OutcomeCounts = z.infer<typeof OutcomeCounts>

/** From a cancel or an interruption to the resume. A `guessed` one is a long gap in what an earlier release ran. */
export const Stop = z.object({ from: z.number(), to: z.number(), guessed: z.boolean() })
export type Stop = z.infer<typeof Stop>

export const Sweep = z.object({
  id: z.int(),
  name: z.string(),
  realm: Realm,
  /** Opened from a recording: it is no part of any server's history, and cannot be resumed. */
  imported: z.boolean(),
  status: z.enum(['running', 'finished', 'cancelled', 'interrupted']),
  order: SweepOrder,
  /** Each server is also asked what a first join needs, and gets a verdict. */
  deep: z.boolean(),
  /** The server name that its requests were signed as. */
  origin: z.string().nullable(),
  /** The sweep that this one repeats without hints. */
  rerunOf: z.int().nullable(),
  startedAt: z.number(),
  finishedAt: z.number().nullable(),
  /** Null for a sweep that was stored without them. */
  stops: z.array(Stop).nullable(),
  total: z.int().nonnegative(),
  counts: OutcomeCounts,
})
export type Sweep = z.infer<typeof Sweep>

/**
 * One server's part in a sweep. The times say what it was doing at any instant: queued until `attemptedAt`,
 * then resolving, connecting and sending. Until `finishedAt` is set, its outcome is `not-tried` or `deferred`.
 */
export const SweepDestination = z.object({
  server: z.string(),
  /** Its place in the queue, which is the order of starts. */
  order: z.int().nonnegative(),
  /** Its place in the input. */
  listed: z.int().nonnegative(),
  hintMs: z.number().nonnegative(),
  outcome: Outcome,
  cause: StoredCode.nullable(),
  detail: z.string(),
  attemptedAt: z.number().nullable(),
  connectingAt: z.number().nullable(),
  sendingAt: z.number().nullable(),
  finishedAt: z.number().nullable(),
  software: Software.nullable(),
  retry: Retry.nullable(),
  /** Null where it was not examined deeply. */
  verdict: Verdict.nullable(),
  /** The codes of its errors and warnings, root cause first. */
  findings: z.array(StoredCode),
})
export type SweepDestination = z.infer<typeof SweepDestination>

/** What `sweep --json` prints. `destinations[n].order` is n. */
export const SweepReport = z.object({
  sweep: Sweep,
  notices: z.array(z.string()),
  network: SweepNetwork,
  destinations: z.array(SweepDestination),
})
export type SweepReport = z.infer<typeof SweepReport>
