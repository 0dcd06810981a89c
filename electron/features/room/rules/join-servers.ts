import { serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt, listOf, sentences } from '../../../../shared/basics/text.ts'
import { CODES, isOneOf } from '../../../../shared/findings/codes.ts'
import { BLANK_LINE } from '../../../../shared/findings/evidence.ts'
import { UNKNOWN_SIDE, blame, blamedServer } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { isAlias, serverOfRoom } from '../../../../shared/room/reference.ts'
import { maySend } from '../../../core/probe/software.ts'
import { isUntested, publicKeysOf, type ObservedServer } from '../../between/observations.ts'
import { causeAt, joinConnectionOf, mayBeOnlyBackoff, rowOfJoinResult, type ServerJoinResult } from '../join-path.ts'
import type { UnresolvedAlias, ObservedJoin } from '../observations.ts'
import type { FoundInRoom } from '../rule.ts'

/** For a join, or an alias lookup, that failed at every server that it tried. */
export interface JoinServerFacts {
  seen: ObservedJoin | UnresolvedAlias
  results: readonly ServerJoinResult[]
  /** How many of the given servers the join never tries. */
  unreached: number
  hasBetterLink: boolean
}

const USE_BETTER_LINK = 'Join with the better link.'
const ASK_FOR_LINK =
  'Ask a member to share the room again from their client. The new link will name servers that are in the room.'

/** "Nothing is broken" needs the homeserver's own requests to have been tested. */
const unlessUntested = (results: readonly ServerJoinResult[], what: string) =>
  blame(
    'user',
    `${results.some(({ pair }) => pair && isUntested(pair[0])) ? 'The' : 'Nothing is broken: the'} ${what}.`,
  )

const quoteResults = (results: readonly ServerJoinResult[]) =>
  results.map(
    (result) => `${result.server}: ${result.connection.cause?.finding.message ?? rowOfJoinResult(result).detail}`,
  )

function describeFailure(
  { seen, results, unreached }: JoinServerFacts,
  unreachable: ServerJoinResult[],
): Pick<FoundInRoom, 'brief' | 'message' | 'title'> {
  const causes = unreachable.map((result) => `${result.server}: ${causeAt(result)}.`)
  const [first] = unreachable as [ServerJoinResult]
  if (seen.kind === 'unresolved-alias') {
    const brief = `the alias cannot be looked up (${causeAt(first)})`
    return {
      brief,
      title: CODES['room.unreachable'].narrower.alias,
      message: `Only ${first.server} can resolve this alias, and the lookup fails: ${causeAt(first)}.`,
    }
  }
  const absent = results.filter(({ outcome }) => outcome === 'not-in-room').map(({ server }) => server)
  const final = unreachable.find(({ connection }) => connection.endsJoin)
  const isOne = results.length === 1
  return {
    brief: isOne ? causeAt(first) : `a join fails through each of ${listOf(results.map(({ server }) => server))}`,
    message: sentences(
      isOne ? `A join through ${first.server} fails: ${causeAt(first)}.` : 'A join fails at each server that it tries.',
      ...(isOne ? [] : causes),
      absent.length > 0 && `Not in the room: ${listOf(absent)}.`,
      final && unreached > 0 && `Synapse stops after the refusal by ${final.server}, and tries no further server.`,
    ),
  }
}

/** Whether anything shows that a homeserver has this name, although it may be down. */
function showsHomeserver(server: ObservedServer): boolean {
  const { findings, discovery } = server.check
  if (publicKeysOf(server).length > 0) return true
  if (findings.some(({ code }) => code === 'keys.wrong-server-name')) return false
  const isDelegated = discovery.wellKnown.some(({ delegatesTo }) => delegatesTo) || !!discovery.srv?.records.length
  return isDelegated || findings.some(({ code }) => isOneOf(code, 'http.bad-gateway', 'delegation.missing'))
}

/** Whether the alias exists on a server with a similar name, and no homeserver seems to have the name that was given. */
export function namesNoServer(seen: ObservedJoin | UnresolvedAlias): boolean {
  if (seen.kind !== 'unresolved-alias' || !seen.instead || !seen.pair) return false
  const [, named] = seen.pair
  const isOnOther = serverIn(seen.instead.room).toLowerCase() !== named.name
  return isOnOther && !joinConnectionOf(seen.pair).isReached && !showsHomeserver(named)
}

/** The next step for an alias that does not exist, where a similar one does. */
function offerOf({ instead, reference }: UnresolvedAlias): Pick<FoundInRoom, 'advice' | 'next'> | null {
  return (
    instead && {
      advice: `Use ${excerpt(instead.room, 255)}, if that is the room that you mean.`,
      next: { command: 'room', ...instead, eventId: reference.eventId },
    }
  )
}

/** Who answered about an alias of `server`. */
const askedAt = ({ homeserver }: UnresolvedAlias, server: string, isRelayed: boolean) =>
  server !== homeserver && isRelayed ? `through ${homeserver}` : `at ${server}, from this computer`

export const JOIN_SERVER_RULES: Rule<JoinServerFacts, FoundInRoom>[] = [
  {
    code: 'room.unreachable',
    find(facts) {
      const { seen, results, hasBetterLink } = facts
      const unreachable = results.filter(({ outcome }) => outcome === 'unreachable')
      if (unreachable.length === 0 || namesNoServer(seen)) return null
      const causes = unreachable.flatMap(({ connection }) => connection.cause ?? [])
      // The user can do the most about a fault of their own homeserver's.
      const chosen = causes.find(({ finding }) => blamedServer(finding) === seen.homeserver.toLowerCase()) ?? causes[0]
      const side = chosen ? blamedServer(chosen.finding) : null
      const remedy = chosen?.finding.remedy
      return {
        ...describeFailure(facts, unreachable),
        severity: 'error',
        blame: chosen?.finding.blame ?? UNKNOWN_SIDE,
        isUncertain:
          causes.some(({ isUnconfirmed }) => isUnconfirmed) ||
          results.some((result) => result.outcome === 'unclear' || mayBeOnlyBackoff(result)),
        evidence: [...quoteResults(results), ...(chosen ? [BLANK_LINE, ...chosen.finding.evidence] : [])],
        advice: sentences(
          hasBetterLink && USE_BETTER_LINK,
          !hasBetterLink && side !== seen.homeserver.toLowerCase() && ASK_FOR_LINK,
          remedy
            ? `To fix the fault${side === null ? '' : ` at ${side}`}: ${remedy.advice}`
            : 'Or test again in a while.',
        ),
        snippets: remedy?.snippets,
        delay: remedy?.delay ?? undefined,
      }
    },
  },
  {
    code: 'room.alias-not-found',
    find({ seen, results }) {
      if (seen.kind !== 'unresolved-alias' || !seen.instead || !namesNoServer(seen)) return null
      const [server, other] = [serverIn(seen.reference.room), excerpt(seen.instead.room, 255)]
      return {
        severity: 'error',
        title: CODES['room.alias-not-found'].narrower.wrongServer,
        blame: { ...blame('user', 'The alias is probably mistyped.'), isCertain: false },
        brief: `no homeserver answers as ${server}, but ${other} exists`,
        message: `No homeserver answers as ${server}. The same alias exists on ${serverIn(seen.instead.room)}. An alias must end in the server's exact name.`,
        evidence: [
          ...quoteResults(results),
          {
            kind: 'exchange',
            request: `A lookup of ${other} ${askedAt(seen, serverIn(seen.instead.room), maySend('alias', seen.software))}`,
            answer: '200 OK',
          },
        ],
        ...offerOf(seen),
      }
    },
  },
  {
    code: 'room.alias-not-found',
    find({ seen, results }) {
      if (seen.kind !== 'unresolved-alias' || namesNoServer(seen)) return null
      if (results.some(({ outcome }) => outcome === 'unreachable')) return null
      const [alias, server] = [excerpt(seen.reference.room, 255), serverOfRoom(seen.reference.room) ?? '']
      return {
        severity: 'error',
        blame: unlessUntested(results, 'alias is wrong, or was removed'),
        isUncertain: results.some(({ connection }) => !connection.isReached),
        brief: `the alias does not exist on ${server}`,
        message: `${server} is reachable, and says that the alias ${alias} does not exist.`,
        evidence: [
          {
            kind: 'exchange',
            request: `A lookup of ${alias} ${askedAt(seen, server, seen.software === 'Synapse')}`,
            answer: '404 M_NOT_FOUND',
          },
        ],
        advice:
          "Check the spelling, including capitals. An alias can differ from the room's name. Or ask a member for a link.",
        ...offerOf(seen),
      }
    },
  },
  {
    code: 'room.no-servers',
    find({ seen, results, hasBetterLink }) {
      if (seen.kind !== 'joining' || results.some(({ outcome }) => outcome !== 'not-in-room')) return null
      const names = listOf(results.map(({ server }) => server))
      const isOne = results.length === 1
      const wording =
        results.length === 0
          ? {
              brief: 'no server to join through was given',
              message: `${seen.homeserver} is not in this room, and was given no server to join through.${seen.software === 'Synapse' ? ' Synapse does not use the server name in a room ID.' : ''}`,
            }
          : {
              brief: `${names} ${isOne ? 'is' : 'are'} not in the room`,
              message: `${names} ${isOne ? 'is' : 'are'} reachable, but not in this room. Either the last member there has left, or the room does not exist.`,
            }
      return {
        ...wording,
        severity: 'error',
        blame: unlessUntested(
          results,
          `${isAlias(seen.reference.room) ? 'alias' : 'link'} names no server that is in the room`,
        ),
        // An invite would add the inviter's server, so this is uncertain while the membership is unknown.
        isUncertain: seen.membership.kind === 'unknown',
        evidence:
          results.length > 0
            ? quoteResults(results)
            : [`Room: ${excerpt(seen.roomId, 255)}`, 'Servers to join through: none'],
        advice: hasBetterLink
          ? USE_BETTER_LINK
          : `${ASK_FOR_LINK} A room that everyone has left cannot be joined again.`,
      }
    },
  },
]
