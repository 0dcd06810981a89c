import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { Verdict } from '../check/result.ts'
import { StoredCode } from '../findings/codes.ts'
import type { Assessment } from '../history/assessment.ts'
import { AttemptOutcome, Software, type Step } from '../history/attempt.ts'
import { Retry } from '../history/schedule.ts'

/** A server to sweep, with its MSC4136 hint; 0 is none. */
export const SweepTarget = z.object({ server: z.string(), hintMs: z.number().nonnegative() })
export type SweepTarget = z.infer<typeof SweepTarget>

/** A server that is not due. Ignoring backoff does not lift a wait that the server stated. */
export const Deferral = z.object({ server: z.string(), isStatedWait: z.boolean() })
export type Deferral = z.infer<typeof Deferral>

export const SweepOrder = z.enum(['hints', 'listed'])
export type SweepOrder = z.infer<typeof SweepOrder>

const OutcomeCounts = z.record(AttemptOutcome, z.int().nonnegative())

/** From a cancel or an interruption to the resume. A `guessed` one is a long gap in a sweep that an earlier release stored. */
export const SweepStop = z.object({ from: z.number(), to: z.number(), guessed: z.boolean() })
export type SweepStop = z.infer<typeof SweepStop>

export const Sweep = z.object({
  id: z.int(),
  name: z.string(),
  realm: Realm,
  /** Opened from a recording: it is not part of any server's history, and cannot be resumed. */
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
  stops: z.array(SweepStop).nullable(),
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
  outcome: AttemptOutcome,
  cause: StoredCode.nullable(),
  /** Why a deferred server failed at its latest attempt before this sweep, if that is on record. */
  lastCause: StoredCode.nullable(),
  detail: z.string(),
  attemptedAt: z.number().nullable(),
  connectingAt: z.number().nullable(),
  sendingAt: z.number().nullable(),
  finishedAt: z.number().nullable(),
  software: Software.nullable(),
  /** Its real schedule, as this sweep left it. */
  retry: Retry.nullable(),
  /** Only where its schedule on this computer is no longer `retry`; null if it now has none. Never in a recording. */
  currentRetry: Retry.nullable().optional(),
  /** Null where it was not examined deeply. */
  verdict: Verdict.nullable(),
  /** The codes of its errors and warnings, root cause first. */
  findings: z.array(StoredCode),
})
export type SweepDestination = z.infer<typeof SweepDestination>

const LocalFinding = z.object({
  code: StoredCode,
  /** What is wrong and what to do. */
  message: z.string(),
})

/** The problems of this computer's own network during a sweep, and the pace and pauses that resulted. */
export const SweepNetwork = z.object({
  findings: z.array(LocalFinding),
  /** The attempts started in each second that had any, those that did not count included. */
  pace: z.array(z.object({ at: z.number(), starts: z.int().nonnegative() })),
  /** When the sweep waited for the network. `to` is null while it still does. */
  pauses: z.array(LocalFinding.extend({ from: z.number(), to: z.number().nullable() })),
})
export type SweepNetwork = z.infer<typeof SweepNetwork>

export const emptySweepNetwork = (): SweepNetwork => ({ findings: [], pace: [], pauses: [] })

/** What `sweep --json` prints. `destinations[n].order` is n. */
export const SweepResult = z.object({
  sweep: Sweep,
  notices: z.array(z.string()),
  network: SweepNetwork,
  destinations: z.array(SweepDestination),
})
export type SweepResult = z.infer<typeof SweepResult>

type AssessedFields = Pick<SweepDestination, 'verdict' | 'findings'>

/** One list serves every destination of a quick sweep. */
const UNEXAMINED: AssessedFields = { verdict: null, findings: [] }

export function assessedFields(assessment: Assessment | null): AssessedFields {
  if (!assessment) return UNEXAMINED
  return { verdict: assessment.verdict, findings: [...new Set(assessment.problems.map(({ code }) => code))] }
}

/** When an attempt went from resolving to connecting, and from connecting to sending. */
export function phaseStarts(steps: readonly Step[]): { connectingAt: number | null; sendingAt: number | null } {
  const startOf = (...names: Step['name'][]) => steps.find(({ name }) => names.includes(name))?.startedAt ?? null
  return { connectingAt: startOf('connect'), sendingAt: startOf('version', 'send') }
}

/** A result after some `sweeps.progress` events, each of which contains only the destinations that changed. */
export function applyProgress(result: SweepResult, batches: readonly SweepResult[]): SweepResult {
  let { sweep, notices, network, destinations } = result
  destinations = [...destinations]
  for (const batch of batches) {
    sweep = batch.sweep
    notices = batch.notices
    network = batch.network
    for (const destination of batch.destinations) destinations[destination.order] = destination
    if (sweep.status !== 'running') destinations = destinations.map(abandoned)
  }
  return { sweep, notices, network, destinations }
}

/** An attempt that was under way when its sweep stopped leaves no record. */
function abandoned(destination: SweepDestination): SweepDestination {
  if (destination.attemptedAt === null || destination.finishedAt !== null) return destination
  return { ...destination, attemptedAt: null, connectingAt: null, sendingAt: null }
}

export function countOutcomes(destinations: readonly Pick<SweepDestination, 'outcome'>[]): Sweep['counts'] {
  const counts = { reachable: 0, throttled: 0, unreachable: 0, deferred: 0, 'not-tried': 0 }
  for (const { outcome } of destinations) counts[outcome]++
  return counts
}
