import { excerpt, listFirstFew, listOf, plural, sentences } from '../../../../shared/basics/text.ts'
import type { StoredCode } from '../../../../shared/findings/codes.ts'
import type { FurtherTest, RoomServer } from '../../../../shared/room/result.ts'
import { isBehind, membersOn, peopleOn, traceStateOf } from '../../../../shared/room/server-state.ts'
import { mayTestOutbound } from '../../../core/homeserver-api/viewpoint/outbound.ts'
import { describeUntested } from '../../../core/probe/software.ts'
import { hasPositions } from '../../between/observe/admin-records.ts'
import { isUnconfirmed, lackingIn, listServers, othersIn, serversIn } from '../joined-servers.ts'
import type { ListedAlias, ObservedJoinedRoom } from '../observations.ts'
import { problemsBy, withoutNotes, worstFirst, type RoomProblem } from '../rule.ts'
import { notesOnAcl } from '../rules/acl.ts'
import { BLOCKER_RULES } from '../rules/join-blockers.ts'
import { JOINED_RULES } from '../rules/joined.ts'
import { lacksAdminApi, notesOnSoftware, testAsAdmin, testWithKey, type RoomVerdict } from './verdict.ts'

export function judgeJoined(seen: ObservedJoinedRoom, now: number): RoomVerdict {
  const blockers = problemsBy(BLOCKER_RULES, { seen, makeJoins: seen.makeJoins, resident: null })
  const isDeniedByAcl = blockers.some(({ finding }) => finding.code === 'room.acl-denies')
  const servers = serversIn(seen, isDeniedByAcl, now)
  const found = worstFirst([
    ...blockers,
    ...problemsBy(JOINED_RULES, { seen, servers, hasBlocker: withoutNotes(blockers).length > 0 }),
  ])
  return {
    found,
    conclusive: !seen.listedAlias?.otherRooms.length && isConclusive(seen, servers, withoutNotes(found)),
    summary: summariseJoined(seen, servers, withoutNotes(found)),
    facts: seen.facts,
    servers,
    betterLink: null,
    more: furtherTests(seen, servers),
    // The notes match every server against the ACL, which is too slow to repeat for each interim result.
    notes: seen.progress === 'complete' ? notesOn(seen, servers) : [],
  }
}

function isConclusive(
  seen: ObservedJoinedRoom,
  servers: readonly RoomServer[],
  found: readonly RoomProblem[],
): boolean {
  const others = othersIn(servers)
  if (seen.progress !== 'complete' || found.some(({ isUncertain }) => isUncertain)) return false
  if (seen.reference.eventId !== null)
    return servers.every(({ hasEvent }) => hasEvent !== null) && servers.some(({ hasEvent }) => hasEvent)
  if (found[0]?.finding.severity === 'error') return true
  if (others.some(isBehind)) return others.some((one) => isBehind(one) && !isUnconfirmed(seen, one))
  if (found.length > 0) return true
  if (others.length > 0 && !mayTestOutbound(seen.software)) return false
  // That a server answers does not show that anything is sent to it.
  return seen.unsent === null && others.every(({ standing }) => standing === 'receiving')
}

const LEADS = new Map<StoredCode, string>([
  ['room.not-federated', 'Nobody on another server can be in this room'],
  ['room.banned', 'You cannot take part in this room'],
])

function summariseJoined(
  seen: ObservedJoinedRoom,
  servers: readonly RoomServer[],
  found: readonly RoomProblem[],
): string {
  const isUntraced = seen.reference.eventId !== null && !seen.hasKey
  return sentences(
    seen.progress === 'stopped' && 'Stopped before the end, so this result may be wrong.',
    summariseRoom(seen, servers, found),
    describeOutsider(seen),
    seen.listedAlias !== undefined && describeListedAlias(seen.listedAlias),
    isUntraced && 'Tracing the message needs the signing key.',
  )
}

function summariseRoom(
  seen: ObservedJoinedRoom,
  servers: readonly RoomServer[],
  found: readonly RoomProblem[],
): string {
  const [root] = found
  const refusing = servers.filter(({ standing }) => standing === 'refusing')
  const behind = found.find(({ finding }) => finding.code === 'room.behind')
  const briefsOf = (some: readonly RoomProblem[]) => listOf(some.map(({ brief }) => brief))
  const besides = (some: readonly RoomProblem[]) => some.length > 0 && `Also, ${briefsOf(some)}.`
  const others = found.filter((one) => one !== behind)

  if (seen.traced) return sentences(summariseTrace(servers), besides(others))
  if (!root) return summarisePass(seen, servers)
  if (root.finding.severity === 'error') {
    const people = refusing.length > 0 && `${peopleOn(refusing, servers, 'is', 'are')} not getting your messages`
    const lead = people || (LEADS.get(root.finding.code) ?? 'Other servers do not get your messages in this room')
    return `${lead}: ${root.brief}. ${root.finding.blame.sentence}`
  }
  if (behind) return sentences(`${behind.brief}.`, besides(others))
  return `This room has ${plural(found.length, 'warning')}: ${briefsOf(found)}. ${summarisePass(seen, servers)}`
}

function summariseTrace(servers: readonly RoomServer[]): string {
  const those = (state: string) => servers.filter((server) => traceStateOf(server) === state)
  const [having, lacking, later] = [those('has-event'), lackingIn(servers), those('joined-later')]
  const describe = (some: RoomServer[], what: string) =>
    some.length > 0 && `${plural(some.length, 'server')}, with ${plural(membersOn(some), 'member')}, ${what}.`
  const untested = those('untested')
  const unknown = [
    describe(those('no-answer'), 'gave no answer'),
    describe(untested, `${untested.length === 1 ? 'was' : 'were'} not asked`),
  ]
  const rest = [describe(later, 'joined after it was sent'), ...unknown]
  if (having.length === 0) return sentences('No server that answered has this message: check its ID.', ...unknown)
  if (having.length === servers.length)
    return `This message is on every server in the room: all ${plural(membersOn(servers), 'member')} can get it.`
  if (lacking.length === 0) return sentences(`${peopleOn(having, servers, 'has', 'have')} this message.`, ...rest)
  const names = listServers(lacking.map(({ server }) => server))
  return sentences(`${peopleOn(lacking, servers, 'does', 'do')} not have this message: ${names}.`, ...rest)
}

function summarisePass(seen: ObservedJoinedRoom, servers: readonly RoomServer[]): string {
  const { homeserver, software, outboundResults, unsent } = seen
  const others = othersIn(servers)
  const untested = others.filter(({ standing }) => standing === 'untested')
  const whom = `${plural(membersOn(others), 'member')} on ${plural(others.length, 'other server')}`
  if (others.length === 0) return `Every member is on ${homeserver}, so no federation is involved.`
  if (untested.length > 0)
    return `No ACL denies ${homeserver}. Delivery of your messages to ${plural(untested.length, 'server')}, with ${plural(membersOn(untested), 'member')}, has not been tested.`
  if (!mayTestOutbound(software)) return `No ACL denies ${homeserver}. Whether it reaches the ${whom} was not tested.`
  if (unsent) return 'The federation sender has not processed a recent message. Diagnose the room again in a minute.'
  if (others.every(({ standing }) => standing === 'receiving'))
    return `Your homeserver has no undelivered messages for the ${whom}.`
  const reached = others.filter(({ server }) => outboundResults.get(server)?.status === 'ok').length
  const who = reached === others.length ? homeserver : 'This computer'
  const unseen =
    seen.isAdmin || lacksAdminApi(seen) || !hasPositions(software)
      ? 'The homeserver does not show whether messages are undelivered.'
      : 'Only an admin can see whether messages are undelivered.'
  return `${who} reaches the ${whom}, and no ACL denies ${homeserver}. ${unseen}`
}

function describeListedAlias({ otherRooms }: ListedAlias): string {
  const which =
    otherRooms.length === 0 ? 'the room that lists it' : `one of ${otherRooms.length + 1} rooms that list it`
  return `The alias could not be resolved, so Fedlens chose ${which} as an address.`
}

function noteOnListedAlias({ roomId, alias, otherRooms }: ListedAlias): string {
  const rooms = listFirstFew([roomId, ...otherRooms], (room) => excerpt(room, 255))
  return `${excerpt(alias, 255)} is listed as an address of ${rooms}. Any room can list any alias, so give the ID if you meant another room.`
}

/** An admin may look at a room that only other users are in. */
function describeOutsider({ userId, membership, facts }: ObservedJoinedRoom): string | false {
  if (membership === 'join' || membership === 'ban') return false
  const isRestricted = membership !== 'invite' && facts.joinRule !== 'public'
  return `${userId} is not a member${isRestricted ? ', and the room is not open to everyone' : ''}.`
}

/** What was not tested in a joined room. */
function furtherTests(seen: ObservedJoinedRoom, servers: readonly RoomServer[]): FurtherTest[] {
  const others = othersIn(servers)
  const wantsTrace = seen.reference.eventId !== null
  const key = wantsTrace
    ? "The message was not traced. Asking each server for it needs your homeserver's signing key."
    : "With your homeserver's signing key and a link to a message, Fedlens shows which servers have that message."
  const sweep = `A sweep shows which of the ${plural(others.length, 'other server')} answer now, and why the rest do not.`
  if (others.length === 0 && !wantsTrace) return testAsAdmin(seen, "the room's forward extremities")
  return [
    ...testWithKey(seen, key),
    ...testAsAdmin(
      seen,
      hasPositions(seen.software)
        ? "each server's backoff and undelivered messages, a federation sender that is not running, and forward extremities"
        : "each server's backoff, and forward extremities",
    ),
    ...(seen.sweepId === null && others.length > 0 ? [{ needs: 'sweep', adds: sweep } as const] : []),
  ]
}

function notesOn(seen: ObservedJoinedRoom, servers: readonly RoomServer[]): string[] {
  const { homeserver, software, membership, listedAlias, traced } = seen
  const others = othersIn(servers)
  const unconfirmed = others.filter((one) => isUnconfirmed(seen, one))
  const lacking = lackingIn(servers)
  const undecided = others.filter(
    ({ server, standing }) => standing === 'answering' && seen.outboundResults.get(server)?.status === 'unknown',
  )
  return [
    listedAlias !== undefined && noteOnListedAlias(listedAlias),
    membership !== 'join' &&
      `The room was read through the admin API, for the users of ${homeserver} who are in it. To see why a user cannot join, use that user's token.`,
    others.length > 0 &&
      !mayTestOutbound(software) &&
      !seen.isFederationOff &&
      describeUntested(homeserver, "the room's servers", software),
    undecided[0] !== undefined &&
      mayTestOutbound(software) &&
      sentences(
        `Only this computer is known to reach ${listServers(undecided.map(({ server }) => server))}.`,
        undecided.length > 1 && `For ${excerpt(undecided[0].server, 100)}:`,
        seen.outboundResults.get(undecided[0].server)?.detail,
      ),
    unconfirmed.length > 0 &&
      `Only this computer saw ${plural(unconfirmed.length, 'server')} fail. The result may be different from ${homeserver}.`,
    lacking.length > 0 &&
      ![null, homeserver].includes(traced?.origin ?? null) &&
      `The message was sent from ${excerpt(traced?.origin ?? '', 100)}, so that server is responsible for delivering it.`,
    ...notesOnAcl(
      seen,
      others.map(({ server }) => server),
    ),
    ...notesOnSoftware(seen),
    ...seen.sweepNotices,
  ].filter((note) => note !== false)
}
