import { asClause, blamedServer } from '../../../shared/findings/finding.ts'
import type { RoomServer, RoomServerStatus } from '../../../shared/room/result.ts'
import type { ProbeName } from '../../core/probe/probe-requests.ts'
import { diagnosePair, isError } from '../between/diagnose.ts'
import { directionOf, refuserOn, type Direction, type PairFinding } from '../between/direction.ts'
import { answerOf, softwareOf, type ObservedPair } from '../between/observations.ts'
import { describeMakeJoin, makeJoinOutcomeOf, type MakeJoinOutcome } from './make-join.ts'
import type { JoinCandidate, ObservedJoin } from './observations.ts'

/** The servers that a real join would try, and how it would end. */
export interface JoinPath {
  /** In the order that the join tries them. */
  results: ServerJoinResult[]
  end: JoinPathEnd
  /** How many of the given servers the join never tries. */
  unreached: number
  /** Servers that Fedlens tested, but that the join would not try. */
  alternatives: ServerJoinResult[]
  untested: string[]
}

type JoinPathEnd =
  /** A server in the room accepts or refuses the join; or none can authorise a restricted join. */
  | { kind: 'answered' | 'cannot-authorise'; result: ServerJoinResult }
  /** It reaches no server in the room; or it still may, through one that is untried or gave no clear answer. */
  | { kind: 'failed' | 'undecided' }

/** What a join gets from one server. `in-room`: the server has the room, but `make_join` did not decide. */
export interface ServerJoinResult extends JoinCandidate {
  connection: JoinConnection
  outcome: MakeJoinOutcome | 'unreachable' | 'in-room'
}

/** Whether a join's requests get from the homeserver to another server. */
interface JoinConnection {
  state: 'ok' | 'broken' | 'unknown'
  /** A small signed request was accepted. A join may still fail. Null where the answer does not decide. */
  isReached: boolean | null
  /** Why it is broken, if that is known. */
  cause: PairFinding | null
  /** Synapse goes on to the next server after no answer or a 5xx, and gives up at any other refusal. Dendrite goes on. */
  endsJoin: boolean
  /** The fault, if the server's proxy does not pass alias lookups on. */
  unroutedAliases: PairFinding | null
  /** Faults that do not stop a join, but would stop messages. */
  otherFindings: PairFinding[]
}

export function joinPathOf({ candidates, untried, alternatives }: ObservedJoin): JoinPath {
  const tried = candidates.map(joinResultOf)
  const last = tried.find(isLast)
  const results = last ? tried.slice(0, tried.indexOf(last) + 1) : tried
  return {
    results,
    end: endOf(results, last, untried.length > 0),
    unreached: tried.length - results.length + untried.length,
    alternatives: [...tried.slice(results.length), ...alternatives.map(joinResultOf)],
    untested: untried.filter((name) => !alternatives.some(({ server }) => server === name)),
  }
}

function endOf(results: ServerJoinResult[], last: ServerJoinResult | undefined, hasMore: boolean): JoinPathEnd {
  if (last) return hasRoom(last) ? { kind: 'answered', result: last } : { kind: 'failed' }
  const unable = results.find(({ outcome }) => outcome === 'cannot-authorise')
  if (unable) return { kind: 'cannot-authorise', result: unable }
  return { kind: hasMore || results.some(({ outcome }) => outcome === 'unclear') ? 'undecided' : 'failed' }
}

const LOCAL_CONNECTION: JoinConnection = {
  state: 'ok',
  isReached: true,
  cause: null,
  unroutedAliases: null,
  endsJoin: false,
  otherFindings: [],
}
const OUTCOME_BY_SUMMARY = {
  shown: 'in-room',
  hidden: 'in-room',
  'not-in-room': 'not-in-room',
  unknown: 'unclear',
} as const

export function joinResultOf(candidate: JoinCandidate): ServerJoinResult {
  const connection = candidate.pair ? joinConnectionOf(candidate.pair) : LOCAL_CONNECTION
  if (connection.state === 'broken') return { ...candidate, connection, outcome: 'unreachable' }
  const answer = makeJoinOutcomeOf(candidate.makeJoin)
  // A homeserver that cannot authorise its own user's join uses a server that can, whatever the link says.
  const isUndecided = answer === 'unclear' || (answer === 'cannot-authorise' && !candidate.pair)
  return { ...candidate, connection, outcome: isUndecided ? OUTCOME_BY_SUMMARY[candidate.summary.kind] : answer }
}

/** Whether the server has the room and can be asked, so that a link may name it. */
export const hasRoom = ({ outcome }: ServerJoinResult) =>
  !['unreachable', 'not-in-room', 'cannot-authorise', 'unclear'].includes(outcome)

/** Whether a join ends at this server, and tries no further one. */
export const isLast = (result: ServerJoinResult) => hasRoom(result) || result.connection.endsJoin

export function joinConnectionOf([own, other]: ObservedPair): JoinConnection {
  const forward = directionOf(own, other)
  const found = diagnosePair([forward, directionOf(other, own)])
  const errors = found.filter(isError)
  const onlyDelays = forward.outcome === 'backoff' && !softwareOf(own).backoffStopsJoins
  const isReached = forward.outcome === 'unknown' || onlyDelays ? null : forward.outcome === 'reached'
  const hasFailed = isReached === false
  const suspects = errors.filter((one) =>
    hasFailed ? one.finding.code !== 'federation.not-sending' : stopsJoins(one, forward),
  )
  const cause = suspects.find(({ direction }) => direction === forward) ?? suspects[0] ?? null
  const unroutedAliases = found.find((one) => one.direction === forward && breaksAliasRoute(one)) ?? null
  const common = { isReached, cause, unroutedAliases }
  if (hasFailed || cause) return { ...common, state: 'broken', endsJoin: endsJoin(forward, cause), otherFindings: [] }

  const otherFindings = found.filter(
    (one) => (isError(one) && !one.isUnconfirmed) || one.finding.code === 'backoff.active',
  )
  return { ...common, state: isReached ? 'ok' : 'unknown', endsJoin: false, otherFindings }
}

/** Whether the failed test may have met only a backoff that Fedlens cannot see, and that would not stop a join. */
export function mayBeOnlyBackoff({ pair, connection }: ServerJoinResult): boolean {
  if (!pair || connection.cause?.finding.code !== 'outbound.unreachable') return false
  const [own, other] = pair
  if (softwareOf(own).backoffHidesTestSince === null || own.records) return false
  return !answerOf(own, other).hasTimedOut && answerOf(other, own).outcome !== 'no-key'
}

const REFUSED = ['no-key', 'bad-signature', 'no-authorization', 'turned-away']

const ALIAS_ROUTE: ProbeName = 'alias'

const breaksAliasRoute = ({ finding, direction }: PairFinding) =>
  direction.to.check.failedRoutes.some(({ route, code }) => route === ALIAS_ROUTE && code === finding.code)

function stopsJoins({ finding: { code }, direction }: PairFinding, forward: Direction): boolean {
  if (code === 'federation.allow-list' || code === 'federation.disabled') return true
  if (direction !== forward) return false
  const { capabilities, findings } = forward.to.check
  if (code === 'backoff.active') return softwareOf(forward.from).backoffStopsJoins
  return capabilities.joins === 'broken' && findings.some((one) => one.code === code)
}

function endsJoin(forward: Direction, cause: PairFinding | null): boolean {
  if (forward.from.viewpoint.software !== 'Synapse') return false
  if (forward.outcome === 'reached') return cause?.finding.code !== 'backoff.active'
  if (refuserOn(forward)) return refuserOn(forward) === forward.to
  return REFUSED.includes(forward.outcome) || forward.from.viewpoint.profile?.status === 404
}

const STATUSES: Partial<Record<ServerJoinResult['outcome'], RoomServerStatus>> = {
  unreachable: 'unreachable',
  admits: 'admits',
  'in-room': 'in-room',
  'not-in-room': 'not-in-room',
  'cannot-authorise': 'cannot-authorise',
  unclear: 'untested',
}
const ATTEMPT_OUTCOMES = { ok: 'reachable', broken: 'unreachable', unknown: 'not-tried' } as const
const JOINED_ONLY = { members: null, hasEvent: null, wasInRoom: null, backoff: null, isOwed: null }

export const causeAt = ({ connection }: ServerJoinResult) =>
  connection.cause?.brief ?? 'requests fail for an unknown reason'

/** The text stands beside the other server's name, so it names the homeserver if the fault is there. */
function whyUnreachable({ pair, connection: { cause } }: ServerJoinResult): string {
  if (!cause) return 'Requests to this server fail.'
  const [{ title }, blamed] = [cause.finding, blamedServer(cause.finding)]
  return blamed === pair?.[0].name ? `At ${blamed}: ${asClause(title)}.` : `${title}.`
}

function detailOf(result: ServerJoinResult): string {
  const { outcome, makeJoin } = result
  if (outcome === 'unreachable') return whyUnreachable(result)
  if (outcome === 'admits') return 'Accepted a test join.'
  if (outcome === 'not-in-room' && !makeJoin) return 'Reachable, but does not have the room.'
  if (makeJoin) return `Response to a test join: ${describeMakeJoin(makeJoin)}`
  return outcome === 'in-room' ? 'A join was not tested.' : 'Did not say whether it has the room.'
}

/** A server to join through, as a row of the report. */
export function rowOfJoinResult(result: ServerJoinResult): RoomServer {
  const { server, pair, outcome, connection } = result
  return {
    server,
    ...JOINED_ONLY,
    outcome: ATTEMPT_OUTCOMES[connection.state],
    cause: connection.cause?.finding.code ?? null,
    isReached: pair && connection.isReached,
    standing: STATUSES[outcome] ?? 'refusing',
    detail: detailOf(result),
  }
}

export function rowOfUntried(server: string): RoomServer {
  return {
    server,
    ...JOINED_ONLY,
    outcome: 'not-tried',
    cause: null,
    isReached: null,
    standing: 'untested',
    detail: '',
  }
}
