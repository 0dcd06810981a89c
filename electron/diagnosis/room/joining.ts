import { plural } from '../../../shared/basics/text.ts'
import { whoMustAct } from '../../../shared/between/wording.ts'
import { linkTo, serverOfRoom } from '../../../shared/rooms/reference.ts'
import type { More } from '../../../shared/rooms/report.ts'
import type { DeadAlias, Joining } from '../../probe/room/observations.ts'
import { UNKNOWN } from '../../probe/room/summary.ts'
import type { Weighed } from '../between/way-in.ts'
import { sentences } from '../evidence.ts'
import { barriersToJoining } from './barriers.ts'
import { gateOf, isEntrance, isLast, type Gate } from './gates.ts'
import { rowOfGate, rowOfUntried } from './gateways.ts'
import { apply, type Found } from './rule.ts'
import { BARRIER_RULES } from './rules/barriers.ts'
import { WAY_RULES } from './rules/ways.ts'
import { NO_FACTS, withAdmin, worstFirst, type RoomVerdict } from './verdict.ts'

const MAX_VIA = 3
const MAX_LISTED = 100

const WITH_KEY: More = {
  needs: 'key',
  adds: "The homeserver's signing key rehearses the join, which shows a server ACL, a ban and a room that does not federate. Nothing is joined.",
}

const cannotJoin = (userId: string, { brief, finding }: Found) =>
  `${userId} cannot join this room: ${brief}. ${finding.who}`

const UNTRACED = "Only a server that is in the room may ask who has a message, so the link's message was not traced."

/** A fault between the two that the join gets past. Only the homeserver's own stops the user's messages everywhere. */
function afterwards({ finding, side, brief }: Weighed, homeserver: string): Found {
  const severity = side === homeserver.toLowerCase() ? finding.severity : 'warning'
  return { finding: { ...finding, severity, side, who: whoMustAct({ side }) }, brief, isDoubtful: false }
}

function whyUnseen({ hasKey }: Joining): string {
  return `${hasKey ? 'The join could not be rehearsed, so' : 'Without the signing key,'} an ACL or a ban cannot be seen.`
}

function summarisePass(seen: Joining, last: Gate | undefined, [first]: Found[]): string {
  const caveat = first ? `, but ${first.brief}` : ''
  if (last?.meets === 'admits') {
    const doubt = last.way.state !== 'open' && `${seen.homeserver} did not say whether it reaches that server.`
    return sentences(`${seen.userId} can join this room through ${last.server}${caveat}.`, doubt)
  }
  if (last) return `Nothing that could be seen stops a join through ${last.server}${caveat}. ${whyUnseen(seen)}`
  return `Whether ${seen.userId} can join is unknown: no server that was tried said whether it has the room. ${whyUnseen(seen)}`
}

export function judgeJoining(seen: Joining): RoomVerdict {
  const { userId, homeserver, roomId, reference } = seen
  const tried = seen.stops.map(gateOf)
  const last = tried.find(isLast)
  const gates = last ? tried.slice(0, tried.indexOf(last) + 1) : tried
  const spare = [...tried.slice(gates.length), ...seen.others.map(gateOf)]
  const entrance = last && isEntrance(last) ? last : undefined
  const entrances = [...gates, ...spare].filter(isEntrance)
  const unable = last ? undefined : gates.find(({ meets }) => meets === 'cannot-authorise')

  const isDetour = gates.some(({ meets }) => meets === 'shut') || !entrance
  const via = entrances.map(({ server }) => server).slice(0, MAX_VIA)
  const isWorthLinking = isDetour && entrances.some(({ meets }) => meets === 'admits' || meets === 'in-room')
  const betterLink = isWorthLinking ? linkTo({ room: roomId, via, eventId: reference.eventId }) : null

  // Where one server did not tell, or some were left out, the join may yet get through.
  const isOpenEnded = !last && (seen.untried.length > 0 || gates.some(({ meets }) => meets === 'unclear'))
  const untried = [...tried.slice(gates.length).map(({ server }) => server), ...seen.untried]
  const stranded = { seen: { ...seen, untried }, gates, hasBetterLink: betterLink !== null }
  const answering = entrance ?? unable ?? entrances[0]
  const barred = { seen, barriers: barriersToJoining(seen, answering), resident: answering?.server ?? null }
  const isStranded = !entrance && !unable && !isOpenEnded
  const obstacles = worstFirst([...(isStranded ? apply(WAY_RULES, stranded) : []), ...apply(BARRIER_RULES, barred)])
  const found = worstFirst([...obstacles, ...(entrance?.way.rest ?? []).map((one) => afterwards(one, homeserver))])
  const [root] = obstacles
  const isRefused = root?.finding.severity === 'error'

  const shown = [...gates, ...spare].map(({ summary }) => summary).find((summary) => summary.kind === 'shown')
  const rehearsed = answering?.rehearsal?.version ?? null
  return {
    found,
    conclusive: isRefused ? !root.isDoubtful : entrance?.meets === 'admits' && entrance.way.state === 'open',
    summary: isRefused ? cannotJoin(userId, root) : summarisePass(seen, entrance, found),
    facts: shown
      ? {
          ...NO_FACTS,
          name: shown.name,
          version: shown.version ?? rehearsed,
          joinRule: shown.joinRule,
          members: shown.members,
        }
      : { ...NO_FACTS, version: rehearsed },
    servers: [...[...gates, ...spare].map(rowOfGate), ...seen.untried.slice(0, MAX_LISTED).map(rowOfUntried)],
    betterLink,
    more: [
      ...(seen.hasKey ? [] : [WITH_KEY]),
      ...withAdmin(seen, `whether ${homeserver} is backing off from these servers, or has blocked the room`),
    ],
    notes: [
      seen.membership.kind === 'invite' && `${userId} has an invite to this room.`,
      seen.membership.kind === 'unknown' && `${homeserver} did not say whether this user has an invite or a ban.`,
      isOpenEnded &&
        seen.untried.length > 0 &&
        `A join would go on to ${plural(seen.untried.length, 'more server')}, which Fedlens did not try.`,
      entrance &&
        isDetour &&
        'A join tries the failing servers first, and may take long enough for a client to give up.',
      reference.eventId !== null && UNTRACED,
    ].filter((note) => note !== false && note !== undefined),
  }
}

/** Synapse says "not found" for any 404, so that counts only from a server whose aliases get to its homeserver. */
function gateOfAlias({ reference, pair, answer }: DeadAlias): Gate {
  const gate = gateOf({ server: serverOfRoom(reference.room) ?? '', pair, summary: UNKNOWN, rehearsal: null })
  const unrouted = gate.way.unroutedAliases
  const isAnswered = answer === 'not-found' && !unrouted && (gate.way.isReached || gate.meets !== 'shut')
  if (isAnswered) return { ...gate, meets: 'unclear' }
  return { ...gate, meets: 'shut', way: { ...gate.way, state: 'shut', cause: unrouted ?? gate.way.cause } }
}

export function judgeDeadAlias(seen: DeadAlias): RoomVerdict {
  const gate = gateOfAlias(seen)
  const betterLink = seen.instead && linkTo({ ...seen.instead, eventId: seen.reference.eventId })
  const found = apply(WAY_RULES, { seen, gates: [gate], hasBetterLink: betterLink !== null })
  const [root] = found as [Found]
  const isShut = gate.meets === 'shut'
  const answered = {
    outcome: 'reachable',
    cause: null,
    standing: 'not-in-room',
    detail: 'It knows no such alias.',
  } as const
  return {
    found,
    conclusive: !root.isDoubtful && (!isShut || gate.way.cause !== null),
    summary: cannotJoin(seen.userId, root),
    facts: NO_FACTS,
    servers: [{ ...rowOfGate(gate), ...(!isShut && answered) }],
    betterLink,
    more: isShut ? withAdmin(seen, `whether ${seen.homeserver} already has a room of this address`) : [],
    notes: seen.reference.eventId === null ? [] : [UNTRACED],
  }
}
