import { excerpt, listFirstFew, sentences } from '../../../shared/basics/text.ts'
import { formatRelative } from '../../../shared/basics/time.ts'
import { hasTrait, titleOfCode } from '../../../shared/findings/codes.ts'
import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'
import { backoffIn, isFailing, nextAttemptAt, stateOf, type Backoff } from '../../../shared/homeserver/destination.ts'
import type { OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import type { RoomServer, RoomServerStatus } from '../../../shared/room/result.ts'
import { traceStateOf } from '../../../shared/room/server-state.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import { makeJoinOutcomeOf, type MakeJoinOutcome } from './make-join.ts'
import type { ObservedJoinedRoom } from './observations.ts'

/** Every server in a joined room, the largest first. */
export function serversIn(seen: ObservedJoinedRoom, isDeniedByAcl: boolean, now: number): RoomServer[] {
  const { homeserver, members, rows, undelivered, outboundResults, traced } = seen
  const tried = new Map(seen.tried.map((one) => [one.server, one]))
  const failsOutbound = failsEverywhere(seen, tried)

  return Array.from(members, ([server, count]) => {
    const isOwn = server === homeserver
    const listed = isOwn ? undefined : rows?.get(server)
    const backoff = listed ? backoffIn(listed) : null
    const isOwed = undelivered.get(server) ?? null
    const reachability: Reachability = isOwn
      ? { ...NOT_TRIED, outcome: 'reachable' }
      : reachabilityOf(tried.get(server), outboundResults.get(server))
    const mayBeUnreachable = failsOutbound && !outboundResults.has(server)
    const refusal = isDeniedByAcl && !isOwn ? 'Drops your events because of the ACL.' : refusalAt(seen, server)
    const facts = {
      outcome: reachability.outcome,
      backoff,
      isOwed,
      isOwn,
      isRefusing: refusal !== null,
      mayBeUnreachable,
      reportsBackoff: outboundResults.get(server)?.cause === 'backoff.active',
      now,
    }
    const answer = traced?.answers.get(server)
    const row: RoomServer = {
      server,
      members: count,
      ...reachability,
      isReached: IS_REACHED[outboundResults.get(server)?.status ?? 'unknown'],
      hasEvent: answer?.hasEvent ?? null,
      wasInRoom: traced?.present?.has(server) ?? null,
      standing: decideByTable(STATUSES, facts) ?? 'untested',
      backoff,
      isOwed,
    }
    const isUnclear = answer !== undefined && traceStateOf(row) === 'no-answer' && !isOwn
    return { ...row, detail: sentences(refusal ?? detailOf(row, now), isUnclear && answer.detail) }
  })
}

const IS_REACHED = { ok: true, broken: false, unknown: null, skipped: null }

type Reachability = Pick<RoomServer, 'outcome' | 'cause' | 'detail'>

const NOT_TRIED: Reachability = { outcome: 'not-tried', cause: null, detail: '' }

/** The homeserver's viewpoint decides whether a server is reachable. This computer's check gives the cause. */
function reachabilityOf(tried: SweepDestination | undefined, result: OutboundResult | undefined): Reachability {
  const cause = tried?.cause ?? null
  const hasFailed = tried?.outcome === 'unreachable' || tried?.outcome === 'throttled'
  if (result?.status === 'ok' && !(hasFailed && hasTrait(cause, 'queries-may-succeed')))
    return { outcome: 'reachable', cause: null, detail: 'Reachable from your homeserver.' }
  if (
    result?.status === 'broken' &&
    (!hasFailed || result.cause === 'federation.allow-list' || result.reason === 'own-federation-off')
  )
    return { outcome: 'unreachable', cause: result.cause, detail: result.detail }
  if (!tried) return NOT_TRIED
  const { outcome } = tried
  if (outcome === 'reachable') return { outcome, cause, detail: 'Reachable from this computer.' }
  return { outcome, cause, detail: cause === null ? '' : `${titleOfCode(cause)}.` }
}

interface RoomServerFacts extends Pick<RoomServer, 'outcome' | 'backoff' | 'isOwed'> {
  isOwn: boolean
  isRefusing: boolean
  /** The homeserver did not test this server, and failed at every working server that it did test. */
  mayBeUnreachable: boolean
  /** The homeserver said so in the test, as Continuwuity does. */
  reportsBackoff: boolean
  now: number
}

/** A backoff whose retry is due does not delay messages to a server that answers. */
const isDelayedByBackoff = ({ backoff, outcome, isOwed, now }: RoomServerFacts) =>
  backoff !== null && isFailing(backoff) && (stateOf(backoff, now) !== 'due' || outcome !== 'reachable' || !!isOwed)

const STATUSES: DecisionRow<RoomServerStatus, [RoomServerFacts]>[] = [
  { means: 'own', when: ({ isOwn }) => isOwn },
  { means: 'refusing', when: ({ isRefusing }) => isRefusing },
  { means: 'unreachable', when: ({ outcome }) => outcome === 'unreachable' || outcome === 'throttled' },
  { means: 'backing-off', when: (facts) => facts.reportsBackoff || isDelayedByBackoff(facts) },
  { means: 'owed', when: ({ isOwed }) => isOwed === true },
  { means: 'untested', when: ({ mayBeUnreachable }) => mayBeUnreachable },
  { means: 'receiving', when: ({ isOwed }) => isOwed === false },
  { means: 'answering', when: ({ outcome }) => outcome === 'reachable' },
]

function describeWait(backoff: Backoff, now: number): string {
  const dueAt = nextAttemptAt(backoff)
  if (dueAt === null) return 'No retry until a reset.'
  return dueAt > now ? `Next retry ${formatRelative(dueAt, now)}.` : 'Due for a retry.'
}

function detailOf({ standing, outcome, detail, backoff }: RoomServer, now: number): string {
  if (standing === 'backing-off')
    return sentences(outcome === 'reachable' ? 'Reachable.' : detail, backoff !== null && describeWait(backoff, now))
  if (standing === 'owed') return sentences('Undelivered messages, but no backoff.', detail)
  return standing === 'receiving' && detail === '' ? 'No undelivered messages.' : detail
}

const REFUSALS: Partial<Record<MakeJoinOutcome, string>> = {
  acl: 'Its copy of the ACL denies your homeserver.',
  banned: 'In its copy of the room, this user is banned.',
  'not-in-room': 'This server no longer has the room.',
}
const NEED_AN_INVITE = ['invite', 'knock', 'restricted', 'knock_restricted']

/** A member's `make_join` succeeds on every server whose copy of the room agrees with the homeserver's. */
function refusalAt({ makeJoins, membership, facts }: ObservedJoinedRoom, server: string): string | null {
  const response = makeJoins.get(server) ?? null
  const answer = makeJoinOutcomeOf(response)
  // A server that has just joined says this until it has the room's whole state.
  if (response?.error.includes('not fully joined')) return null
  const needsInvite = (answer === 'invite' || answer === 'restricted') && NEED_AN_INVITE.includes(facts.joinRule ?? '')
  if (needsInvite && membership === 'join') return 'In its copy of the room, this user is not a member.'
  return answer === 'banned' && membership !== 'join' ? null : (REFUSALS[answer] ?? null)
}

/** Whether the homeserver failed at every server that answered this computer. */
function failsEverywhere({ outboundResults }: ObservedJoinedRoom, tried: Map<string, SweepDestination>): boolean {
  const relevant = [...outboundResults.values()].filter(({ server }) => tried.get(server)?.outcome === 'reachable')
  return relevant.length > 0 && relevant.every(({ status }) => status === 'broken')
}

export const othersIn = (servers: readonly RoomServer[]) => servers.filter(({ standing }) => standing !== 'own')

/** Whether only this computer saw it fail. */
export const isUnconfirmed = ({ outboundResults }: ObservedJoinedRoom, { server, standing, backoff }: RoomServer) =>
  standing === 'unreachable' && !backoff?.retryIntervalMs && outboundResults.get(server)?.status !== 'broken'

/** A message that nobody has is more likely a wrong ID than a fault. */
export function lackingIn(servers: readonly RoomServer[]): RoomServer[] {
  return servers.some(({ hasEvent }) => hasEvent) ? servers.filter((one) => traceStateOf(one) === 'lacks-event') : []
}

/** "a, b, c and 4 more". */
export const listServers = (servers: readonly string[]) => listFirstFew(servers, (server) => excerpt(server, 100))
