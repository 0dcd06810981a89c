import type { Severity } from '../../../shared/check/report.ts'
import type { RoomFinding } from '../../../shared/rooms/report.ts'
import type { PairJudgement } from '../between/rule.ts'
import { findingOf } from '../diagnose.ts'
import type { Described } from '../rule.ts'

export interface RoomJudgement extends PairJudgement {
  /** Who must act, in a sentence. */
  who: string
  /** What was seen fits another outcome too. */
  isDoubtful?: boolean
}

export interface RoomRule<Subject> extends Described {
  severities: readonly Severity[]
  find(subject: Subject): RoomJudgement | null
}

/** A finding, with what a summary needs of it. */
export interface Found {
  finding: RoomFinding
  brief: string
  isDoubtful: boolean
}

export function foundBy(described: Described, judgement: RoomJudgement): Found {
  const { severity, side, who, brief, isDoubtful = false } = judgement
  return { finding: { ...findingOf(described, severity, judgement), side, who }, brief, isDoubtful }
}

export function apply<Subject>(rules: readonly RoomRule<Subject>[], subject: Subject): Found[] {
  return rules.flatMap((rule) => {
    const judgement = rule.find(subject)
    return judgement ? [foundBy(rule, judgement)] : []
  })
}

export const MODERATOR_MUST_ACT = 'A moderator of the room must act.'
