// What a watch shares with checks and sweeps: the history of attempts, and a pause that a server has stated.
import type { AttemptOutcome } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import type { Context } from '../../core/app/context.ts'
import { isUnderStatedWait, phaseOf, retryOf, withOnlyStatedWait } from '../../core/backoff/schedule.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { watchStore } from '../../core/store/watch.ts'
import type { Examination } from '../check/examine.ts'
import type { WatchEntry } from './schedule.ts'

/** As after a check, a pass clears the schedule that sweeps follow. Of the watch's `own`, only a stated wait is added. */
export function storeAttempt(
  context: Context,
  { attempt, assessment, result }: Examination,
  own: Schedule | null,
): void {
  const schedules = context.use(scheduleStore)
  const previous = result?.kind === 'success' ? null : schedules.get('own', attempt.server)
  const pause = isUnderStatedWait(own, attempt.finishedAt) ? own : null
  schedules.set('own', attempt.server, withOnlyStatedWait(previous, pause))
  // A database in memory would grow without end.
  if (!context.db.memory)
    context.use(attemptStore).add({ by: 'watch', realm: 'own' }, { ...attempt, retry: retryOf(own) }, assessment)
}

/** A result that disagrees with the watch changes no state and no backoff. It only makes the watch check at once. */
export function noteOtherAttempt(context: Context, entry: WatchEntry, outcome: AttemptOutcome): void {
  const { server, deep } = entry.record
  entry.isContradicted = (outcome === 'reachable') === (phaseOf(entry.schedule) !== null)
  entry.newerVerdict = deep && context.use(watchStore).verdictBetween(server, deep.at, context.clock.now())
}

/** Returns whether the server has refused messages for now. That is an outage, though the watch may not test it. */
export function adoptStatedWait(context: Context, entry: WatchEntry): boolean {
  const { server } = entry.record
  const shared = context.use(scheduleStore).get('own', server)
  entry.sharedWaitUntil = shared?.statedUntil ?? 0
  if (!shared || !isUnderStatedWait(shared, context.clock.now()) || !phaseOf(shared)) return false
  entry.isContradicted = entry.isUnannounced = false
  if (phaseOf(entry.schedule)) return true
  const failure = context.use(watchStore).lastFailure(server)
  entry.schedule = { ...shared, nextAttemptAt: entry.sharedWaitUntil, failures: 1, manualRetryUsed: false }
  entry.record = { ...entry.record, state: 'initial', failure: failure && { ...failure, mayBeLocal: false } }
  return true
}
