import { sentences } from '../../../shared/basics/text.ts'
import { bySeverity, type Finding } from '../../../shared/findings/finding.ts'
import { findingOf, runRules, type Found, type Rule } from '../../../shared/findings/rule.ts'
import type { FurtherTest, RoomResult } from '../../../shared/room/result.ts'
import type { RoomRequest } from './observations.ts'

/** The part of a result that differs between an unresolved alias, a join and a joined room. */
export type RoomVerdict = Pick<
  RoomResult,
  'conclusive' | 'summary' | 'facts' | 'servers' | 'betterLink' | 'more' | 'notes'
> & {
  found: RoomProblem[]
}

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

export const NO_FACTS = { name: null, version: null, joinRule: null, members: null, forwardExtremities: null }

/** Suggests an admin's token, unless the admin API was already used. */
export function testAsAdmin({ isAdmin, adminProblem }: RoomRequest, shows: string): FurtherTest[] {
  const problem = adminProblem !== null && `The admin API could not be used: ${adminProblem}`
  return isAdmin ? [] : [{ needs: 'admin', adds: sentences(`An admin's token shows ${shows}.`, problem) }]
}

export const cannotJoin = (userId: string, { brief, finding }: RoomProblem) =>
  `${userId} cannot join this room: ${brief}. ${finding.blame.sentence}`

export const UNTRACED =
  'The message in the link was not traced, because only a server that is in the room may ask for it.'
