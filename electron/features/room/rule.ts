import { bySeverity, type Finding } from '../../../shared/findings/finding.ts'
import { findingOf, runRules, type Found, type Rule } from '../../../shared/findings/rule.ts'

/** `brief` is the cause as a clause, for a summary. */
export interface FoundInRoom extends Found {
  brief: string
  /** What was seen fits another outcome too. */
  isUncertain?: boolean
}

/** A finding, with what a summary needs of it. */
export interface RoomProblem {
  finding: Finding
  brief: string
  isUncertain: boolean
}

export function problemsBy<Facts>(rules: readonly Rule<Facts, FoundInRoom>[], facts: Facts): RoomProblem[] {
  return Array.from(runRules(rules, facts), ({ rule, found }) => ({
    finding: findingOf(rule.code, found),
    brief: found.brief,
    isUncertain: found.isUncertain ?? false,
  }))
}

export const worstFirst = (found: readonly RoomProblem[]) => found.toSorted((a, b) => bySeverity(a.finding, b.finding))

/** A note changes neither the summary nor whether the result is conclusive. */
export const withoutNotes = (found: readonly RoomProblem[]) =>
  found.filter(({ finding }) => finding.severity !== 'info')
