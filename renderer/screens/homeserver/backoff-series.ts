import { formatDuration, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import {
  isFailing,
  isNeverRetried,
  nextAttemptAt,
  type Backoff,
  type BackoffChange,
} from '../../../shared/homeserver/destination.ts'
import { gapsIn, LONGEST_PAUSE_MS, type TimeSpan } from '../../../shared/homeserver/timeline.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'
import type { Sample } from '../../charts/series.ts'
import { formatDateTime, formatPeriod } from '../../components/date-formats.ts'

const PROJECTED_ATTEMPTS = 3
/** Synapse's `retryutils.py` multiplies each interval by U(0.8, 1.4) as well. */
const JITTER = { least: 0.8, mean: 1.1, most: 1.4 }
/** An outage of years would leave no room for the attempts, so its unseen start gets at most this many times theirs. */
const UNSEEN_ROOM = 2

const grown = (intervalMs: number, jitter: number) =>
  Math.min(SYNAPSE_DEFAULTS.maxMs, intervalMs * SYNAPSE_DEFAULTS.multiplier * jitter)

/** A homeserver's clock may be ahead of ours, and an old row of Synapse's has no dates. */
const failedAt = ({ lastFailureAt, at }: BackoffChange) => Math.min(at, lastFailureAt ? lastFailureAt : at)
const beganAt = (change: BackoffChange) =>
  Math.min(failedAt(change), change.failingSince ? change.failingSince : Infinity)

const isSameOutage = (a: Backoff, b: Backoff) => isFailing(a) && isFailing(b) && a.failingSince === b.failingSince

/** An attempt in between would have waited out this interval, and left one that is no shorter. */
function isNextAttempt(change: BackoffChange, next: BackoffChange): boolean {
  return isSameOutage(change, next) && failedAt(next) < failedAt(change) + 2 * change.retryIntervalMs
}

/** Whether the intervals that were seen could have come from Synapse's default multiplier and cap. */
function fitsDefaults(changes: readonly BackoffChange[]): boolean {
  const [change, next] = [changes.at(-2), changes.at(-1)]
  if (next && next.retryIntervalMs > SYNAPSE_DEFAULTS.maxMs) return false
  // Requests that were under way together fail before the interval is over, and tell nothing.
  if (!change || !next || !isNextAttempt(change, next) || failedAt(next) < (nextAttemptAt(change) ?? Infinity))
    return true
  const [least, most] = [grown(change.retryIntervalMs, JITTER.least), grown(change.retryIntervalMs, JITTER.most)]
  return next.retryIntervalMs >= Math.floor(least) && next.retryIntervalMs <= most
}

/** Each change with the time up to which it is known to have applied. */
function withEnds(changes: readonly BackoffChange[], readings: readonly TimeSpan[], seenTo: number) {
  return changes.map((change, index) => {
    const next = changes[index + 1]
    if (!next) return { ...change, until: Math.max(change.at, seenTo) }
    if (isSameOutage(change, next)) return { ...change, until: failedAt(next) }
    // The reading that found the change may itself have begun a span, a moment before it was stored.
    const lastRead = readings.findLast(({ from }) => from < next.at - SECOND_MS)?.to ?? 0
    const seenUntil = Math.max(change.at, Math.min(next.at, lastRead))
    return { ...change, until: Math.min(seenUntil, isFailing(next) ? beganAt(next) : Infinity) }
  })
}

type ChangeWithEnd = ReturnType<typeof withEnds>[number]

function failingSpans(periods: readonly ChangeWithEnd[]): TimeSpan[] {
  const spans: TimeSpan[] = []
  for (const [index, change] of periods.entries()) {
    const [before, last] = [periods[index - 1], spans.at(-1)]
    if (before && last && isSameOutage(before, change)) last.to = change.until
    else if (isFailing(change)) spans.push({ from: beganAt(change), to: change.until })
  }
  return spans
}

/** Each interval from the failure that set it, for as long as it is known to have applied. "Never" has no place on an axis. */
function intervalSteps(periods: readonly ChangeWithEnd[]): Sample[] {
  const samples = periods.flatMap((change, index): Sample[] => {
    const next = periods[index + 1]
    if (!isFailing(change)) return [{ x: change.at, y: null, note: 'No backoff' }]
    const x = failedAt(change)
    if (isNeverRetried(change.retryIntervalMs))
      return [{ x, y: null, note: 'An attempt failed. There is no retry until a reset' }]
    const failure = { x, y: change.retryIntervalMs, dot: true, note: 'An attempt failed' }
    if (!next) return [failure, { x: change.until, y: failure.y }]
    if (isNextAttempt(change, next)) return [failure]
    const knownUntil = isSameOutage(change, next) ? Math.max(change.at, x + failure.y) : change.until
    return [failure, { x: Math.min(knownUntil, change.until), y: null }]
  })
  // Times from two clocks can be out of order by a little.
  let latest = -Infinity
  return samples.map((sample) => ({ ...sample, x: (latest = Math.max(latest, sample.x)) }))
}

/** The attempts to come, if each is made as soon as it may be and fails. Only the first one's earliest time is certain. */
function projection(current: Backoff, from: number, now: number, isDefault: boolean): Sample[] {
  const dueAt = nextAttemptAt(current)
  if (dueAt === null) return []
  const firstAt = Math.max(dueAt, now)
  const first = dueAt > now ? `Next attempt, not before ${formatDateTime(dueAt)}` : 'Next attempt, at any time from now'
  const samples: Sample[] = [{ x: Math.min(from, firstAt), y: current.retryIntervalMs }]
  if (!isDefault) return [...samples, { x: firstAt, y: current.retryIntervalMs, dot: true, title: first }]

  const courses = Object.values(JITTER).map((jitter) => ({ jitter, at: firstAt, ms: current.retryIntervalMs }))
  for (let attempt = 0; attempt < PROJECTED_ATTEMPTS; attempt++) {
    for (const course of courses) {
      if (attempt > 0) course.at += course.ms
      course.ms = grown(course.ms, course.jitter)
    }
    const [least, mean, most] = courses
    if (!least || !mean || !most) break
    const range = [...new Set([formatDuration(least.ms), formatDuration(most.ms)])].join(' to ')
    const when = attempt === 0 ? '' : `Due ${formatPeriod(least.at, most.at)}, if those before it fail on time. `
    const title = attempt === 0 ? first : `Later attempt, about ${formatDateTime(mean.at)}`
    samples.push({ x: mean.at, y: mean.ms, dot: true, title, note: `${when}If it fails, the wait is ${range}` })
  }
  return samples
}

/** The stored changes, ending in the destination as it stands. The two are read apart, so either may be the newer. */
function upToDate(changes: readonly BackoffChange[], current: Backoff, at: number): readonly BackoffChange[] {
  const last = changes.at(-1) ?? { retryIntervalMs: 0, lastFailureAt: current.lastFailureAt }
  const isSame = last.retryIntervalMs === current.retryIntervalMs && last.lastFailureAt === current.lastFailureAt
  return isSame ? changes : [...changes, { ...current, at }]
}

/**
 * All that one destination's chart shows, on one time axis. Null if it was never seen to fail.
 * Without `readings`, the homeserver is taken to have been read since the first change.
 */
export function backoffSeries(
  stored: readonly BackoffChange[],
  current: Backoff,
  now: number,
  readings?: readonly TimeSpan[],
) {
  const lastReadAt = readings ? (readings.at(-1)?.to ?? 0) : now
  const seenTo = now - lastReadAt <= LONGEST_PAUSE_MS ? now : lastReadAt
  const changes = upToDate(stored, current, seenTo)
  if (!changes.some(isFailing)) return null

  const read = (readings ?? [{ from: changes[0]?.at ?? now, to: now }]).map((span, index, all) =>
    index === all.length - 1 ? { ...span, to: seenTo } : span,
  )
  const periods = withEnds(changes, read, seenTo)
  const failing = failingSpans(periods)
  const seen = intervalSteps(periods)
  const isDefault = fitsDefaults(changes)
  // A wait that ended since the last reading may have been followed by anything.
  const isOutdated = seenTo < now && (nextAttemptAt(current) ?? Infinity) < now
  const projected = isOutdated ? [] : projection(current, seen.at(-1)?.x ?? now, now, isDefault)

  const firstSeenAt = seen[0]?.x ?? now
  const lastAt = Math.max(now, projected.at(-1)?.x ?? now)
  const room = Math.max(lastAt - firstSeenAt, MINUTE_MS)
  const from = Math.max(failing[0]?.from ?? firstSeenAt, firstSeenAt - UNSEEN_ROOM * room)
  const domain = { from, to: lastAt + room / 20 }
  const past = { from, to: now }
  const notFailing = gapsIn(failing, past)
  return {
    domain,
    seen,
    projected,
    isDefault,
    isOutdated,
    failing,
    healthy: notFailing.flatMap((span) => gapsIn(gapsIn(read, span), span)),
    unseen: notFailing.flatMap((span) => gapsIn(read, span)),
  }
}
