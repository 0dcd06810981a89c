import { excerpt, formatCount, plural } from '../../../shared/basics/text.ts'
import { whoMustAct } from '../../../shared/between/wording.ts'
import type { More, RoomServer } from '../../../shared/rooms/report.ts'
import { isBehind, membersOn, peopleOn, traceStateOf } from '../../../shared/rooms/wording.ts'
import type { Joined } from '../../probe/room/observations.ts'
import { judgeUnsent, NOT_SENDING } from '../between/rules/sender.ts'
import { listOf, sentences } from '../evidence.ts'
import { barredAmong, readAcl } from './acl.ts'
import { barriersInRoom } from './barriers.ts'
import { apply, foundBy, type Found } from './rule.ts'
import { BARRIER_RULES } from './rules/barriers.ts'
import { lackingIn, UPKEEP_RULES } from './rules/upkeep.ts'
import { serversIn } from './servers.ts'
import { withAdmin, worstFirst, type RoomVerdict } from './verdict.ts'

const MAX_NAMED = 3
const LEADS = new Map([
  ['room.not-federated', 'Nobody on another server can be in this room'],
  ['room.banned', 'You cannot take part in this room'],
])

const othersIn = (servers: readonly RoomServer[]) => servers.filter(({ standing }) => standing !== 'own')

function named(servers: readonly string[]): string {
  const more = servers.length - MAX_NAMED
  const first = servers.slice(0, MAX_NAMED).map((server) => excerpt(server, 100))
  return listOf(more > 0 ? [...first, `${formatCount(more)} more`] : first)
}

function notSending({ unsent, homeserver, reaches }: Joined): Found[] {
  // Synapse notes nothing for a server that its allow-list leaves out.
  const isListed = unsent !== null && reaches.get(unsent.server)?.cause !== 'federation.allow-list'
  const judgement = isListed ? judgeUnsent(homeserver, unsent.server, unsent) : null
  return judgement ? [foundBy(NOT_SENDING, { ...judgement, who: whoMustAct(judgement) })] : []
}

function summariseTrace(servers: readonly RoomServer[]): string {
  const those = (state: string) => servers.filter((server) => traceStateOf(server) === state)
  const [having, lacking, later] = [those('has-event'), lackingIn(servers), those('joined-later')]
  const told = (some: RoomServer[], what: string) =>
    some.length > 0 && `${plural(some.length, 'server')}, with ${plural(membersOn(some), 'member')}, ${what}.`
  const unknown = [told(those('no-answer'), 'did not say'), told(those('untested'), 'went unasked')]
  const rest = [told(later, 'joined after it was sent'), ...unknown]
  if (having.length === 0) return sentences('No server that answered has this message: check its ID.', ...unknown)
  if (having.length === servers.length)
    return `This message is on every server in the room: all ${plural(membersOn(servers), 'member')} can get it.`
  if (lacking.length === 0) return sentences(`${peopleOn(having, servers, 'has', 'have')} this message.`, ...rest)
  const names = named(lacking.map(({ server }) => server))
  return sentences(`${peopleOn(lacking, servers, 'does', 'do')} not have this message: ${names}.`, ...rest)
}

function summarisePass({ homeserver, isAdmin, reaches, unsent }: Joined, servers: readonly RoomServer[]): string {
  const others = othersIn(servers)
  const untested = others.filter(({ standing }) => standing === 'untested')
  const whom = `${plural(membersOn(others), 'member')} on ${plural(others.length, 'other server')}`
  if (others.length === 0) return `Every member is on ${homeserver}, so no federation is involved.`
  if (untested.length > 0)
    return `Nothing in this room bars ${homeserver}. Whether your messages get to ${plural(untested.length, 'server')}, with ${plural(membersOn(untested), 'member')}, has not been tested.`
  if (unsent)
    return 'A recent message has not been taken up by the federation sender. Diagnose the room again in a minute.'
  if (isAdmin) return `Nothing holds your messages back from the ${whom}.`
  const reached = others.filter(({ server }) => reaches.get(server)?.status === 'ok').length
  const who = reached === others.length ? homeserver : 'This computer'
  return `${who} reaches the ${whom}, and the room bars nothing. A backoff shows only to an admin.`
}

function summarise(seen: Joined, servers: readonly RoomServer[], found: readonly Found[]): string {
  const [root] = found
  const isError = root?.finding.severity === 'error'
  const refusing = servers.filter(({ standing }) => standing === 'refusing')
  const behind = found.find(({ finding }) => finding.code === 'room.behind')
  const warnings = found.filter((one) => one !== behind && one.finding.severity === 'warning').map(({ brief }) => brief)
  const besides = warnings.length > 0 && `Besides, ${listOf(warnings)}.`

  if (seen.traced) return sentences(summariseTrace(servers), isError && `The cause: ${root.brief}.`, besides)
  if (isError && refusing.length > 0)
    return `${peopleOn(refusing, servers, 'is', 'are')} not getting your messages: ${root.brief}. ${root.finding.who}`
  if (isError)
    return `${LEADS.get(root.finding.code) ?? 'Others do not get your messages in this room'}: ${root.brief}. ${root.finding.who}`
  if (behind) return sentences(`${behind.brief}.`, besides)
  if (root)
    return `This room has ${plural(warnings.length, 'warning')}: ${listOf(warnings)}. ${summarisePass(seen, servers)}`
  return summarisePass(seen, servers)
}

function moreFor(seen: Joined, others: readonly RoomServer[]): More[] {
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

function notesOn(seen: Joined, servers: readonly RoomServer[]): string[] {
  const { homeserver, userId, membership, traced, reaches } = seen
  const others = othersIn(servers)
  const unconfirmed = others.filter(
    ({ server, standing, backoff }) =>
      standing === 'unreachable' && !backoff?.retryIntervalMs && reaches.get(server)?.status !== 'broken',
  )
  const lacking = lackingIn(servers)
  return [
    membership !== 'join' &&
      `${userId} is not in this room, so it was read through the admin API. To see why a user cannot join, use that user's token.`,
    unconfirmed.length > 0 &&
      `Only this computer saw ${plural(unconfirmed.length, 'server')} fail. ${homeserver} may fare better there.`,
    lacking.length > 0 &&
      traced?.present === null &&
      'Who was in the room when the message was sent could not be seen. A server that joined later lacks it through no fault.',
    lacking.length > 0 &&
      ![null, homeserver].includes(traced?.origin ?? null) &&
      `The message came from ${excerpt(traced?.origin ?? '', 100)}, so it was for that server to deliver.`,
    ...notesOnAcl(seen, others),
    ...seen.sweepNotices,
  ].filter((note) => note !== false)
}

function isConclusive(seen: Joined, servers: readonly RoomServer[], [root]: readonly Found[]): boolean {
  const others = othersIn(servers)
  if (seen.reference.eventId !== null)
    return servers.every(({ hasEvent }) => hasEvent !== null) && servers.some(({ hasEvent }) => hasEvent)
  if (root?.finding.severity === 'error') return true
  if (others.some(({ standing }) => standing === 'untested') && !others.some(isBehind)) return false
  const hasSpoken = [...seen.reaches.values()].some(({ status }) => status !== 'unknown')
  return seen.unsent === null && (others.length === 0 || seen.isAdmin || hasSpoken)
}

export function judgeJoined(seen: Joined, now: number): RoomVerdict {
  const barriers = barriersInRoom(seen)
  const isBarred = barriers.some(({ kind }) => kind === 'acl')
  const servers = serversIn(seen, isBarred, now)
  const found = worstFirst([
    ...apply(BARRIER_RULES, { seen, barriers, resident: seen.homeserver }),
    ...notSending(seen),
    ...apply(UPKEEP_RULES, { seen, servers }),
  ])
  const isUntraced = seen.reference.eventId !== null && !seen.hasKey
  return {
    found,
    conclusive: isConclusive(seen, servers, found),
    summary: sentences(summarise(seen, servers, found), isUntraced && 'Tracing the message takes the signing key.'),
    facts: seen.facts,
    servers,
    betterLink: null,
    more: moreFor(seen, othersIn(servers)),
    notes: notesOn(seen, servers),
  }
}
