import { HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import type { Retry, RetrySource, Schedule } from '../../../shared/history/schedule.ts'
import { DEFAULT_POLICY, type BackoffPolicy, type Random } from './policy.ts'
import { statedWait, weaveBackoffMs, type ParsedResponse, type StatedWait } from './stated-wait.ts'

/** How an attempt ended, as far as backoff cares. */
export type BackoffResult = {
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

export interface BackoffInputs {
  now: number
  random: Random
  policy: BackoffPolicy
  /** The MSC4136 hint for this destination. */
  hintMs?: number
}

interface BackoffDecision {
  schedule: Schedule | null
  /** The wait that a hint or the server asked for, where the policy's maximum cut it short. */
  cappedFromMs: number | null
}

interface RetryWait {
  ms: number
  source: RetrySource
}

const MAX_FUZZ = 0.25

/** The table in docs/backoff.md: the schedule that follows an attempt. */
export function nextSchedule(previous: Schedule | null, result: BackoffResult, inputs: BackoffInputs): BackoffDecision {
  const { now, policy } = inputs
  const failed = result.kind !== 'success'
  const weave: RetryWait = { ms: result.floorMs ?? 0, source: 'weave-backoff' }
  const floor = result.pause && result.pause.ms > weave.ms ? result.pause : weave
  const floorMs = floor.ms
  if (!failed && floorMs === 0) return { schedule: null, cappedFromMs: null }

  // A healthy server's request for a pause is stored as a schedule, but there is nothing in it to grow.
  const failing = failed && previous && previous.failures > 0 ? previous : null
  const failureWait = failed ? waitAfterFailure(failing, result, inputs) : null
  const wait: RetryWait = failureWait && failureWait.ms >= floorMs ? failureWait : floor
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

function waitAfterFailure(
  schedule: Schedule | null,
  result: BackoffResult,
  { now, policy, random, hintMs = 0 }: BackoffInputs,
): RetryWait {
  // WEP 106: fuzz, so that clients do not all return the moment that the downtime ends.
  if (result.kind === 'stated-wait') return { ...result.wait, ms: result.wait.ms * (1 + MAX_FUZZ * random()) }
  const first: RetryWait =
    result.kind === 'overloaded' ? { ms: policy.firstMs, source: 'policy' } : { ms: policy.normalMs, source: 'grace' }
  if (result.isUnconfirmed) return first
  if (hintMs > 0 && takesHint(schedule)) return { ms: hintMs, source: 'hint' }
  if (!schedule) return first
  const streak = {
    failures: schedule.failures + 1,
    failingSince: schedule.failingSince ?? now,
    failedAt: now,
    lastIntervalMs: confirmedIntervalOf(schedule),
  }
  return { ms: Math.max(policy.firstMs, policy.grow(streak, random)), source: 'policy' }
}

/** The result of a request that did not succeed, from its response. */
export function resultOfRefusal(answer: ParsedResponse, now: number): BackoffResult {
  const floorMs = weaveBackoffMs(answer.headers)
  const wait = statedWait(answer, now)
  if (wait) return { kind: 'stated-wait', wait, floorMs }
  return { kind: answer.status >= 500 || answer.status === 429 ? 'overloaded' : 'failure', floorMs }
}

/** The interval that a schedule has reached, leaving unconfirmed failures aside. */
const confirmedIntervalOf = (schedule: Schedule | null) => schedule?.confirmedIntervalMs ?? schedule?.intervalMs ?? 0

/**
 * MSC4136: a hint seeds a new schedule, and never replaces one of our own. Unconfirmed failures do not count as one.
 */
const takesHint = (schedule: Schedule | null) => !schedule || schedule.confirmedIntervalMs === 0

/** `previous` does not grow. Of `next`, only the wait that the server stated is taken. */
export function withOnlyStatedWait(previous: Schedule | null, next: Schedule | null): Schedule | null {
  if (!next?.statedUntil) return previous
  const { statedUntil } = next
  return { ...(previous ?? next), statedUntil, nextAttemptAt: Math.max(previous?.nextAttemptAt ?? 0, statedUntil) }
}

/** The part of a schedule that an attempt's record keeps. */
export function retryOf(schedule: Schedule | null): Retry | null {
  if (!schedule) return null
  const { intervalMs, nextAttemptAt, failures, source } = schedule
  return { intervalMs, nextAttemptAt, failures, source }
}

/** The first failure, and three retries. */
const FAILURES_BEFORE_SECONDARY = 4

/** A clock correction of up to this much leaves every schedule valid. */
const CLOCK_SLACK_MS = HOUR_MS

/** A next attempt that is further ahead than its wait allows was set while the clock was fast, so it is due now. */
export function correctForClockChange(schedule: Schedule, now: number): Schedule {
  const { intervalMs, nextAttemptAt, statedUntil, failingSince } = schedule
  const longestMs = Math.min(statedUntil === null ? intervalMs : Infinity, DEFAULT_POLICY.maxMs)
  if (nextAttemptAt - now <= longestMs + CLOCK_SLACK_MS) return schedule
  const past = now - MINUTE_MS
  return {
    ...schedule,
    nextAttemptAt: past,
    statedUntil: null,
    failingSince: failingSince && Math.min(failingSince, past),
  }
}

export function isUnderStatedWait(schedule: Schedule | null, now: number): boolean {
  return now < (schedule?.statedUntil ?? 0)
}

/**
 * Whether a destination may be tried. `ignoreBackoff` skips Fedlens's own waits, never one that the server asked for.
 */
export function mayAttempt(schedule: Schedule | null, now: number, ignoreBackoff = false): boolean {
  if (!schedule || now >= schedule.nextAttemptAt) return true
  return ignoreBackoff && !isUnderStatedWait(schedule, now)
}

/** WEP 106's two phases; null for a destination that is not failing. */
export function phaseOf(schedule: Schedule | null): 'initial' | 'secondary' | null {
  if (!schedule || schedule.failures === 0) return null
  return schedule.failures >= FAILURES_BEFORE_SECONDARY ? 'secondary' : 'initial'
}

/** WEP 106: one manual retry in the initial phase, and none while the server has stated a wait. */
export function mayRetryNow(schedule: Schedule | null, now: number): boolean {
  return phaseOf(schedule) === 'initial' && !schedule?.manualRetryUsed && !isUnderStatedWait(schedule, now)
}

interface Queued {
  hintMs: number
  schedule: Schedule | null
}

/** MSC4136: likely-alive servers first. Our own schedule outranks the hint, and ties keep the input's order. */
export function inHintOrder<Item extends Queued>(items: readonly Item[]): Item[] {
  const waitMs = ({ schedule, hintMs }: Queued) => (takesHint(schedule) ? hintMs : confirmedIntervalOf(schedule))
  return items.toSorted((a, b) => waitMs(a) - waitMs(b))
}
