import { plural, sentences } from '../../../../shared/basics/text.ts'
import { blamedServer } from '../../../../shared/findings/finding.ts'
import { linkTo } from '../../../../shared/room/reference.ts'
import type { RoomFacts } from '../../../../shared/room/result.ts'
import type { PairFinding } from '../../between/direction.ts'
import { isUntested, untestedDirections } from '../../between/observations.ts'
import {
  hasRoom,
  joinPathOf,
  rowOfJoinResult,
  rowOfUntried,
  type JoinPath,
  type ServerJoinResult,
} from '../join-path.ts'
import type { ObservedJoin } from '../observations.ts'
import { problemsBy, withoutNotes, worstFirst, type RoomProblem } from '../rule.ts'
import { BLOCKER_RULES } from '../rules/join-blockers.ts'
import { JOIN_SERVER_RULES } from '../rules/join-servers.ts'
import {
  cannotJoin,
  NO_FACTS,
  notesOnSoftware,
  testAsAdmin,
  testWithKey,
  UNTRACED,
  type RoomVerdict,
} from './verdict.ts'

const MAX_VIA = 3
const MAX_LISTED = 100

const WITH_KEY =
  "With your homeserver's signing key, Fedlens makes a test join. That shows a server ACL, a ban, or a room that does not federate. It does not join the room."

export function judgeJoining(seen: ObservedJoin): RoomVerdict {
  const { homeserver } = seen
  const path = joinPathOf(seen)
  const resident = path.end.kind === 'answered' ? path.end.result : undefined
  const betterLink = betterLinkFor(seen, path)
  const problems = problemsOn(seen, path, betterLink !== null)
  const found = worstFirst([
    ...problems,
    ...(resident?.connection.otherFindings ?? []).map((one) => problemAfterJoin(one, homeserver)),
  ])
  const [root] = problems
  const isRefused = root?.finding.severity === 'error'
  return {
    found,
    conclusive: isRefused ? !root.isUncertain : resident?.outcome === 'admits' && resident.connection.state === 'ok',
    summary: isRefused ? summariseRefusal(seen, resident, root) : summarisePass(seen, resident, withoutNotes(found)),
    facts: factsOn(path),
    servers: [
      ...[...path.results, ...path.alternatives].map(rowOfJoinResult),
      ...path.untested.slice(0, MAX_LISTED).map(rowOfUntried),
    ],
    betterLink,
    more: [
      ...testWithKey(seen, WITH_KEY),
      ...testAsAdmin(
        seen,
        `whether ${homeserver} has blocked the room, or is backing off from these servers (this test may have cleared a backoff)`,
      ),
    ],
    notes: [...notesOn(seen, path), ...notesOnSoftware(seen)],
  }
}

/** What stops the join: first the servers to join through, then the room itself. */
function problemsOn(
  seen: ObservedJoin,
  { results, alternatives, end, unreached }: JoinPath,
  hasBetterLink: boolean,
): RoomProblem[] {
  const resident = 'result' in end ? end.result : (alternatives.find(hasRoom) ?? null)
  const makeJoins = new Map(resident?.makeJoin ? [[resident.server, resident.makeJoin]] : [])
  const ofServers =
    end.kind === 'failed' ? problemsBy(JOIN_SERVER_RULES, { seen, results, unreached, hasBetterLink }) : []
  return worstFirst([...ofServers, ...problemsBy(BLOCKER_RULES, { seen, makeJoins, resident })])
}

/** A federation fault that does not stop the join. It keeps its severity only if it is the homeserver's own. */
function problemAfterJoin({ finding, brief }: PairFinding, homeserver: string): RoomProblem {
  const severity = blamedServer(finding) === homeserver.toLowerCase() ? finding.severity : 'warning'
  return { finding: { ...finding, severity }, brief, isUncertain: false }
}

function whyUnseen({ hasKey }: ObservedJoin): string {
  return `${hasKey ? 'The test join gave no clear result, so' : 'Without the signing key,'} an ACL or a ban cannot be seen.`
}

/** If the homeserver is already in the room, the join is local, and an ACL applies only between servers. */
function summariseRefusal(
  { userId, homeserver }: ObservedJoin,
  resident: ServerJoinResult | undefined,
  root: RoomProblem,
): string {
  if (resident?.pair !== null || root.finding.code !== 'room.acl-denies') return cannotJoin(userId, root)
  return `${homeserver} is already in this room, so a join may work, but other servers would get no messages: ${root.brief}. ${root.finding.blame.sentence}`
}

function summarisePass(seen: ObservedJoin, last: ServerJoinResult | undefined, [first]: RoomProblem[]): string {
  const caveat = first ? `, but ${first.brief}` : ''
  if (last?.pair && isUntested(last.pair[0])) {
    const isAdmitted = last.outcome === 'admits'
    const answer = isAdmitted ? `would let ${seen.userId} join` : 'has the room'
    const caveatOnOutbound = `Whether ${seen.homeserver} reaches that server was not tested.`
    return sentences(`${last.server} ${answer}${caveat}.`, caveatOnOutbound, !isAdmitted && whyUnseen(seen))
  }
  if (last?.outcome === 'admits') {
    const caveatOnOutbound =
      last.connection.state !== 'ok' && `Whether ${seen.homeserver} reaches that server is unknown.`
    return sentences(`${seen.userId} can join this room through ${last.server}${caveat}.`, caveatOnOutbound)
  }
  if (last) return `Fedlens found nothing that stops a join through ${last.server}${caveat}. ${whyUnseen(seen)}`
  return `Whether ${seen.userId} can join is unknown: none of the tested servers said whether it has the room. ${whyUnseen(seen)}`
}

/** A link is offered if the given servers fail or delay the join, and others would let the user in. */
function betterLinkFor({ roomId, reference }: ObservedJoin, { results, alternatives, end }: JoinPath): string | null {
  const residents = [...results, ...alternatives].filter(hasRoom)
  const needsOtherServers = end.kind !== 'answered' || results.some(({ outcome }) => outcome === 'unreachable')
  if (!needsOtherServers || !residents.some(({ outcome }) => outcome === 'admits' || outcome === 'in-room')) return null
  const via = residents.map(({ server }) => server).slice(0, MAX_VIA)
  return linkTo({ room: roomId, via, eventId: reference.eventId })
}

function factsOn({ results, alternatives }: JoinPath): RoomFacts {
  const all = [...results, ...alternatives]
  const shown = all.map(({ summary }) => summary).find((summary) => summary.kind === 'shown')
  const version = shown?.version ?? all.map(({ makeJoin }) => makeJoin?.version).find(Boolean) ?? null
  return { ...NO_FACTS, version, ...(shown && { name: shown.name, joinRule: shown.joinRule, members: shown.members }) }
}

function notesOn(
  { userId, homeserver, membership, untried, reference }: ObservedJoin,
  { results, end }: JoinPath,
): string[] {
  const isDelayed = end.kind === 'answered' && results.some(({ outcome }) => outcome === 'unreachable')
  return [
    ...results.flatMap(({ pair }) => (pair ? untestedDirections(pair) : [])),
    membership.kind === 'invite' && `${userId} has an invite to this room.`,
    membership.kind === 'unknown' && `${homeserver} did not say whether this user has an invite or a ban.`,
    end.kind === 'undecided' &&
      untried.length > 0 &&
      `A join would go on to ${plural(untried.length, 'more server')}, which Fedlens did not try.`,
    isDelayed && 'A join tries the failing servers first, and may take long enough for a client to give up.',
    reference.eventId !== null && UNTRACED,
  ].filter((note) => note !== false)
}
