import { linkTo, serverOfRoom } from '../../../shared/room/reference.ts'
import { maySend, whyWithheld } from '../../core/probe/software.ts'
import { untestedDirections } from '../between/observations.ts'
import { joinResultOf, rowOfJoinResult, type ServerJoinResult } from './join-path.ts'
import type { UnresolvedAlias } from './observations.ts'
import { NO_SUMMARY } from './observe/summary.ts'
import { JOIN_SERVER_RULES } from './rules/join-servers.ts'
import { cannotJoin, NO_FACTS, problemsBy, UNTRACED, withAdmin, type RoomProblem, type RoomVerdict } from './verdict.ts'

export function judgeUnresolvedAlias(seen: UnresolvedAlias): RoomVerdict {
  const gate = gateOfAlias(seen)
  const betterLink = seen.instead && linkTo({ ...seen.instead, eventId: seen.reference.eventId })
  const common = { facts: NO_FACTS, betterLink, notes: notesOn(seen) }
  if (seen.answer === 'unknown' && gate.meets !== 'shut') {
    const summary = `Whether ${seen.userId} can join is unknown: ${gate.server} did not tell this computer which room the alias means. Give the room's ID, or a link that has it.`
    return { ...common, found: [], conclusive: false, summary, servers: [rowOfJoinResult(gate)], more: [] }
  }
  const found = problemsBy(JOIN_SERVER_RULES, { seen, gates: [gate], unreached: 0, hasBetterLink: betterLink !== null })
  const [root] = found as [RoomProblem]
  const isShut = gate.meets === 'shut'
  const answered = {
    outcome: 'reachable',
    cause: null,
    standing: 'not-in-room',
    detail: 'It knows no such alias.',
  } as const
  return {
    ...common,
    found,
    conclusive: !root.isDoubtful && (!isShut || gate.way.cause !== null),
    summary: cannotJoin(seen.userId, root),
    servers: [{ ...rowOfJoinResult(gate), ...(!isShut && answered) }],
    more: isShut ? withAdmin(seen, `whether ${seen.homeserver} already has a room of this address`) : [],
  }
}

/** Synapse says "not found" for any 404, so that counts only from a server whose aliases get to its homeserver. */
function gateOfAlias({ reference, pair, answer }: UnresolvedAlias): ServerJoinResult {
  const gate = joinResultOf({ server: serverOfRoom(reference.room) ?? '', pair, summary: NO_SUMMARY, makeJoin: null })
  const unrouted = gate.way.unroutedAliases
  const isAnswered = answer === 'not-found' && !unrouted && (gate.way.isReached || gate.meets !== 'shut')
  const isUndecided = answer === 'unknown' && !unrouted && gate.meets !== 'shut'
  if (isAnswered || isUndecided) return { ...gate, meets: 'unclear' }
  return { ...gate, meets: 'shut', way: { ...gate.way, state: 'shut', cause: unrouted ?? gate.way.cause } }
}

function notesOn({ homeserver, software, reference, pair }: UnresolvedAlias): string[] {
  const isWithheld = serverOfRoom(reference.room) !== homeserver && !maySend('alias', software)
  return [
    isWithheld && `${homeserver} was not asked to look up the alias: ${whyWithheld(software)}.`,
    ...(pair ? untestedDirections(pair) : []),
    reference.eventId !== null && UNTRACED,
  ].filter((note) => note !== false)
}
