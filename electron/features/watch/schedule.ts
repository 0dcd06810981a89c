import { HOUR_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Verdict } from '../../../shared/check/result.ts'
import type { BriefAttempt } from '../../../shared/history/assessment.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { acceptsMessages, isOfflineProblem, type WatchState } from '../../../shared/watch/status.ts'
import { DEFAULT_POLICY, type BackoffPolicy } from '../../core/backoff/policy.ts'
import {
  correctForClockChange,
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
const ERROR_RETRY_MS = 60 * SECOND_MS
/** However long an outage was, its end is noticed within this time. Only a wait that the server states is longer. */
const MAX_BACKOFF_MS = 2 * HOUR_MS

/** Enough for the machines behind a load balancer, which answer in turn. */
const MAX_FINGERPRINTS = 8

/** Only the record and the schedule are stored. */
export interface WatchEntry {
  record: WatchRecord
  /** The watch's own. No sweep, triage or hint changes it. */
  schedule: Schedule | null
  /** The end of a pause that the server stated to any part of Fedlens. */
  sharedWaitUntil: number
  /** Whether this run of the watcher has made a deep check of it yet. */
  isExaminedThisRun: boolean
  /** Of a check or a deep sweep that is newer than the watch's last deep check. */
  newerVerdict: Verdict | null
  /** A check or a sweep has since got through while it is down, or failed while it is up. */
  isContradicted: boolean
  /** It was down in an earlier run, and a recipient has not been told. */
  isUnannounced: boolean
  /** Whether the time since its last check counts towards uptime. */
  isWatchedWithoutGap: boolean
  lastAttempt: BriefAttempt | null
  /** Why its last check could not be run, as with a bad setting. */
  error: { message: string; at: number } | null
}

/** Backoff starts at twice the normal interval, as it does by default. */
export function policyFor(intervalMs: number): BackoffPolicy {
  const firstMs = Math.min(2 * intervalMs, DEFAULT_POLICY.maxMs)
  const grow: BackoffPolicy['grow'] = (streak, random) => Math.min(DEFAULT_POLICY.grow(streak, random), MAX_BACKOFF_MS)
  return { ...DEFAULT_POLICY, normalMs: intervalMs, firstMs, grow }
}

/** A time in the past means now. However many checks were missed, only one is due. */
export function nextAttemptAt(entry: WatchEntry, timing: WatchTiming, now: number): number {
  const { checkedAt, addedAt, state, localTrouble } = entry.record
  const { normalMs } = timing.policy
  if (entry.error)
    return Math.max(Math.min(entry.error.at, now) + Math.min(normalMs, ERROR_RETRY_MS), entry.sharedWaitUntil)
  // A server that has answered since has ended the pause that it asked the watch for.
  if (entry.isContradicted) return Math.max(Math.min(checkedAt ?? addedAt, now), entry.sharedWaitUntil)
  const schedule = entry.schedule && correctForClockChange(entry.schedule, now)
  const statedUntil = Math.max(schedule?.statedUntil ?? 0, entry.sharedWaitUntil)
  if (checkedAt === null || entry.isUnannounced) return Math.max(Math.min(addedAt, now), statedUntil)
  // A last check in the future means that the clock was set back.
  if (checkedAt > now) return Math.max(now, statedUntil)

  const scheduledAt = Math.max(statedUntil, timing.ignoreBackoff ? 0 : (schedule?.nextAttemptAt ?? 0))
  // Even a server that is not due is tried, since nothing else would tell that the computer is back online.
  if (isOfflineProblem(localTrouble)) return Math.max(statedUntil, checkedAt + Math.min(normalMs, OFFLINE_RETRY_MS))
  if (localTrouble) return Math.max(scheduledAt, checkedAt + normalMs)
  if (phaseOf(schedule)) return timing.ignoreBackoff ? Math.max(scheduledAt, checkedAt + normalMs) : scheduledAt
  const isSettled = acceptsMessages(state) && !isVerdictStale(entry)
  return Math.max(scheduledAt, isSettled ? checkedAt + normalMs : checkedAt)
}

/** A failure before a retry is due, as when a server is added again, leaves its schedule unchanged. "Retry now" counts as a retry. */
export function scheduleAfter(
  stored: Schedule | null,
  result: BackoffResult,
  inputs: BackoffInputs & { isManual: boolean },
): Schedule | null {
  const { isManual, now } = inputs
  const before = stored && correctForClockChange(stored, now)
  const { schedule } = nextSchedule(before, result, inputs)
  if (isManual) return schedule && { ...schedule, manualRetryUsed: true }
  const isEarlyFailure = phaseOf(before) !== null && !mayAttempt(before, now) && schedule?.statedUntil === null
  return isEarlyFailure ? before : schedule
}

/** A stale verdict makes a deep check due at once. */
function isVerdictStale({ record: { deep, hasChanged }, isExaminedThisRun, newerVerdict }: WatchEntry): boolean {
  return !isExaminedThisRun || hasChanged || (newerVerdict !== null && newerVerdict !== deep?.verdict)
}

/** A quick check cannot see every fault, and is unsigned, so only a deep one may declare a server healthy again. */
export function depthOfNextCheck(entry: WatchEntry, state: WatchState, now: number): 'quick' | 'deep' {
  const ageMs = now - (entry.record.deep?.at ?? -Infinity)
  // A negative age means that the clock was set back.
  const isRecent = ageMs >= 0 && ageMs < HOUR_MS
  return state === 'up' && isRecent && !entry.record.signedFailure && !isVerdictStale(entry) ? 'quick' : 'deep'
}

/** The fields of a record that decide the depth of the next check. */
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
    // A set-up that failed must trigger a deep check again if it comes back.
    fingerprints: verdict === 'failing' ? [] : remembered,
    hasChanged: false,
  }
}
