import { HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { DEFAULT_POLICY } from './policy.ts'

/** The first failure, and three retries. */
const FAILURES_BEFORE_SECONDARY = 4

/** A clock may be corrected by this much without any schedule being doubted. */
const CLOCK_SLACK_MS = HOUR_MS

/** A schedule that lies further ahead than its wait can was made by a clock that ran fast, and is due. */
export function asOf(schedule: Schedule, now: number): Schedule {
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

/** Whether a destination may be tried. Ignoring backoff sets aside our own waits, never the server's. */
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
