import { titleOfCode, type StoredCode } from '../../shared/findings/codes.ts'
import {
  displayedOutcomeOf,
  leadingCode,
  type DisplayedOutcome,
  type PastAttempt,
} from '../../shared/history/assessment.ts'
import type { Retry } from '../../shared/history/schedule.ts'
import { assessedFields } from '../../shared/sweep/sweep.ts'
import type { PlotPoint, Sample } from '../charts/series.ts'

/** The retry interval after each failure. A check that did not change the schedule is left out. */
export function retryPoints(attempts: readonly PastAttempt[]): PlotPoint[] {
  const scheduled = attempts.flatMap(({ finishedAt, retry }) => (retry?.failures ? [{ finishedAt, ...retry }] : []))
  return scheduled
    .filter((retry, index) => retry.nextAttemptAt !== scheduled[index - 1]?.nextAttemptAt)
    .map(({ finishedAt, intervalMs }) => ({ x: finishedAt, y: intervalMs }))
}

/** Each interval from the failure that set it, until the next one or until the server answers again. */
export function retrySteps(attempts: readonly PastAttempt[], schedule: Retry | null, now: number): Sample[] {
  const failures = retryPoints(attempts).map((point) => ({ ...point, dot: true, note: 'An attempt failed' }))
  const answers = attempts
    .filter(({ outcome }, index) => outcome === 'reachable' && attempts[index - 1]?.retry?.failures)
    .map(({ finishedAt }) => ({ x: finishedAt, y: null, note: 'The server answered' }))
  const steps: Sample[] = [...failures, ...answers].sort((a, b) => a.x - b.x)
  const last = steps.at(-1)
  // A schedule that was forgotten, or cleared by a homeserver, left no record of when.
  return last?.y && schedule?.failures && now > last.x ? [...steps, { x: now, y: last.y }] : steps
}

/** How an attempt ended, and the code that says why. */
export function attemptResult({ outcome, cause, assessment }: PastAttempt): {
  standing: DisplayedOutcome
  code: StoredCode | null
} {
  const { verdict, findings } = assessedFields(assessment)
  return { standing: displayedOutcomeOf({ outcome, verdict }), code: leadingCode({ cause, findings }) }
}

/** Consecutive attempts with the same result. */
export interface ResultPeriod {
  label: string
  standing: DisplayedOutcome
  from: number
  to: number
  attempts: number
}

/** A period lasts until the attempt that ends it. */
export function resultPeriods(attempts: readonly PastAttempt[]): ResultPeriod[] {
  const found: ResultPeriod[] = []
  for (const attempt of attempts) {
    const { startedAt, finishedAt } = attempt
    const { standing, code } = attemptResult(attempt)
    const cause = code === null ? 'No known cause' : titleOfCode(code)
    const label = standing === 'reachable' ? 'Reachable' : cause
    const last = found.at(-1)
    if (last?.label === label) {
      last.to = finishedAt
      last.attempts++
    } else {
      if (last) last.to = startedAt
      found.push({ label, standing, from: startedAt, to: finishedAt, attempts: 1 })
    }
  }
  return found
}
