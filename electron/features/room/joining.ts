import { plural } from '../../../shared/basics/text.ts'
import { blamedServer } from '../../../shared/findings/finding.ts'
import { linkTo } from '../../../shared/room/reference.ts'
import type { FurtherTest, RoomFacts } from '../../../shared/room/result.ts'
import { isUntested, untestedDirections } from '../between/observations.ts'
import type { PairFinding } from '../between/direction.ts'
import { sentences } from '../check/evidence.ts'
import {
  hasRoom,
  joinPathOf,
  rowOfJoinResult,
  rowOfUntried,
  type JoinPath,
  type ServerJoinResult,
} from './join-path.ts'
import type { ObservedJoin } from './observations.ts'
import { BLOCKER_RULES } from './rules/join-blockers.ts'
import { JOIN_SERVER_RULES } from './rules/join-servers.ts'
import {
  cannotJoin,
  NO_FACTS,
  problemsBy,
  UNTRACED,
  withAdmin,
  worstFirst,
  type RoomProblem,
  type RoomVerdict,
} from './verdict.ts'

const MAX_VIA = 3
const MAX_LISTED = 100

const WITH_KEY: FurtherTest = {
  needs: 'key',
  adds: "The homeserver's signing key rehearses the join, which shows a server ACL, a ban and a room that does not federate. Nothing is joined.",
}

export function judgeJoining(seen: ObservedJoin): RoomVerdict {
  const { homeserver } = seen
  const path = joinPathOf(seen)
  const entrance = path.end.kind === 'entrance' ? path.end.gate : undefined
  const betterLink = betterLinkFor(seen, path)
  const obstacles = obstaclesOn(seen, path, betterLink !== null)
  const found = worstFirst([...obstacles, ...(entrance?.way.rest ?? []).map((one) => afterwards(one, homeserver))])
  const [root] = obstacles
  const isRefused = root?.finding.severity === 'error'
  return {
    found,
    conclusive: isRefused ? !root.isDoubtful : entrance?.meets === 'admits' && entrance.way.state === 'open',
    summary: isRefused ? summariseRefusal(seen, entrance, root) : summarisePass(seen, entrance, found),
    facts: factsOn(path),
    servers: [
      ...[...path.gates, ...path.spare].map(rowOfJoinResult),
      ...path.untested.slice(0, MAX_LISTED).map(rowOfUntried),
    ],
    betterLink,
    more: [
      ...(seen.hasKey ? [] : [WITH_KEY]),
      ...withAdmin(
        seen,
        `whether ${homeserver} has blocked the room, or was backing off from these servers, which this test may have ended`,
      ),
    ],
    notes: notesOn(seen, path),
  }
}

/** What stops the join: first the way to the room, then the room itself. */
function obstaclesOn(
  seen: ObservedJoin,
  { gates, spare, end, unreached }: JoinPath,
  hasBetterLink: boolean,
): RoomProblem[] {
  const resident = 'gate' in end ? end.gate : (spare.find(hasRoom) ?? null)
  const makeJoins = new Map(resident?.makeJoin ? [[resident.server, resident.makeJoin]] : [])
  const ofWay = end.kind === 'stranded' ? problemsBy(JOIN_SERVER_RULES, { seen, gates, unreached, hasBetterLink }) : []
  return worstFirst([...ofWay, ...problemsBy(BLOCKER_RULES, { seen, makeJoins, resident })])
}

/** A fault between the two that the join gets past. Only the homeserver's own stops the user's messages everywhere. */
function afterwards({ finding, brief }: PairFinding, homeserver: string): RoomProblem {
  const severity = blamedServer(finding) === homeserver.toLowerCase() ? finding.severity : 'warning'
  return { finding: { ...finding, severity }, brief, isDoubtful: false }
}

function whyUnseen({ hasKey }: ObservedJoin): string {
  return `${hasKey ? 'The join could not be rehearsed, so' : 'Without the signing key,'} an ACL or a ban cannot be seen.`
}

/** A join is local where the homeserver is already in the room, and an ACL holds only between servers. */
function summariseRefusal(
  { userId, homeserver }: ObservedJoin,
  entrance: ServerJoinResult | undefined,
  root: RoomProblem,
): string {
  if (entrance?.pair !== null || root.finding.code !== 'room.acl-denies') return cannotJoin(userId, root)
  return `${homeserver} is already in this room, so a join may work, but no message would get out: ${root.brief}. ${root.finding.blame.sentence}`
}

function summarisePass(seen: ObservedJoin, last: ServerJoinResult | undefined, [first]: RoomProblem[]): string {
  const caveat = first ? `, but ${first.brief}` : ''
  if (last?.pair && isUntested(last.pair[0])) {
    const isAdmitted = last.meets === 'admits'
    const answer = isAdmitted ? `would let ${seen.userId} join` : 'has the room'
    const doubt = `Whether ${seen.homeserver} reaches that server was not tested.`
    return sentences(`${last.server} ${answer}${caveat}.`, doubt, !isAdmitted && whyUnseen(seen))
  }
  if (last?.meets === 'admits') {
    const doubt = last.way.state !== 'open' && `${seen.homeserver} did not say whether it reaches that server.`
    return sentences(`${seen.userId} can join this room through ${last.server}${caveat}.`, doubt)
  }
  if (last) return `Nothing that could be seen stops a join through ${last.server}${caveat}. ${whyUnseen(seen)}`
  return `Whether ${seen.userId} can join is unknown: no server that was tried said whether it has the room. ${whyUnseen(seen)}`
}

/** Worth giving where the given servers fail or hold a join up, and others would let the user in. */
function betterLinkFor({ roomId, reference }: ObservedJoin, { gates, spare, end }: JoinPath): string | null {
  const entrances = [...gates, ...spare].filter(hasRoom)
  const isDetour = end.kind !== 'entrance' || gates.some(({ meets }) => meets === 'shut')
  if (!isDetour || !entrances.some(({ meets }) => meets === 'admits' || meets === 'in-room')) return null
  const via = entrances.map(({ server }) => server).slice(0, MAX_VIA)
  return linkTo({ room: roomId, via, eventId: reference.eventId })
}

function factsOn({ gates, spare }: JoinPath): RoomFacts {
  const all = [...gates, ...spare]
  const shown = all.map(({ summary }) => summary).find((summary) => summary.kind === 'shown')
  const version = shown?.version ?? all.map(({ makeJoin }) => makeJoin?.version).find(Boolean) ?? null
  return { ...NO_FACTS, version, ...(shown && { name: shown.name, joinRule: shown.joinRule, members: shown.members }) }
}

function notesOn(
  { userId, homeserver, membership, untried, reference }: ObservedJoin,
  { gates, end }: JoinPath,
): string[] {
  const isHeldUp = end.kind === 'entrance' && gates.some(({ meets }) => meets === 'shut')
  return [
    ...gates.flatMap(({ pair }) => (pair ? untestedDirections(pair) : [])),
    membership.kind === 'invite' && `${userId} has an invite to this room.`,
    membership.kind === 'unknown' && `${homeserver} did not say whether this user has an invite or a ban.`,
    end.kind === 'open' &&
      untried.length > 0 &&
      `A join would go on to ${plural(untried.length, 'more server')}, which Fedlens did not try.`,
    isHeldUp && 'A join tries the failing servers first, and may take long enough for a client to give up.',
    reference.eventId !== null && UNTRACED,
  ].filter((note) => note !== false)
}
