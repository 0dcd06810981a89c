import { sentences } from '../../../../shared/basics/text.ts'
import type { FurtherTest, RoomResult } from '../../../../shared/room/result.ts'
import { profileOf } from '../../../core/probe/software.ts'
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

/** Unknown software may have one. */
export function lacksAdminApi({ software }: RoomRequest): boolean {
  const { name, destinationsApi } = profileOf(software)
  return name !== null && destinationsApi === null
}

/** The command that shows a backoff, where there is no admin API for it. */
const backoffCommandOf = (seen: RoomRequest) =>
  lacksAdminApi(seen) ? profileOf(seen.software).adminRoom.showBackoff : undefined

/** Suggests the signing key, unless it was given or is in the homeserver's database. */
export function testWithKey({ hasKey, software, isFederationOff }: RoomRequest, adds: string): FurtherTest[] {
  const { name, settings } = profileOf(software)
  return hasKey || isFederationOff || (name !== null && settings.signingKey === null) ? [] : [{ needs: 'key', adds }]
}

/** What no token or key can add on this software. */
export function notesOnSoftware(seen: RoomRequest): string[] {
  const [{ name, settings }, command] = [profileOf(seen.software), backoffCommandOf(seen)]
  if (name === null) return []
  return [
    command !== undefined &&
      `${name} has no admin API that shows backoffs or undelivered messages. In its admin room, "${command} SERVER" shows a backoff.`,
    settings.signingKey === null &&
      `${name} keeps its signing key in its database, so Fedlens can neither make a test join nor trace a message.`,
  ].filter((note) => note !== false)
}

/** Suggests an admin's token, unless the admin API was already used, or the admin room takes its place. */
export function testAsAdmin(seen: RoomRequest, shows: string): FurtherTest[] {
  const { isAdmin, adminProblem } = seen
  const problem = adminProblem !== null && `The admin API could not be used: ${adminProblem}`
  return isAdmin || seen.isFederationOff || backoffCommandOf(seen)
    ? []
    : [{ needs: 'admin', adds: sentences(`An admin's token shows ${shows}.`, problem) }]
}

export const cannotJoin = (userId: string, { brief, finding }: RoomProblem) =>
  `${userId} cannot join this room: ${brief}. ${finding.blame.sentence}`

export const UNTRACED =
  'The message in the link was not traced, because only a server that is in the room may ask for it.'
