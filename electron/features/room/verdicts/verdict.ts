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
export function lacksAdminApi({ software, adminProblem }: RoomRequest): boolean {
  const { name, destinationsApi } = profileOf(software)
  return adminProblem === 'unsupported' || (name !== null && destinationsApi === null)
}

/** The command that shows a backoff, where there is no admin API for it. */
const backoffCommandOf = ({ software }: RoomRequest) =>
  profileOf(software).destinationsApi ? undefined : profileOf(software).adminRoom.showBackoff

const mayBeSynapse = ({ software, showsNoSoftware = false }: RoomRequest) => software === 'Synapse' || showsNoSoftware

/** Suggests the signing key, unless it was given. Only Synapse has a key file that Fedlens reads. */
export function testWithKey(seen: RoomRequest, adds: string): FurtherTest[] {
  return seen.hasKey || seen.isFederationOff || !mayBeSynapse(seen) ? [] : [{ needs: 'key', adds }]
}

/** Synapse has an admin API, even where its proxy hides that. */
const mayShowAdminMore = (seen: RoomRequest) =>
  !lacksAdminApi(seen) && (seen.adminProblem !== 'not-proxied' || mayBeSynapse(seen))

/** What no token or key can add on this software. */
export function notesOnSoftware(seen: RoomRequest): string[] {
  const [{ name, settings }, command] = [profileOf(seen.software), backoffCommandOf(seen)]
  return [
    !seen.isAdmin &&
      !mayShowAdminMore(seen) &&
      sentences(
        `Backoffs and undelivered messages were not read: ${lacksAdminApi(seen) ? `${seen.homeserver} has no admin API for them` : 'no admin API answers at this address'}.`,
        command !== undefined && `In its admin room, "${command} SERVER" shows a backoff.`,
      ),
    name !== null &&
      settings.signingKey === null &&
      `${name} keeps its signing key in its database, so Fedlens can neither make a test join nor trace a message.`,
  ].filter((note) => note !== false)
}

/** Suggests an admin's token, unless the admin API was already used, or there is none. */
export function testAsAdmin(seen: RoomRequest, shows: string): FurtherTest[] {
  const { isAdmin, adminProblem } = seen
  const problem =
    adminProblem === 'not-proxied' && '/_synapse/admin is not proxied at this address, so connect through SSH.'
  return isAdmin || seen.isFederationOff || !mayShowAdminMore(seen)
    ? []
    : [{ needs: 'admin', adds: sentences(`An admin's token shows ${shows}.`, problem) }]
}

export const cannotJoin = (userId: string, { brief, finding }: RoomProblem) =>
  `${userId} cannot join this room: ${brief}. ${finding.blame.sentence}`

export const UNTRACED =
  'The message in the link was not traced, because only a server that is in the room may ask for it.'
