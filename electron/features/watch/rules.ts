import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { cutsOff, takesMessages, type WatchState } from '../../../shared/watch/status.ts'
import { nextSchedule, type Circumstances, type Result } from '../../core/backoff/engine.ts'
import { isUnderStatedWait, mayAttempt, phaseOf } from '../../core/backoff/gate.ts'
import { DEFAULT_POLICY, type Policy } from '../../core/backoff/policy.ts'
import type { WatchRecord } from '../../core/store/watch.ts'
import type { Examination } from '../check/examine.ts'
import { isInDoubt, type Hearsay } from './depth.ts'

export interface Pace {
  policy: Policy
  /** Checks a failing server at the normal interval, unless it has stated a wait. */
  ignoreBackoff: boolean
}

const OFFLINE_RETRY_MS = 30 * SECOND_MS

/** Backoff starts at twice the normal interval, as it does by default. */
export function policyFor(intervalMs: number): Policy {
  return { ...DEFAULT_POLICY, normalMs: intervalMs, firstMs: Math.min(2 * intervalMs, DEFAULT_POLICY.maxMs) }
}

export const isOffline = ({ localTrouble }: WatchRecord) => cutsOff(localTrouble)

/** Only the watch's own deep examination makes a server `up` or `impaired`. A failure shows in its schedule. */
export function stateAfter(before: WatchState, { result, assessment }: Examination): WatchState {
  if (result?.kind !== 'success' || !assessment) return before
  return assessment.verdict === 'failing' ? 'impaired' : 'up'
}

/** A sweep or a check may start or clear a schedule, or fail a server that was `up`. The watch then looks for itself. */
export function stateOf(record: WatchRecord, schedule: Schedule | null, hearsay: Hearsay, now: number): WatchState {
  const { announced } = record
  if (record.checkedAt === null && !isUnderStatedWait(schedule, now)) return 'pending'
  const isDisputed = announced === 'up' && hearsay.newerVerdict === 'failing'
  return phaseOf(schedule) ?? (takesMessages(announced) && !isDisputed ? announced : 'pending')
}

/** A time in the past means now. However many checks were missed, one is owed. */
export function nextAttemptAt(
  record: WatchRecord,
  schedule: Schedule | null,
  hearsay: Hearsay,
  pace: Pace,
  now: number,
): number {
  const { checkedAt, addedAt, announced, localTrouble } = record
  const statedUntil = schedule?.statedUntil ?? 0
  if (checkedAt === null) return Math.max(Math.min(addedAt, now), statedUntil)
  // A last check in the future means that the clock was set back.
  if (checkedAt > now) return Math.max(now, statedUntil)

  const { normalMs } = pace.policy
  const scheduledAt = pace.ignoreBackoff ? statedUntil : (schedule?.nextAttemptAt ?? 0)
  // Even a server that is not due is tried, since nothing else would tell that the computer is back online.
  if (isOffline(record)) return Math.max(statedUntil, checkedAt + Math.min(normalMs, OFFLINE_RETRY_MS))
  if (localTrouble) return Math.max(scheduledAt, checkedAt + normalMs)
  if (phaseOf(schedule)) return pace.ignoreBackoff ? Math.max(scheduledAt, checkedAt + normalMs) : scheduledAt
  const isSettled = takesMessages(announced) && !isInDoubt(record, hearsay)
  return Math.max(scheduledAt, isSettled ? checkedAt + normalMs : checkedAt)
}

/** A failure ahead of time, as when a server is added again, leaves its schedule alone. "Retry now" counts as a retry. */
export function scheduleAfter(
  before: Schedule | null,
  result: Result,
  circumstances: Circumstances & { isManual: boolean },
): Schedule | null {
  const { isManual, now } = circumstances
  const { schedule } = nextSchedule(before, result, circumstances)
  if (isManual) return schedule && { ...schedule, manualRetryUsed: true }
  const isEarlyFailure = phaseOf(before) !== null && !mayAttempt(before, now) && schedule?.statedUntil === null
  return isEarlyFailure ? before : schedule
}
