import type { Severity } from '../../../shared/check/report.ts'
import type { Described, Explanation } from '../rule.ts'
import type { Leg } from './legs.ts'

/** An error breaks the direction that it was found on. */
export interface PairJudgement extends Explanation {
  severity: Severity
  /** The server whose admin must act; null where the answers do not show it. */
  side: string | null
  /** The cause as a clause for the summary. */
  brief: string
}

/** A rule about one direction. It is asked of both, and `back` is the other. */
export interface PairRule extends Described {
  severities: readonly Severity[]
  find(leg: Leg, back: Leg): PairJudgement | null
}
