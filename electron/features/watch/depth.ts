import { HOUR_MS } from '../../../shared/basics/time.ts'
import type { Verdict } from '../../../shared/check/report.ts'
import type { WatchState } from '../../../shared/watch/status.ts'
import type { WatchRecord } from '../../core/store/watch.ts'
import type { Examination } from '../check/examine.ts'

/** Enough for the machines behind a balancer, which answer in turn. */
const MAX_FINGERPRINTS = 8

/** What is known of a server beyond its record. */
export interface Hearsay {
  /** Whether this run of the watcher has examined it deeply yet. */
  isExaminedThisRun: boolean
  /** Of a check or a deep sweep that is newer than the watch's last deep examination. */
  newerVerdict: Verdict | null
}

/** Whether the last deep verdict may no longer hold, so that another is owed without waiting for the next round. */
export function isInDoubt({ deep, hasChanged }: WatchRecord, { isExaminedThisRun, newerVerdict }: Hearsay): boolean {
  return !isExaminedThisRun || hasChanged || (newerVerdict !== null && newerVerdict !== deep?.verdict)
}

/** A quick round cannot see every fault, so it is never the one to call a server well again. */
export function depthOfRound(record: WatchRecord, state: WatchState, hearsay: Hearsay, now: number): 'quick' | 'deep' {
  const ageMs = now - (record.deep?.at ?? -Infinity)
  // A negative age means that the clock was set back.
  const isRecent = ageMs >= 0 && ageMs < HOUR_MS
  return state === 'up' && isRecent && !isInDoubt(record, hearsay) ? 'quick' : 'deep'
}

/** What a round teaches about how deeply to look next. */
export function afterRound(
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
