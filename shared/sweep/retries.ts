import { plural } from '../basics/text.ts'
import type { Retry, RetrySource } from '../history/schedule.ts'
import type { Sweep, SweepDestination } from './sweep.ts'

const STATED_SOURCES: readonly RetrySource[] = ['retry-after', 'retry_after_ms', 'weave-backoff']

/** Whether the server itself asked for this wait. */
export const isStatedRetry = ({ source }: Retry) => STATED_SOURCES.includes(source)

/** How many servers were deferred because they asked for a pause. Those did answer, and no sweep tries them early. */
export const countPaused = (destinations: readonly SweepDestination[]) =>
  destinations.filter(({ outcome, retry }) => outcome === 'deferred' && retry && isStatedRetry(retry)).length

/** A server's schedule as it is now. In a recording, it is the one that was recorded. */
export const latestRetry = ({ retry, currentRetry }: SweepDestination) =>
  currentRetry === undefined ? retry : currentRetry

/** A recording does not say what it reran, so the name that every release gave such a run is all there is to match. */
const isRerun = ({ rerunOf, imported, order, name }: Sweep) =>
  rerunOf !== null || (imported && order === 'listed' && name.endsWith(', without hints'))

/**
 * Earlier releases stored, with a failure in a run without hints, the wait that it would have started. That wait never
 * applied, unless the server stated it.
 */
export function withoutHypotheticalRetry<Tried extends Pick<SweepDestination, 'retry' | 'finishedAt'>>(
  sweep: Sweep,
  tried: Tried,
): Tried {
  const { retry, finishedAt } = tried
  if (!retry || finishedAt === null || isStatedRetry(retry) || !isRerun(sweep)) return tried
  return retry.nextAttemptAt === finishedAt + retry.intervalMs ? { ...tried, retry: null } : tried
}

/** Where the schedules that are shown with a sweep come from, unless the sweep itself set them. */
export function describeRetries(sweep: Sweep, destinations: readonly SweepDestination[]): string | null {
  if (!destinations.some(({ retry, currentRetry }) => retry ?? currentRetry)) return null
  if (sweep.imported) return 'Retry intervals are as recorded, and do not apply here.'
  if (sweep.rerunOf !== null) return 'Next attempts are from the real schedules, which this run kept.'
  const changed = destinations.filter(({ currentRetry }) => currentRetry !== undefined).length
  return changed > 0
    ? `Next attempts are current: ${plural(changed, 'schedule differs', 'schedules differ')} from this sweep's.`
    : null
}
