import { HOUR_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Verdict } from '../../../shared/check/result.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { acceptsMessages, isOfflineProblem, type WatchState } from '../../../shared/watch/status.ts'
import { DEFAULT_POLICY, type BackoffPolicy } from '../../core/backoff/policy.ts'
import {
  isUnderStatedWait,
  mayAttempt,
  nextSchedule,
  phaseOf,
  type BackoffInputs,
  type BackoffResult,
} from '../../core/backoff/schedule.ts'
import type { WatchRecord } from '../../core/store/watch.ts'
import type { Examination } from '../check/examine.ts'

export interface WatchTiming {
  policy: BackoffPolicy
  /** Checks a failing server at the normal interval, unless it has stated a wait. */
  ignoreBackoff: boolean
}

const OFFLINE_RETRY_MS = 30 * SECOND_MS

/** Enough for the machines behind a balancer, which answer in turn. */
const MAX_FINGERPRINTS = 8

/** What is known of a server beyond its record. */
export interface VerdictFreshness {
  /** Whether this run of the watcher has examined it deeply yet. */
  isExaminedThisRun: boolean
  /** Of a check or a deep sweep that is newer than the watch's last deep examination. */
  newerVerdict: Verdict | null
}

/** Backoff starts at twice the normal interval, as it does by default. */
export function policyFor(intervalMs: number): BackoffPolicy {
  return { ...DEFAULT_POLICY, normalMs: intervalMs, firstMs: Math.min(2 * intervalMs, DEFAULT_POLICY.maxMs) }
}

export const isOffline = ({ localTrouble }: WatchRecord) => isOfflineProblem(localTrouble)

/** A time in the past means now. However many checks were missed, one is owed. */
export function nextAttemptAt(
  record: WatchRecord,
  schedule: Schedule | null,
  hearsay: VerdictFreshness,
  pace: WatchTiming,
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
  const isSettled = acceptsMessages(announced) && !isVerdictStale(record, hearsay)
  return Math.max(scheduledAt, isSettled ? checkedAt + normalMs : checkedAt)
}

/** A failure ahead of time, as when a server is added again, leaves its schedule alone. "Retry now" counts as a retry. */
export function scheduleAfter(
  before: Schedule | null,
  result: BackoffResult,
  circumstances: BackoffInputs & { isManual: boolean },
): Schedule | null {
  const { isManual, now } = circumstances
  const { schedule } = nextSchedule(before, result, circumstances)
  if (isManual) return schedule && { ...schedule, manualRetryUsed: true }
  const isEarlyFailure = phaseOf(before) !== null && !mayAttempt(before, now) && schedule?.statedUntil === null
  return isEarlyFailure ? before : schedule
}

/** Whether the last deep verdict may no longer hold, so that another is owed without waiting for the next round. */
function isVerdictStale(
  { deep, hasChanged }: WatchRecord,
  { isExaminedThisRun, newerVerdict }: VerdictFreshness,
): boolean {
  return !isExaminedThisRun || hasChanged || (newerVerdict !== null && newerVerdict !== deep?.verdict)
}

/** A quick round cannot see every fault, so it is never the one to call a server well again. */
export function depthOfNextCheck(
  record: WatchRecord,
  state: WatchState,
  hearsay: VerdictFreshness,
  now: number,
): 'quick' | 'deep' {
  const ageMs = now - (record.deep?.at ?? -Infinity)
  // A negative age means that the clock was set back.
  const isRecent = ageMs >= 0 && ageMs < HOUR_MS
  return state === 'up' && isRecent && !isVerdictStale(record, hearsay) ? 'quick' : 'deep'
}

/** What a round teaches about how deeply to look next. */
export function depthStateAfter(
  { deep, fingerprints, hasChanged }: WatchRecord,
  { attempt, assessment, fingerprint }: Examination,
): Pick<WatchRecord, 'deep' | 'fingerprints' | 'hasChanged'> {
  const seen = attempt.outcome === 'reachable' && fingerprint !== null ? [fingerprint] : []
  const remembered = [...new Set([...seen, ...fingerprints])].slice(0, MAX_FINGERPRINTS)
  if (!assessment) {
    const isNew = seen.some((each) => !fingerprints.includes(each))
    return { deep, fingerprints: remembered, hasChanged: hasChanged || isNew }
  }
  const { verdict, problems } = assessment
  const [root] = problems
  return {
    deep: { at: attempt.finishedAt, verdict, problem: root ? { cause: root.code, detail: root.message } : null },
    // A set-up that failed must not pass as familiar when it comes back.
    fingerprints: verdict === 'failing' ? [] : remembered,
    hasChanged: false,
  }
}
