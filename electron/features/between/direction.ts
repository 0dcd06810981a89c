import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { decideByTable, type DecisionRow, type Found, type Rule } from '../../../shared/findings/rule.ts'
import {
  deniedServerIn,
  errorIn,
  hasTimedOut,
  outboundOutcomeOf,
} from '../../core/homeserver-api/viewpoint/outbound.ts'
import {
  hasAllowList,
  hasBadKeys,
  hasInboundFault,
  hasOtherInstallation,
  isOtherServiceAnswering,
  type ObservedServer,
} from './observations.ts'

const REFUSALS = ['denied', 'no-key', 'bad-signature', 'no-authorization', 'turned-away'] as const
const PROMPT_MS = 5 * SECOND_MS

export type DirectionOutcome =
  | 'reached'
  | (typeof REFUSALS)[number]
  /** The request does not arrive at the other homeserver. */
  | 'unreachable'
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

const profileOf = ({ viewpoint }: ObservedServer) => outboundOutcomeOf(viewpoint.profile)
const aliasOf = ({ viewpoint }: ObservedServer) => outboundOutcomeOf(viewpoint.alias)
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

export const requestTimedOut = (server: ObservedServer) =>
  profileOf(server) === 'failed' && server.viewpoint.profile !== null && hasTimedOut(server.viewpoint.profile)

/** A key request is not signed, so a quick one shows that this server's outbound requests work. */
function fetchesKeysPromptly({ viewpoint: { keyFetch } }: ObservedServer): boolean {
  return keyFetch !== null && keyFetch.cached.length > 0 && keyFetch.tookMs < PROMPT_MS
}

/**
 * Whether a timeout is the sender's fault. A receiver fetches the sender's keys before it answers, so one broken server
 * can make both directions time out. The two key fetches show which it is.
 */
function timeoutIsOutbound({ from, to }: DirectionEnds): boolean {
  if (!requestTimedOut(from)) return false
  const { keyFetch } = from.viewpoint
  const receiverWorks = profileOf(to) === 'reached' || fetchesKeysPromptly(to)
  if (!keyFetch) return receiverWorks
  if (keyFetch.cached.length === 0) return true
  // The keys may be from an earlier fetch, or this one may have worked slowly.
  return hasTimedOut(keyFetch) && (receiverWorks || !requestTimedOut(to))
}

/** Whether the sender reports that it lacks the receiver's keys, although this computer could fetch them. */
function cannotFetchKeys({ from, to }: DirectionEnds): boolean {
  if (hasBadKeys(to) || hasOtherInstallation(to)) return false
  if (isSynapse(from) && from.viewpoint.keyFetch?.cached.length === 0 && !hasAllowList(from)) return true
  if (profileOf(to) !== 'no-key' || !to.viewpoint.profile) return false
  return errorIn(to.viewpoint.profile).includes('Failed to find any key') || profileOf(from) === 'internal-error'
}

// prettier-ignore
const OUTCOMES: DecisionRow<DirectionOutcome, [DirectionEnds]>[] = [
  { means: 'reached', when: ({ from }) => isSynapse(from) && profileOf(from) === 'reached' },
  { means: 'reached', when: ({ from, to }) => gotAmbiguous404(from) && !isOtherServiceAnswering(to) },
  ...REFUSALS.map((refusal) => ({ means: refusal, when: ({ from }: DirectionEnds) => profileOf(from) === refusal })),
  { means: 'unreachable', when: ({ from }) => profileOf(from) === 'failed' && !requestTimedOut(from) },
  { means: 'unreachable', when: timeoutIsOutbound },
  { means: 'unreachable', when: cannotFetchKeys },
  { means: 'unreachable', when: ({ from, to }) => hasInboundFault(to) && (profileOf(from) === 'internal-error' || gotOther404(from)) },
  { means: 'failed', when: ({ from }) => profileOf(from) === 'failed' || aliasOf(from) === 'failed' },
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

/** The server whose allow-list leaves the other out. */
export function allowListOwnerOn({ from, to, outcome }: Direction): ObservedServer | null {
  if (outcome !== 'denied' || !from.viewpoint.profile) return null
  return deniedServerIn(from.viewpoint.profile).toLowerCase() === to.name ? from : to
}

/**
 * Whether the request arrived: the receiver answered it, or it timed out although the sender's outbound requests work.
 */
export function hasArrived(direction: Direction): boolean {
  if (
    ['reached', 'no-key', 'bad-signature'].includes(direction.outcome) ||
    allowListOwnerOn(direction) === direction.to
  )
    return true
  return direction.outcome === 'failed' && requestTimedOut(direction.from) && fetchesKeysPromptly(direction.from)
}
