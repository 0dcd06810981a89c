import { excerpt, listFirstFew } from '../../../shared/basics/text.ts'
import { formatRelative } from '../../../shared/basics/time.ts'
import { hasTrait, titleOfCode } from '../../../shared/findings/codes.ts'
import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'
import { backoffIn, isFailing, nextAttemptAt, stateOf, type Backoff } from '../../../shared/homeserver/destination.ts'
import type { OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import type { RoomServer, RoomServerStatus } from '../../../shared/room/result.ts'
import { traceStateOf } from '../../../shared/room/server-state.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import { sentences } from '../check/evidence.ts'
import { makeJoinOutcomeOf, type MakeJoinOutcome } from './make-join.ts'
import type { ObservedJoinedRoom } from './observations.ts'

type Reachability = Pick<RoomServer, 'outcome' | 'cause' | 'detail'>

const NOT_TRIED: Reachability = { outcome: 'not-tried', cause: null, detail: '' }

/** The homeserver has the last word, and this computer knows the cause. */
function reachabilityOf(tried: SweepDestination | undefined, reach: OutboundResult | undefined): Reachability {
  const cause = tried?.cause ?? null
  const hasFailed = tried?.outcome === 'unreachable' || tried?.outcome === 'throttled'
  if (reach?.status === 'ok' && !(hasFailed && hasTrait(cause, 'may-spare-queries')))
    return { outcome: 'reachable', cause: null, detail: 'The homeserver reaches it.' }
  if (reach?.status === 'broken' && (!hasFailed || reach.cause === 'federation.allow-list'))
    return { outcome: 'unreachable', cause: reach.cause, detail: reach.detail }
  if (!tried) return NOT_TRIED
  const { outcome } = tried
  if (outcome === 'reachable') return { outcome, cause, detail: 'It answers this computer.' }
  return { outcome, cause, detail: cause === null ? '' : `${titleOfCode(cause)}.` }
}

interface Signs extends Pick<RoomServer, 'outcome' | 'backoff' | 'isOwed'> {
  isOwn: boolean
  isRefusing: boolean
  /** The homeserver was not asked about it, and failed at every server that does answer. */
  isInDoubt: boolean
  now: number
}

/** A backoff that is due holds nothing back from a server that answers. */
const isHeldBack = ({ backoff, outcome, isOwed, now }: Signs) =>
  backoff !== null && isFailing(backoff) && (stateOf(backoff, now) !== 'due' || outcome !== 'reachable' || !!isOwed)

const STANDINGS: DecisionRow<RoomServerStatus, [Signs]>[] = [
  { means: 'own', when: ({ isOwn }) => isOwn },
  { means: 'refusing', when: ({ isRefusing }) => isRefusing },
  { means: 'unreachable', when: ({ outcome }) => outcome === 'unreachable' || outcome === 'throttled' },
  { means: 'backing-off', when: isHeldBack },
  { means: 'owed', when: ({ isOwed }) => isOwed === true },
  { means: 'untested', when: ({ isInDoubt }) => isInDoubt },
  { means: 'receiving', when: ({ isOwed }) => isOwed === false },
  { means: 'answering', when: ({ outcome }) => outcome === 'reachable' },
]

function describeWait(backoff: Backoff | null, now: number): string {
  const dueAt = backoff && nextAttemptAt(backoff)
  if (dueAt === null) return 'No attempt until a reset.'
  return dueAt > now ? `Retried ${formatRelative(dueAt, now)}.` : 'Due for a retry.'
}

function detailOf({ standing, outcome, detail, backoff }: RoomServer, now: number): string {
  if (standing === 'backing-off')
    return sentences(outcome === 'reachable' ? 'It answers.' : detail, describeWait(backoff, now))
  if (standing === 'owed') return sentences('Owed with no backoff.', detail)
  return standing === 'receiving' && detail === '' ? 'Nothing is held back.' : detail
}

const REFUSALS: Partial<Record<MakeJoinOutcome, string>> = {
  acl: 'Its copy of the ACL bars this homeserver.',
  banned: 'It has this user as banned.',
  'not-in-room': 'It no longer has the room.',
}
const NEED_AN_INVITE = ['invite', 'knock', 'restricted', 'knock_restricted']

/** A join rehearsed by a member passes wherever the room is as the homeserver has it. */
function refusalAt({ makeJoins, membership, facts }: ObservedJoinedRoom, server: string): string | null {
  const said = makeJoins.get(server) ?? null
  const answer = makeJoinOutcomeOf(said)
  // A server that has just joined says this until it has the room's whole state.
  if (said?.error.includes('not fully joined')) return null
  const isShutOut = (answer === 'invite' || answer === 'restricted') && NEED_AN_INVITE.includes(facts.joinRule ?? '')
  if (isShutOut && membership === 'join') return 'It does not count this user as a member.'
  return answer === 'banned' && membership !== 'join' ? null : (REFUSALS[answer] ?? null)
}

/** Whether the homeserver failed at every server that answered this computer. */
function isCutOff({ reaches }: ObservedJoinedRoom, tried: Map<string, SweepDestination>): boolean {
  const telling = [...reaches.values()].filter(({ server }) => tried.get(server)?.outcome === 'reachable')
  return telling.length > 0 && telling.every(({ status }) => status === 'broken')
}

/** Every server in a joined room, the largest first. */
export function serversIn(seen: ObservedJoinedRoom, isBarred: boolean, now: number): RoomServer[] {
  const { homeserver, members, rows, undelivered, reaches, traced } = seen
  const tried = new Map(seen.tried.map((one) => [one.server, one]))
  const doubtsTheRest = isCutOff(seen, tried)

  return Array.from(members, ([server, count]) => {
    const isOwn = server === homeserver
    const listed = isOwn ? undefined : rows?.get(server)
    const backoff = listed ? backoffIn(listed) : null
    const isOwed = undelivered.get(server) ?? null
    const reachability: Reachability = isOwn
      ? { ...NOT_TRIED, outcome: 'reachable' }
      : reachabilityOf(tried.get(server), reaches.get(server))
    const isInDoubt = doubtsTheRest && !reaches.has(server)
    const refusal = isBarred && !isOwn ? 'It obeys the ACL.' : refusalAt(seen, server)
    const signs = {
      outcome: reachability.outcome,
      backoff,
      isOwed,
      isOwn,
      isRefusing: refusal !== null,
      isInDoubt,
      now,
    }
    const answer = traced?.answers.get(server)
    const row: RoomServer = {
      server,
      members: count,
      ...reachability,
      hasEvent: answer?.hasEvent ?? null,
      wasInRoom: traced?.present?.has(server) ?? null,
      standing: decideByTable(STANDINGS, signs) ?? 'untested',
      backoff,
      isOwed,
    }
    const isUnclear = answer !== undefined && traceStateOf(row) === 'no-answer' && !isOwn
    return { ...row, detail: sentences(refusal ?? detailOf(row, now), isUnclear && answer.detail) }
  })
}

export const othersIn = (servers: readonly RoomServer[]) => servers.filter(({ standing }) => standing !== 'own')

/** Whether only this computer saw it fail. */
export const isUnconfirmed = ({ reaches }: ObservedJoinedRoom, { server, standing, backoff }: RoomServer) =>
  standing === 'unreachable' && !backoff?.retryIntervalMs && reaches.get(server)?.status !== 'broken'

/** A message that nobody has is more likely a wrong ID than a fault. */
export function lackingIn(servers: readonly RoomServer[]): RoomServer[] {
  return servers.some(({ hasEvent }) => hasEvent) ? servers.filter((one) => traceStateOf(one) === 'lacks-event') : []
}

/** "a, b, c and 4 more". */
export const named = (servers: readonly string[]) => listFirstFew(servers, (server) => excerpt(server, 100))
