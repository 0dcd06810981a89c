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
  isImpersonated,
  type ObservedServer,
} from './observations.ts'

const REFUSALS = ['denied', 'no-key', 'bad-signature', 'no-authorization', 'turned-away'] as const
const PROMPT_MS = 5 * SECOND_MS

export type DirectionOutcome =
  | 'reached'
  | (typeof REFUSALS)[number]
  /** It does not get as far as the other homeserver. */
  | 'cut-off'
  /** Its request fails, perhaps only because the other cannot fetch its keys. */
  | 'failed'
  | 'unknown'

/** One direction, as the homeservers tell it. */
export interface Direction {
  from: ObservedServer
  to: ObservedServer
  outcome: DirectionOutcome
}

/** The facts of a rule between two servers. It is asked of both directions, and `back` is the other. */
interface DirectionFacts {
  leg: Direction
  back: Direction
}

/** An error breaks the direction that it was found on. `brief` is the cause as a clause, for a summary. */
export type FoundInDirection = Found & { brief: string }

export type DirectionRule = Rule<DirectionFacts, FoundInDirection>

/** A finding, and what it means for the direction that it was found on. */
export interface PairFinding {
  finding: Finding
  brief: string
  leg: Direction
  /** Only this computer saw it, and a homeserver may fare otherwise. */
  isUnconfirmed: boolean
}

type DirectionEnds = Omit<Direction, 'outcome'>

const profileOf = ({ viewpoint }: ObservedServer) => outboundOutcomeOf(viewpoint.profile)
const aliasOf = ({ viewpoint }: ObservedServer) => outboundOutcomeOf(viewpoint.alias)
const isSynapse = ({ viewpoint, check }: ObservedServer) =>
  viewpoint.software === 'Synapse' || check.software?.name === 'Synapse'
const isDendrite = ({ check }: ObservedServer) => check.software?.name === 'Dendrite'

/** A 404 that Synapse passed on from something other than a homeserver's answer about a profile. */
const gotStray404 = ({ viewpoint: { profile } }: ObservedServer) =>
  profile?.status === 404 && profile.json !== undefined

/** Dendrite, and Synapse for an alias, say "not found" for any 404. Other software may say it for any failure too. */
const gotSome404 = (party: ObservedServer) =>
  (isDendrite(party) && profileOf(party) === 'reached') ||
  (isSynapse(party) && aliasOf(party) === 'reached' && !gotStray404(party))

export const requestTimedOut = (party: ObservedServer) =>
  profileOf(party) === 'failed' && party.viewpoint.profile !== null && hasTimedOut(party.viewpoint.profile)

/**
 * A receiver fetches the sender's keys before it answers. Where that hangs, both directions time out alike, and only a
 * request that needs no verifying shows whose way out works.
 */
function fetchesKeysPromptly({ viewpoint: { keyFetch } }: ObservedServer): boolean {
  return keyFetch !== null && keyFetch.cached.length > 0 && keyFetch.tookMs < PROMPT_MS
}

function hangsOnItsOwn({ from, to }: DirectionEnds): boolean {
  if (!requestTimedOut(from)) return false
  if (from.viewpoint.keyFetch) return !fetchesKeysPromptly(from)
  return profileOf(to) === 'reached' || fetchesKeysPromptly(to)
}

/** Whether the homeserver itself says that it lacks keys which this computer was given. */
function cannotFetchKeys({ from, to }: DirectionEnds): boolean {
  if (hasBadKeys(to) || hasOtherInstallation(to)) return false
  if (isSynapse(from) && from.viewpoint.keyFetch?.cached.length === 0 && !hasAllowList(from)) return true
  if (profileOf(to) !== 'no-key' || !to.viewpoint.profile) return false
  return errorIn(to.viewpoint.profile).includes('Failed to find any key') || profileOf(from) === 'internal-error'
}

// prettier-ignore
const SIGNS: DecisionRow<DirectionOutcome, [DirectionEnds]>[] = [
  { means: 'reached', when: ({ from }) => isSynapse(from) && profileOf(from) === 'reached' },
  { means: 'reached', when: ({ from, to }) => gotSome404(from) && !isImpersonated(to) },
  ...REFUSALS.map((refusal) => ({ means: refusal, when: ({ from }: DirectionEnds) => profileOf(from) === refusal })),
  { means: 'cut-off', when: ({ from }) => profileOf(from) === 'failed' && !requestTimedOut(from) },
  { means: 'cut-off', when: hangsOnItsOwn },
  { means: 'cut-off', when: cannotFetchKeys },
  { means: 'cut-off', when: ({ from, to }) => hasInboundFault(to) && (profileOf(from) === 'internal-error' || gotStray404(from)) },
  { means: 'failed', when: ({ from }) => profileOf(from) === 'failed' || aliasOf(from) === 'failed' },
]

export function directionOf(from: ObservedServer, to: ObservedServer): Direction {
  return { from, to, outcome: decideByTable(SIGNS, { from, to }) ?? 'unknown' }
}

/** Whether a homeserver's own reason would add anything: it fails, and the other's way in does not explain that. */
export function isWorthAskingWhy(from: ObservedServer, to: ObservedServer): boolean {
  return profileOf(from) === 'failed' && directionOf(from, to).outcome === 'cut-off' && !hasInboundFault(to)
}

/** The party whose allow-list leaves the other out. */
export function allowListOwnerOn({ from, to, outcome }: Direction): ObservedServer | null {
  if (outcome !== 'denied' || !from.viewpoint.profile) return null
  return deniedServerIn(from.viewpoint.profile).toLowerCase() === to.name ? from : to
}

/** Whether the request got to the other homeserver: that one answered it, or alone can have kept it waiting. */
export function hasArrived(leg: Direction): boolean {
  if (['reached', 'no-key', 'bad-signature'].includes(leg.outcome) || allowListOwnerOn(leg) === leg.to) return true
  return leg.outcome === 'failed' && requestTimedOut(leg.from) && fetchesKeysPromptly(leg.from)
}
