import type { RoomServer, RoomServerStatus } from '../../../shared/room/result.ts'
import type { ProbeName } from '../../core/probe/probe-requests.ts'
import { diagnosePair, isError } from '../between/diagnose.ts'
import { directionOf, allowListOwnerOn, type Direction } from '../between/direction.ts'
import type { ObservedPair } from '../between/observations.ts'
import type { PairFinding } from '../between/direction.ts'
import { describeMakeJoin, makeJoinOutcomeOf, type MakeJoinOutcome } from './make-join.ts'
import type { JoinCandidate, ObservedJoin } from './observations.ts'

/** The way that a real join would take. */
export interface JoinPath {
  /** The servers that it tries, in order. */
  gates: ServerJoinResult[]
  end: JoinPathEnd
  /** How many given servers it never gets to. */
  unreached: number
  /** Tested, though the join does not get to them. */
  spare: ServerJoinResult[]
  untested: string[]
}

type JoinPathEnd =
  /** A server with the room gives its answer; or none could vouch for the user, as this one said. */
  | { kind: 'entrance' | 'unvouched'; gate: ServerJoinResult }
  /** It gets to no server with the room; or it may yet, at one that did not tell or was not tried. */
  | { kind: 'stranded' | 'open' }

/** What a join meets at one server. `in-room` is where it could not be rehearsed, but the server has the room. */
export interface ServerJoinResult extends JoinCandidate {
  way: JoinConnection
  meets: MakeJoinOutcome | 'shut' | 'in-room'
}

/** Whether a join's requests get from the homeserver to another server. */
interface JoinConnection {
  state: 'open' | 'shut' | 'unknown'
  /** A small signed request got there and was accepted, whatever becomes of a join. */
  isReached: boolean
  /** Why it is shut, where that is known. */
  cause: PairFinding | null
  /** Synapse goes on to the next server after no answer or a 5xx, and gives up at any other refusal. Dendrite goes on. */
  endsJoin: boolean
  /** Why the lookup of an alias does not get through its proxy, whatever becomes of a join. */
  unroutedAliases: PairFinding | null
  /** What a join survives, and messages would not. */
  rest: PairFinding[]
}

export function joinPathOf({ candidates, untried, alternatives }: ObservedJoin): JoinPath {
  const tried = candidates.map(joinResultOf)
  const last = tried.find(isLast)
  const gates = last ? tried.slice(0, tried.indexOf(last) + 1) : tried
  return {
    gates,
    end: endOf(gates, last, untried.length > 0),
    unreached: tried.length - gates.length + untried.length,
    spare: [...tried.slice(gates.length), ...alternatives.map(joinResultOf)],
    untested: untried.filter((name) => !alternatives.some(({ server }) => server === name)),
  }
}

function endOf(gates: ServerJoinResult[], last: ServerJoinResult | undefined, hasMore: boolean): JoinPathEnd {
  if (last) return hasRoom(last) ? { kind: 'entrance', gate: last } : { kind: 'stranded' }
  const unable = gates.find(({ meets }) => meets === 'cannot-authorise')
  if (unable) return { kind: 'unvouched', gate: unable }
  return { kind: hasMore || gates.some(({ meets }) => meets === 'unclear') ? 'open' : 'stranded' }
}

const AT_HOME: JoinConnection = {
  state: 'open',
  isReached: true,
  cause: null,
  unroutedAliases: null,
  endsJoin: false,
  rest: [],
}
const BY_SUMMARY = { shown: 'in-room', hidden: 'in-room', 'not-in-room': 'not-in-room', unknown: 'unclear' } as const

export function joinResultOf(stop: JoinCandidate): ServerJoinResult {
  const way = stop.pair ? joinConnectionOf(stop.pair) : AT_HOME
  if (way.state === 'shut') return { ...stop, way, meets: 'shut' }
  const answer = makeJoinOutcomeOf(stop.makeJoin)
  // A homeserver that cannot vouch for its own user joins through those that can, whatever the link says.
  const isOpen = answer === 'unclear' || (answer === 'cannot-authorise' && !stop.pair)
  return { ...stop, way, meets: isOpen ? BY_SUMMARY[stop.summary.kind] : answer }
}

/** Whether the server has the room and can be asked, so that a link may name it. */
export const hasRoom = ({ meets }: ServerJoinResult) =>
  !['shut', 'not-in-room', 'cannot-authorise', 'unclear'].includes(meets)

/** Whether a join gets its answer here, and tries no further server. */
export const isLast = (gate: ServerJoinResult) => hasRoom(gate) || gate.way.endsJoin

export function joinConnectionOf([own, other]: ObservedPair): JoinConnection {
  const there = directionOf(own, other)
  const found = diagnosePair([there, directionOf(other, own)])
  const errors = found.filter(isError)
  const isReached = there.outcome === 'reached'
  const hasFailed = !isReached && there.outcome !== 'unknown'
  const suspects = errors.filter((one) =>
    hasFailed ? one.finding.code !== 'federation.not-sending' : stopsJoins(one, there),
  )
  const cause = suspects.find(({ leg }) => leg === there) ?? suspects[0] ?? null
  const unroutedAliases = found.find((one) => one.leg === there && losesAliases(one)) ?? null
  const common = { isReached, cause, unroutedAliases }
  if (hasFailed || cause) return { ...common, state: 'shut', endsJoin: endsJoin(there, cause), rest: [] }

  const rest = found.filter((one) => (isError(one) && !one.isUnconfirmed) || one.finding.code === 'backoff.active')
  return { ...common, state: isReached ? 'open' : 'unknown', endsJoin: false, rest }
}

const REFUSED = ['no-key', 'bad-signature', 'no-authorization', 'turned-away']

const ALIAS_ROUTE: ProbeName = 'alias'

const losesAliases = ({ finding, leg }: PairFinding) =>
  leg.to.check.failedRoutes.some(({ route, code }) => route === ALIAS_ROUTE && code === finding.code)

function stopsJoins({ finding: { code }, leg }: PairFinding, there: Direction): boolean {
  if (code === 'federation.allow-list') return true
  if (leg !== there) return false
  const { capabilities, findings } = there.to.check
  return code === 'backoff.active' || (capabilities.joins === 'broken' && findings.some((one) => one.code === code))
}

function endsJoin(there: Direction, cause: PairFinding | null): boolean {
  if (there.from.viewpoint.software !== 'Synapse') return false
  if (there.outcome === 'reached') return cause?.finding.code !== 'backoff.active'
  if (there.outcome === 'denied') return allowListOwnerOn(there) === there.to
  return REFUSED.includes(there.outcome) || there.from.viewpoint.profile?.status === 404
}

const STANDINGS: Partial<Record<ServerJoinResult['meets'], RoomServerStatus>> = {
  shut: 'unreachable',
  admits: 'admits',
  'in-room': 'in-room',
  'not-in-room': 'not-in-room',
  'cannot-authorise': 'cannot-authorise',
  unclear: 'untested',
}
const OUTCOMES = { open: 'reachable', shut: 'unreachable', unknown: 'not-tried' } as const
const UNSEEN = { members: null, hasEvent: null, wasInRoom: null, backoff: null, isOwed: null }

export const causeAt = ({ way }: Pick<ServerJoinResult, 'way'>) =>
  way.cause?.brief ?? 'its requests fail, and no reason was found'

function detailOf(gate: ServerJoinResult): string {
  const { meets, makeJoin } = gate
  if (meets === 'shut') return `${gate.way.cause?.finding.title ?? 'Its requests fail'}.`
  if (meets === 'admits') return 'It accepted a rehearsed join.'
  if (meets === 'not-in-room' && !makeJoin) return 'It answers, and does not have the room.'
  if (makeJoin) return `To a rehearsed join it said: ${describeMakeJoin(makeJoin)}`
  return meets === 'in-room' ? 'No join was rehearsed.' : 'It did not say whether it has the room.'
}

/** A server to join through, as a row of the report. */
export function rowOfJoinResult(gate: ServerJoinResult): RoomServer {
  const { server, meets, way } = gate
  const [outcome, cause] = [OUTCOMES[way.state], way.cause?.finding.code ?? null]
  return { server, ...UNSEEN, outcome, cause, standing: STANDINGS[meets] ?? 'refusing', detail: detailOf(gate) }
}

export function rowOfUntried(server: string): RoomServer {
  return { server, ...UNSEEN, outcome: 'not-tried', cause: null, standing: 'untested', detail: '' }
}
