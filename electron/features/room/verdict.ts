import { bySeverity } from '../../../shared/findings/finding.ts'
import type { More, RoomReport } from '../../../shared/room/report.ts'
import { sentences } from '../check/evidence.ts'
import type { Inquirer } from './observe/observations.ts'
import type { RoomProblem } from './rule.ts'

/** What each kind of diagnosis comes to. The rest of a report is the same for all. */
export type RoomVerdict = Pick<
  RoomReport,
  'conclusive' | 'summary' | 'facts' | 'servers' | 'betterLink' | 'more' | 'notes'
> & {
  found: RoomProblem[]
}

export const NO_FACTS = { name: null, version: null, joinRule: null, members: null, forwardExtremities: null }

export const worstFirst = (found: readonly RoomProblem[]) => found.toSorted((a, b) => bySeverity(a.finding, b.finding))

/** For a user who is no admin, or whose admin API is out of reach. */
export function withAdmin({ isAdmin, adminProblem }: Inquirer, shows: string): More[] {
  const problem = adminProblem !== null && `The admin API could not be used: ${adminProblem}`
  return isAdmin ? [] : [{ needs: 'admin', adds: sentences(`An admin's token shows ${shows}.`, problem) }]
}

export const cannotJoin = (userId: string, { brief, finding }: RoomProblem) =>
  `${userId} cannot join this room: ${brief}. ${finding.blame.sentence}`

export const UNTRACED =
  "Only a server that is in the room may ask who has a message, so the link's message was not traced."
