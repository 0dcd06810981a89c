import type { PastAttempt } from '../../shared/history/assessment.ts'
import { causeLabel } from '../../shared/check/causes.ts'
import { leadingCode, standingOf, type Standing } from '../../shared/history/standing.ts'
import { assessedFields } from '../../shared/sweeps/assessed-fields.ts'
import type { Point } from '../charts/series.ts'

/** The interval that each failure left behind. A check that grew no schedule repeats the last one, and is left out. */
export function retryPoints(attempts: readonly PastAttempt[]): Point[] {
  const scheduled = attempts.flatMap(({ finishedAt, retry }) => (retry?.failures ? [{ finishedAt, ...retry }] : []))
  return scheduled
    .filter((retry, index) => retry.nextAttemptAt !== scheduled[index - 1]?.nextAttemptAt)
    .map(({ finishedAt, intervalMs }) => ({ x: finishedAt, y: intervalMs }))
}

/** How an attempt ended, and the code that says why. */
export function endingOf({ outcome, cause, assessment }: PastAttempt): { standing: Standing; code: string | null } {
  const { verdict, findings } = assessedFields(assessment)
  return { standing: standingOf({ outcome, verdict }), code: leadingCode({ cause, findings }) }
}

/** Attempts in a row that ended the same way. */
export interface Spell {
  label: string
  standing: Standing
  from: number
  to: number
  attempts: number
}

/** A spell lasts until the attempt that ends it. */
export function spells(attempts: readonly PastAttempt[]): Spell[] {
  const found: Spell[] = []
  for (const attempt of attempts) {
    const { startedAt, finishedAt } = attempt
    const { standing, code } = endingOf(attempt)
    const cause = code === null ? 'No known cause' : causeLabel(code)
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
