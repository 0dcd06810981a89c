import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { decideByTable, type DecisionRow, type Found, type Rule } from '../../../shared/findings/rule.ts'
import { stateOf } from '../../../shared/homeserver/destination.ts'
import { hasTimedOut, lookupOutcomeOf } from '../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { refusalIn } from '../../core/probe/software.ts'
import {
  answerOf,
  hasAllowList,
  hasBadKeys,
  hasInboundFault,
  hasOtherInstallation,
  isOtherServiceAnswering,
  type ObservedServer,
} from './observations.ts'

const REFUSALS = ['denied', 'federation-off', 'no-key', 'bad-signature', 'no-authorization', 'turned-away'] as const
const PROMPT_MS = 5 * SECOND_MS

export type DirectionOutcome =
  | 'reached'
  | (typeof REFUSALS)[number]
  /** The request does not arrive at the other homeserver. */
  | 'unreachable'
  /** The sender makes no request, because of earlier failures. */
  | 'backoff'
  /** The request fails, but perhaps only because the receiver cannot fetch the sender's keys. */
  | 'failed'
  | 'unknown'

/** Requests from one server to the other, as the two homeservers report them. */
export interface Direction {
  from: ObservedServer
  to: ObservedServer
  outcome: DirectionOutcome
}

/** Each rule runs once for each direction. */
interface DirectionFacts {
  direction: Direction
  reverse: Direction
}

/** An error breaks the direction that it was found on. `brief` is the cause as a clause, for a summary. */
export type FoundInDirection = Found & { brief: string }

export type DirectionRule = Rule<DirectionFacts, FoundInDirection>

/** A finding, with the direction that it was found on. */
export interface PairFinding {
  finding: Finding
  brief: string
  direction: Direction
  /** Only this computer saw it, and a homeserver may get another result. */
  isUnconfirmed: boolean
}

type DirectionEnds = Omit<Direction, 'outcome'>

const reversed = ({ from, to }: DirectionEnds) => ({ from: to, to: from })
const says = ({ from, to }: DirectionEnds) => answerOf(from, to).outcome
const profileOf = ({ viewpoint }: ObservedServer) => lookupOutcomeOf(viewpoint.profile)
const aliasOf = ({ viewpoint }: ObservedServer) => lookupOutcomeOf(viewpoint.alias)
const isSynapse = ({ viewpoint, check }: ObservedServer) =>
  viewpoint.software === 'Synapse' || check.software?.name === 'Synapse'
const isDendrite = ({ check }: ObservedServer) => check.software?.name === 'Dendrite'

/** A 404 that Synapse passed on, and that is not a homeserver's "profile not found". */
const gotOther404 = ({ viewpoint: { profile } }: ObservedServer) =>
  profile?.status === 404 && profile.json !== undefined

/** Dendrite, and Synapse for an alias, say "not found" for any 404. Other software may say it for any failure too. */
const gotAmbiguous404 = (server: ObservedServer) =>
  (isDendrite(server) && profileOf(server) === 'reached') ||
  (isSynapse(server) && aliasOf(server) === 'reached' && !gotOther404(server))

export const requestTimedOut = ({ from, to }: DirectionEnds) => answerOf(from, to).hasTimedOut

/** A key request is not signed, so a quick one shows that this server's outbound requests work. */
function fetchesKeysPromptly({ viewpoint: { keyFetch } }: ObservedServer): boolean {
  return keyFetch !== null && keyFetch.cached.length > 0 && keyFetch.tookMs < PROMPT_MS
}

const outboundWorks = (ends: DirectionEnds) =>
  ['reached', 'connected'].includes(says(ends)) || fetchesKeysPromptly(ends.from)

/**
 * Whether a timeout is the sender's fault. A receiver fetches the sender's keys before it answers, so one broken server
 * can make both directions time out. The two key fetches show which it is.
 */
function timeoutIsOutbound(ends: DirectionEnds): boolean {
  if (says(ends) !== 'failed' || !requestTimedOut(ends)) return false
  const { keyFetch } = ends.from.viewpoint
  const receiverWorks = outboundWorks(reversed(ends))
  if (!keyFetch) return receiverWorks
  if (keyFetch.cached.length === 0) return true
  // The keys may be from an earlier fetch, or this one may have worked slowly.
  return hasTimedOut(keyFetch) && (receiverWorks || !requestTimedOut(reversed(ends)))
}

/** Whether the sender reports that it lacks the receiver's keys, although this computer could fetch them. */
function cannotFetchKeys({ from, to }: DirectionEnds): boolean {
  if (hasBadKeys(to) || hasOtherInstallation(to)) return false
  if (isSynapse(from) && from.viewpoint.keyFetch?.cached.length === 0 && !hasAllowList(from)) return true
  const { outcome, error } = answerOf(to, from)
  return outcome === 'no-key' && (refusalIn(error) === 'no-key' || profileOf(from) === 'internal-error')
}

/** Whether a sender that got through without proof of its signature is accepted, as far as the two checks show. */
function nothingRefuses(ends: DirectionEnds): boolean {
  const { from, to } = ends
  const mayBeUnlisted = hasAllowList(to) && says(reversed(ends)) !== 'reached'
  return !mayBeUnlisted && !hasBadKeys(from) && !hasOtherInstallation(from)
}

/** A failure with no reason is the sender's own if the receiver works, and has no ground to refuse the sender. */
const failsByItself = (ends: DirectionEnds) =>
  outboundWorks(reversed(ends)) && nothingRefuses(ends) && !['denied', 'federation-off'].includes(says(reversed(ends)))

/** The receiver's proxy may pass everything but the query for device keys that the test uses. */
const lacksKeyQueries = ({ check }: ObservedServer) => check.failedRoutes.some(({ route }) => route === 'keyQuery')

export const wasBackingOff = ({ records, check }: ObservedServer) =>
  !!records?.before && stateOf(records.before, check.startedAt) === 'backing-off'

// prettier-ignore
const OUTCOMES: DecisionRow<DirectionOutcome, [DirectionEnds]>[] = [
  { means: 'reached', when: ({ from }) => isSynapse(from) && profileOf(from) === 'reached' },
  { means: 'reached', when: ({ from, to }) => gotAmbiguous404(from) && !isOtherServiceAnswering(to) },
  { means: 'reached', when: (ends) => ends.from.viewpoint.queries !== undefined && says(ends) === 'reached' },
  { means: 'reached', when: (ends) => says(ends) === 'connected' && nothingRefuses(ends) },
  ...REFUSALS.map((refusal) => ({ means: refusal, when: (ends: DirectionEnds) => says(ends) === refusal })),
  { means: 'backoff', when: (ends) => says(ends) === 'backoff' },
  { means: 'unreachable', when: (ends) => says(ends) === 'no-connection' },
  { means: 'unreachable', when: (ends) => says(ends) === 'failed' && !requestTimedOut(ends) },
  { means: 'unreachable', when: timeoutIsOutbound },
  { means: 'unreachable', when: cannotFetchKeys },
  { means: 'unreachable', when: ({ from, to }) => hasInboundFault(to) && (profileOf(from) === 'internal-error' || gotOther404(from)) },
  { means: 'unreachable', when: (ends) => hasInboundFault(ends.to) && ['bad-answer', 'unexplained'].includes(says(ends)) },
  { means: 'backoff', when: (ends) => says(ends) === 'unexplained' && wasBackingOff(ends.from) },
  { means: 'unknown', when: (ends) => says(ends) === 'unexplained' && lacksKeyQueries(ends.to) },
  { means: 'unreachable', when: (ends) => says(ends) === 'unexplained' && failsByItself(ends) },
  { means: 'failed', when: (ends) => ['failed', 'unexplained'].includes(says(ends)) || aliasOf(ends.from) === 'failed' },
]

export function directionOf(from: ObservedServer, to: ObservedServer): Direction {
  return { from, to, outcome: decideByTable(OUTCOMES, { from, to }) ?? 'unknown' }
}

/**
 * Whether the sender's error message would help: its request fails, and no inbound fault of the receiver explains that.
 */
export function isWorthAskingWhy(from: ObservedServer, to: ObservedServer): boolean {
  return profileOf(from) === 'failed' && directionOf(from, to).outcome === 'unreachable' && !hasInboundFault(to)
}

/** The server whose settings keep the other out: by a list, or with federation off. */
export function refuserOn({ from, to, outcome }: Direction): ObservedServer | null {
  if (outcome !== 'denied' && outcome !== 'federation-off') return null
  return answerOf(from, to).isOwnSetting ? from : to
}

/**
 * Whether the request arrived: the receiver answered it, or it timed out although the sender's outbound requests work.
 */
export function hasArrived(direction: Direction): boolean {
  if (
    ['reached', 'no-key', 'bad-signature'].includes(direction.outcome) ||
    (direction.outcome === 'denied' && refuserOn(direction) === direction.to)
  )
    return true
  return direction.outcome === 'failed' && requestTimedOut(direction) && fetchesKeysPromptly(direction.from)
}
