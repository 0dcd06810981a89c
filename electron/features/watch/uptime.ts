import type { Attempt } from '../../../shared/history/attempt.ts'
import { UPTIME_PERIOD_MS, type Uptime } from '../../../shared/watch/status.ts'
import type { WatchedSpan } from '../../core/store/watch.ts'

/** A server that flaps without end gets a shorter period, and `since` says so. */
const MAX_SPANS = 400

type UptimeSample = Pick<Attempt, 'startedAt' | 'finishedAt' | 'outcome'>

/**
 * The spans after a check. The time since the one before counts only if it was watched without a gap. Where the two
 * disagree, the change happened somewhere between them, and each takes half.
 */
export function spansAfter(before: readonly WatchedSpan[], check: UptimeSample, isWithoutGap: boolean): WatchedSpan[] {
  const isUp = check.outcome === 'reachable'
  const to = check.finishedAt
  // A span that ends later than now means that the clock was set back.
  const spans = before.filter((span) => span.to <= to)
  const last = isWithoutGap && spans.length === before.length ? spans.pop() : undefined

  if (!last) spans.push({ from: Math.max(Math.min(check.startedAt, to - 1), spans.at(-1)?.to ?? 0), to, isUp })
  else if (last.isUp === isUp) spans.push({ ...last, to })
  else spans.push({ ...last, to: (last.to + to) / 2 }, { from: (last.to + to) / 2, to, isUp })

  const since = to - UPTIME_PERIOD_MS
  return spans
    .filter((span) => span.to > since)
    .map((span) => ({ ...span, from: Math.max(span.from, since) }))
    .slice(-MAX_SPANS)
}

export function uptimeOf(spans: readonly WatchedSpan[]): Uptime | null {
  const lengthOf = (some: readonly WatchedSpan[]) => some.reduce((sum, { from, to }) => sum + to - from, 0)
  const watchedMs = lengthOf(spans)
  if (!spans[0] || watchedMs === 0) return null
  return { share: lengthOf(spans.filter(({ isUp }) => isUp)) / watchedMs, watchedMs, since: spans[0].from }
}

/** The empty `/send` is the one request that every depth makes, on a connection that is already open. */
export function responseTimeOf({ outcome, steps }: Pick<Attempt, 'outcome' | 'steps'>): number | null {
  const send = steps.find(({ name, status }) => name === 'send' && status === 'ok')
  return outcome === 'reachable' && send ? send.finishedAt - send.startedAt : null
}
