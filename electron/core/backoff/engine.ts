import type { Retry, RetrySource, Schedule } from '../../../shared/history/schedule.ts'
import type { Policy, Random } from './policy.ts'
import { statedWait, weaveBackoffMs, type Answer, type StatedWait } from './stated-wait.ts'

/** How an attempt ended, as far as backoff cares. */
export type Result = {
  /** The response's `X-Weave-Backoff`. */
  floorMs?: number
  /** The longest wait that the server stated, to any request of the attempt. */
  pause?: StatedWait
  /** This computer's own network may be the cause of the failure. */
  isUnconfirmed?: boolean
} & (
  | { kind: 'success' }
  | { kind: 'stated-wait'; wait: StatedWait }
  /** Any other 5xx, or a 429 that states no wait. */
  | { kind: 'overloaded' }
  | { kind: 'failure' }
)

export interface Circumstances {
  now: number
  random: Random
  policy: Policy
  /** The MSC4136 hint for this destination. */
  hintMs?: number
}

export interface Decision {
  schedule: Schedule | null
  /** The wait that a hint or the server asked for, where the policy's maximum cut it short. */
  cappedFromMs: number | null
}

interface Wait {
  ms: number
  source: RetrySource
}

const MAX_FUZZ = 0.25

/** The result of a request that did not succeed, from its response. */
export function resultOfRefusal(answer: Answer, now: number): Result {
  const floorMs = weaveBackoffMs(answer.headers)
  const wait = statedWait(answer, now)
  if (wait) return { kind: 'stated-wait', wait, floorMs }
  return { kind: answer.status >= 500 || answer.status === 429 ? 'overloaded' : 'failure', floorMs }
}

/** The table in docs/backoff.md: the schedule that follows an attempt. */
export function nextSchedule(previous: Schedule | null, result: Result, circumstances: Circumstances): Decision {
  const { now, policy } = circumstances
  const failed = result.kind !== 'success'
  const weave: Wait = { ms: result.floorMs ?? 0, source: 'weave-backoff' }
  const floor = result.pause && result.pause.ms > weave.ms ? result.pause : weave
  const floorMs = floor.ms
  if (!failed && floorMs === 0) return { schedule: null, cappedFromMs: null }

  // A healthy server's request for a pause is stored as a schedule, but there is nothing in it to grow.
  const failing = failed && previous && previous.failures > 0 ? previous : null
  const rowWait = failed ? waitAfterFailure(failing, result, circumstances) : null
  const wait: Wait = rowWait && rowWait.ms >= floorMs ? rowWait : floor
  const intervalMs = Math.round(Math.min(wait.ms, policy.maxMs))
  const statedMs = result.kind === 'stated-wait' ? intervalMs : Math.min(floorMs, intervalMs)
  const statedUntil = statedMs > 0 ? now + statedMs : null

  // An unconfirmed failure shows nothing new, so it does not cut short a wait that is still running either.
  const isUnconfirmed = failed && result.isUnconfirmed
  if (isUnconfirmed && failing && failing.nextAttemptAt > now + intervalMs)
    return { schedule: { ...failing, statedUntil }, cappedFromMs: null }

  return {
    schedule: {
      intervalMs,
      nextAttemptAt: now + intervalMs,
      failures: failed ? (failing?.failures ?? 0) + 1 : 0,
      source: wait.source,
      failingSince: failed ? (failing?.failingSince ?? now) : null,
      statedUntil,
      manualRetryUsed: failing?.manualRetryUsed ?? false,
      ...(isUnconfirmed && { confirmedIntervalMs: confirmedIntervalOf(failing) }),
    },
    cappedFromMs: wait.ms > policy.maxMs && wait.source !== 'policy' ? wait.ms : null,
  }
}

/** The interval that a schedule has reached, leaving unconfirmed failures aside. */
export const confirmedIntervalOf = (schedule: Schedule | null) =>
  schedule?.confirmedIntervalMs ?? schedule?.intervalMs ?? 0

/** MSC4136: a hint seeds a new schedule, and never replaces one of our own. Unconfirmed failures make none. */
export const takesHint = (schedule: Schedule | null) => !schedule || schedule.confirmedIntervalMs === 0

function waitAfterFailure(
  schedule: Schedule | null,
  result: Result,
  { policy, random, hintMs = 0 }: Circumstances,
): Wait {
  // WEP 106: fuzz, so that clients do not all return the moment that the downtime ends.
  if (result.kind === 'stated-wait') return { ...result.wait, ms: result.wait.ms * (1 + MAX_FUZZ * random()) }
  const first: Wait =
    result.kind === 'overloaded' ? { ms: policy.firstMs, source: 'policy' } : { ms: policy.normalMs, source: 'grace' }
  if (result.isUnconfirmed) return first
  if (hintMs > 0 && takesHint(schedule)) return { ms: hintMs, source: 'hint' }
  if (!schedule) return first
  const grownMs = policy.grow(confirmedIntervalOf(schedule), schedule.failures + 1, random)
  return { ms: Math.max(policy.firstMs, grownMs), source: 'policy' }
}

/** The part of a schedule that an attempt's record keeps. */
export function retryOf(schedule: Schedule | null): Retry | null {
  if (!schedule) return null
  const { intervalMs, nextAttemptAt, failures, source } = schedule
  return { intervalMs, nextAttemptAt, failures, source }
}
