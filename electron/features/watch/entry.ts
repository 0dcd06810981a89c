// One watched server: what is known of it, what a check changes, and how it is shown.
import { expiresSoon } from '../../../shared/check/result.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import {
  acceptsMessages,
  type WatchedServer,
  type WatchProblem,
  type WatchState,
} from '../../../shared/watch/status.ts'
import { isUnderStatedWait, mayRetryNow, phaseOf, retryOf } from '../../core/backoff/schedule.ts'
import type { WatchRecord } from '../../core/store/watch.ts'
import type { Examination } from '../check/examine.ts'
import { depthStateAfter, nextAttemptAt, type WatchEntry, type WatchTiming } from './schedule.ts'
import { responseTimeOf, spansAfter, uptimeOf } from './uptime.ts'

export function newEntry(
  server: string,
  now: number,
  record: WatchRecord | undefined,
  schedule: Schedule | null,
): WatchEntry {
  return {
    record: record ?? {
      server,
      addedAt: now,
      checkedAt: null,
      state: 'pending',
      failure: null,
      signedFailure: null,
      localTrouble: null,
      validity: null,
      impairedBy: null,
      deep: null,
      fingerprints: [],
      hasChanged: false,
      spans: [],
      responseMs: null,
    },
    schedule,
    sharedWaitUntil: 0,
    isExaminedThisRun: false,
    newerVerdict: null,
    isContradicted: false,
    isUnannounced: false,
    isWatchedWithoutGap: false,
    lastAttempt: null,
    error: null,
  }
}

/** `entry.schedule` already follows from this check. Only a deep check makes a server `up` or `impaired`. */
export function recordAfter(
  { record, schedule, isWatchedWithoutGap }: WatchEntry,
  examination: Examination,
  { mayBeLocal, signedFailure }: { mayBeLocal: boolean; signedFailure: WatchProblem | null },
): WatchRecord {
  const { attempt, result, validity, assessment } = examination
  const { cause, detail } = attempt
  const problem = cause && { cause, detail }
  const checked = { ...record, checkedAt: attempt.finishedAt, responseMs: responseTimeOf(attempt) }
  if (!result) return { ...checked, localTrouble: problem }

  const depthState = depthStateAfter(record, examination)
  const passedAs = assessment ? (assessment.verdict === 'failing' ? 'impaired' : 'up') : record.state
  const state = phaseOf(schedule) ?? (acceptsMessages(passedAs) ? passedAs : 'pending')
  const impairment = state === 'impaired' ? depthState.deep?.problem : null
  return {
    ...checked,
    ...depthState,
    state,
    failure: phaseOf(schedule) && problem && { ...problem, mayBeLocal },
    signedFailure,
    localTrouble: null,
    impairedBy: state === 'up' ? null : (record.impairedBy ?? impairment?.cause ?? null),
    spans: spansAfter(record.spans, attempt, isWatchedWithoutGap),
    validity: validity ?? record.validity,
  }
}

/** While another test disagrees, the state is open until the watch's own check. */
export function stateOf({ record: { state }, schedule, isContradicted, newerVerdict }: WatchEntry): WatchState {
  if (isContradicted || state === 'pending' || (state === 'up' && newerVerdict === 'failing')) return 'pending'
  return phaseOf(schedule) ?? (acceptsMessages(state) ? state : 'pending')
}

export function viewOf(entry: WatchEntry, timing: WatchTiming, now: number): WatchedServer {
  const { record, schedule } = entry
  const { server, checkedAt, localTrouble, validity, deep } = record
  const state = stateOf(entry)
  const dueAt = nextAttemptAt(entry, timing, now)
  const problem = deep?.problem ?? null
  const isPaused = now < entry.sharedWaitUntil || (!entry.isContradicted && isUnderStatedWait(schedule, now))
  return {
    server,
    state,
    isChecking: false,
    checkedAt,
    nextAttemptAt: dueAt,
    retry: schedule?.nextAttemptAt === dueAt ? retryOf(schedule) : null,
    failures: schedule?.failures ?? 0,
    failingSince: schedule?.failingSince ?? null,
    failure: state === 'pending' ? null : record.failure,
    impairment: state === 'impaired' ? problem : null,
    warning: state === 'up' && deep?.verdict === 'warning' ? problem : null,
    localTrouble,
    isUnderStatedWait: isPaused,
    mayRetryNow: !isPaused && mayRetryNow(schedule, now),
    certificate: validity && { expiresAt: validity.notAfter, expiresSoon: expiresSoon(validity, now) },
    uptime: uptimeOf(record.spans),
    responseMs: record.responseMs,
  }
}
