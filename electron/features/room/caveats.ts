import { excerpt, plural } from '../../../shared/basics/text.ts'
import type { More, RoomServer } from '../../../shared/room/report.ts'
import { mayAskToReach } from '../../core/homeserver-api/viewpoint/questions.ts'
import { describeUntested } from '../../core/probe/software.ts'
import { barredAmong, readAcl } from './acl.ts'
import type { Joined } from './observe/observations.ts'
import { isUnconfirmed, lackingIn, named, othersIn } from './servers.ts'
import { withAdmin } from './verdict.ts'

/** What was not tested in a joined room. */
export function moreFor(seen: Joined, servers: readonly RoomServer[]): More[] {
  const others = othersIn(servers)
  const wantsTrace = seen.reference.eventId !== null
  const key = wantsTrace
    ? "The message was not traced: asking each server whether it has it takes the homeserver's signing key."
    : "The homeserver's signing key, with a link to a message, shows which servers have that message."
  const sweep = `A sweep shows which of the ${plural(others.length, 'other server')} answer now, and why the rest do not.`
  if (others.length === 0 && !wantsTrace) return withAdmin(seen, "the room's forward extremities")
  return [
    ...(seen.hasKey ? [] : [{ needs: 'key', adds: key } as const]),
    ...withAdmin(
      seen,
      "each server's backoff, whether it is owed this room, a sender that is not running, and forward extremities",
    ),
    ...(seen.sweepId === null && others.length > 0 ? [{ needs: 'sweep', adds: sweep } as const] : []),
  ]
}

function notesOnAcl({ acl, homeserver }: Joined, others: readonly RoomServer[]): (string | false)[] {
  if (!acl) return []
  const names = others.map(({ server }) => server)
  const { barred, isWhole } = barredAmong(readAcl(acl.content), names)
  return [
    barred.length > 0 && `The room's ACL bars ${named(barred)}, so ${homeserver} drops what members there send.`,
    !isWhole && "The room's ACL is long, so it was held against only this homeserver and the largest of the others.",
  ]
}

export function notesOn(seen: Joined, servers: readonly RoomServer[]): string[] {
  const { homeserver, software, membership, traced } = seen
  const others = othersIn(servers)
  const unconfirmed = others.filter((one) => isUnconfirmed(seen, one))
  const lacking = lackingIn(servers)
  return [
    membership !== 'join' &&
      `The room was read through the admin API, for the users of ${homeserver} who are in it. To see why a user cannot join, use that user's token.`,
    others.length > 0 && !mayAskToReach(software) && describeUntested(homeserver, "the room's servers", software),
    unconfirmed.length > 0 &&
      `Only this computer saw ${plural(unconfirmed.length, 'server')} fail. ${homeserver} may fare better there.`,
    lacking.length > 0 &&
      ![null, homeserver].includes(traced?.origin ?? null) &&
      `The message came from ${excerpt(traced?.origin ?? '', 100)}, so it was for that server to deliver.`,
    ...notesOnAcl(seen, others),
    ...seen.sweepNotices,
  ].filter((note) => note !== false)
}
