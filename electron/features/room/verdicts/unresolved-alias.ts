import { linkTo, serverOfRoom } from '../../../../shared/room/reference.ts'
import type { RoomServer } from '../../../../shared/room/result.ts'
import { maySend, whyWithheld } from '../../../core/probe/software.ts'
import { untestedDirections } from '../../between/observations.ts'
import { joinResultOf, rowOfJoinResult, type ServerJoinResult } from '../join-path.ts'
import type { UnresolvedAlias } from '../observations.ts'
import { NO_SUMMARY } from '../observe/summary.ts'
import { problemsBy, type RoomProblem } from '../rule.ts'
import { JOIN_SERVER_RULES, namesNoServer } from '../rules/join-servers.ts'
import { cannotJoin, NO_FACTS, testAsAdmin, UNTRACED, type RoomVerdict } from './verdict.ts'

export function judgeUnresolvedAlias(seen: UnresolvedAlias): RoomVerdict {
  const result = lookupResultOf(seen)
  const betterLink = seen.instead && linkTo({ ...seen.instead, eventId: seen.reference.eventId })
  const common = { facts: NO_FACTS, betterLink, notes: notesOn(seen) }
  if (seen.answer === 'unknown' && result.outcome !== 'unreachable' && !namesNoServer(seen)) {
    const summary = `Whether ${seen.userId} can join is unknown: this computer could not resolve the alias at ${result.server}. Give the room's ID, or a link that contains the ID.`
    return { ...common, found: [], conclusive: false, summary, servers: [rowOfJoinResult(result)], more: [] }
  }
  const found = problemsBy(JOIN_SERVER_RULES, {
    seen,
    results: [result],
    unreached: 0,
    hasBetterLink: betterLink !== null,
  })
  const [root] = found as [RoomProblem]
  const isUnreachable = result.outcome === 'unreachable' && !namesNoServer(seen)
  return {
    ...common,
    found,
    conclusive: !root.isUncertain && (!isUnreachable || result.connection.cause !== null),
    summary: cannotJoin(seen.userId, root),
    servers: [rowOf(seen, result)],
    more: isUnreachable ? testAsAdmin(seen, `whether ${seen.homeserver} already has a room with this alias`) : [],
  }
}

function rowOf(seen: UnresolvedAlias, result: ServerJoinResult): RoomServer {
  const row = rowOfJoinResult(result)
  if (namesNoServer(seen)) return { ...row, detail: 'No homeserver with this name answers.' }
  if (result.outcome === 'unreachable') return row
  const standing = seen.pair ? 'answering' : 'own'
  return { ...row, outcome: 'reachable', cause: null, standing, detail: 'The alias does not exist on this server.' }
}

/** Synapse says "not found" for any 404, so that counts only if the server's proxy passes alias lookups on. */
function lookupResultOf({ reference, pair, answer }: UnresolvedAlias): ServerJoinResult {
  const result = joinResultOf({ server: serverOfRoom(reference.room) ?? '', pair, summary: NO_SUMMARY, makeJoin: null })
  const unrouted = result.connection.unroutedAliases
  const isAnswered =
    answer === 'not-found' && !unrouted && (result.connection.isReached === true || result.outcome !== 'unreachable')
  const isUndecided = answer === 'unknown' && !unrouted && result.outcome !== 'unreachable'
  if (isAnswered || isUndecided) return { ...result, outcome: 'unclear' }
  return {
    ...result,
    outcome: 'unreachable',
    connection: { ...result.connection, state: 'broken', cause: unrouted ?? result.connection.cause },
  }
}

function notesOn({ homeserver, software, reference, pair }: UnresolvedAlias): string[] {
  const isWithheld = serverOfRoom(reference.room) !== homeserver && !maySend('alias', software)
  return [
    isWithheld && `${homeserver} was not asked to look up the alias: ${whyWithheld(software)}.`,
    ...(pair ? untestedDirections(pair) : []),
    reference.eventId !== null && UNTRACED,
  ].filter((note) => note !== false)
}
