import { plural } from '../../../shared/basics/text.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import { loggedCauseLabel } from '../../../shared/log/report.ts'
import type { FailureCount, LoggedDestination, LogResult } from '../../../shared/log/result.ts'
import type { LaneSpan } from '../../charts/lanes.tsx'
import type { Series } from '../../charts/series.ts'
import { seriesColor, toneFill } from '../../theme/tones.ts'

/** The palette's last colour is grey, and stands for all the rarer causes together. */
const COLOURED_CAUSES = 5

export function causeColor({ causes }: LogResult, cause: StoredCode | null): string {
  const rank = causes.findIndex((entry) => entry.cause === cause)
  return rank < COLOURED_CAUSES ? seriesColor(rank) : toneFill('neutral')
}

export function timeSpan({ timeline, bucketMs }: LogResult): [number, number] {
  return [timeline[0]?.at ?? 0, (timeline.at(-1)?.at ?? 0) + bucketMs]
}

/** Failures in every bucket, quiet ones included, for each common cause and for the rest. */
export function failureSeries(log: LogResult): Series[] {
  if (log.timeline.length === 0) return []
  const [from, to] = timeSpan(log)
  const groups = log.causes.slice(0, COLOURED_CAUSES + 1).map(({ cause }, rank) => ({
    label: rank === COLOURED_CAUSES && log.causes.length > rank + 1 ? 'Rarer causes' : loggedCauseLabel(cause),
    color: causeColor(log, cause),
    points: Array.from({ length: (to - from) / log.bucketMs + 1 }, (_, n) => ({
      x: from + n * log.bucketMs,
      y: 0,
      isEnd: from + n * log.bucketMs === to,
    })),
  }))
  for (const { at, cause, failures } of log.timeline) {
    const rank = log.causes.findIndex((entry) => entry.cause === cause)
    const point = groups[Math.min(rank, COLOURED_CAUSES)]?.points[(at - from) / log.bucketMs]
    if (point) point.y += failures
  }
  return groups
}

/** One span for each unbroken run of failures with the same cause. */
export function failureSpans(log: LogResult, { timeline }: LoggedDestination): LaneSpan[] {
  const runs: (FailureCount & { to: number })[] = []
  for (const count of timeline ?? []) {
    const to = count.at + log.bucketMs
    const run = runs.findLast(({ cause }) => cause === count.cause)
    if (run?.to === count.at) Object.assign(run, { to, failures: run.failures + count.failures })
    else runs.push({ ...count, to })
  }
  return runs.map(({ at, to, cause, failures }) => ({
    from: at,
    to,
    color: causeColor(log, cause),
    title: `${loggedCauseLabel(cause)}: ${plural(failures, 'failure')}`,
  }))
}
