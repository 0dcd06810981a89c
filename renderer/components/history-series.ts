import type { PastAttempt } from '../../shared/history/assessment.ts'
import { causeLabel } from '../../shared/check/causes.ts'
import type { Point } from '../charts/series.ts'

/** The interval that each failure left behind. A check that grew no schedule repeats the last one, and is left out. */
export function retryPoints(attempts: readonly PastAttempt[]): Point[] {
  const scheduled = attempts.flatMap(({ finishedAt, retry }) => (retry?.failures ? [{ finishedAt, ...retry }] : []))
  return scheduled
    .filter((retry, index) => retry.nextAttemptAt !== scheduled[index - 1]?.nextAttemptAt)
    .map(({ finishedAt, intervalMs }) => ({ x: finishedAt, y: intervalMs }))
}

/** Attempts in a row that ended the same way. */
export interface Spell {
  label: string
  outcome: PastAttempt['outcome']
  from: number
  to: number
  attempts: number
}

/** A spell lasts until the attempt that ends it. */
export function spells(attempts: readonly PastAttempt[]): Spell[] {
  const found: Spell[] = []
  for (const { outcome, cause, startedAt, finishedAt } of attempts) {
    const label = outcome === 'reachable' ? 'Reachable' : cause === null ? 'No known cause' : causeLabel(cause)
    const last = found.at(-1)
    if (last?.label === label) {
      last.to = finishedAt
      last.attempts++
    } else {
      if (last) last.to = startedAt
      found.push({ label, outcome, from: startedAt, to: finishedAt, attempts: 1 })
    }
  }
  return found
}
