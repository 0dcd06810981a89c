import { sentences } from '../../../../shared/basics/text.ts'
import type { FurtherTest, RoomResult } from '../../../../shared/room/result.ts'
import type { RoomRequest } from '../observations.ts'
import type { RoomProblem } from '../rule.ts'

/** The part of a result that differs between an unresolved alias, a join and a joined room. */
export type RoomVerdict = Pick<
  RoomResult,
  'conclusive' | 'summary' | 'facts' | 'servers' | 'betterLink' | 'more' | 'notes'
> & {
  found: RoomProblem[]
}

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
