import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Found } from '../../../shared/findings/rule.ts'
import { deniedIn, errorIn, hasTimedOut, hearingOf } from '../../core/homeserver-api/viewpoint/hearing.ts'
import { read, type Sign } from '../check/signs.ts'
import type { Party } from './observe/observations.ts'
import { hasAllowList, hasBadKeys, hasOtherInstallation, isImpersonated, isShut } from './sight.ts'

const REFUSALS = ['denied', 'no-key', 'bad-signature', 'no-authorization', 'turned-away'] as const
const PROMPT_MS = 5 * SECOND_MS

export type Outcome =
  | 'reached'
  | (typeof REFUSALS)[number]
  /** It does not get as far as the other homeserver. */
  | 'cut-off'
  /** Its request fails, perhaps only because the other cannot fetch its keys. */
  | 'failed'
  | 'unknown'

/** One direction, as the homeservers tell it. */
export interface Leg {
  from: Party
  to: Party
  outcome: Outcome
}

/** The facts of a rule between two servers. It is asked of both directions, and `back` is the other. */
export interface BothLegs {
  leg: Leg
  back: Leg
}

/** An error breaks the direction that it was found on. `brief` is the cause as a clause, for a summary. */
export type FoundOnLeg = Found & { brief: string }

type Way = Omit<Leg, 'outcome'>

const profileOf = ({ testimony }: Party) => hearingOf(testimony.profile)
const aliasOf = ({ testimony }: Party) => hearingOf(testimony.alias)
const isSynapse = ({ testimony, check }: Party) => testimony.isSynapse || check.software?.name === 'Synapse'
const isDendrite = ({ check }: Party) => check.software?.name === 'Dendrite'

/** A 404 that Synapse passed on from something other than a homeserver's answer about a profile. */
const gotStray404 = ({ testimony: { profile } }: Party) => profile?.status === 404 && profile.json !== undefined

/** Dendrite, and Synapse for an alias, say "not found" for any 404. Other software may say it for any failure too. */
const gotSome404 = (party: Party) =>
  (isDendrite(party) && profileOf(party) === 'reached') ||
  (isSynapse(party) && aliasOf(party) === 'reached' && !gotStray404(party))

export const waitedInVain = (party: Party) =>
  profileOf(party) === 'failed' && party.testimony.profile !== null && hasTimedOut(party.testimony.profile)

/**
 * A receiver fetches the sender's keys before it answers. Where that hangs, both directions time out alike, and only a
 * request that needs no verifying shows whose way out works.
 */
function fetchesKeysPromptly({ testimony: { keyFetch } }: Party): boolean {
  return keyFetch !== null && keyFetch.held.length > 0 && keyFetch.tookMs < PROMPT_MS
}

function hangsOnItsOwn({ from, to }: Way): boolean {
  if (!waitedInVain(from)) return false
  if (from.testimony.keyFetch) return !fetchesKeysPromptly(from)
  return profileOf(to) === 'reached' || fetchesKeysPromptly(to)
}

/** Whether the homeserver itself says that it lacks keys which this computer was given. */
function cannotFetchKeys({ from, to }: Way): boolean {
  if (hasBadKeys(to) || hasOtherInstallation(to)) return false
  if (isSynapse(from) && from.testimony.keyFetch?.held.length === 0 && !hasAllowList(from)) return true
  if (profileOf(to) !== 'no-key' || !to.testimony.profile) return false
  return errorIn(to.testimony.profile).includes('Failed to find any key') || profileOf(from) === 'internal-error'
}

// prettier-ignore
const SIGNS: Sign<Outcome, [Way]>[] = [
  { means: 'reached', when: ({ from }) => isSynapse(from) && profileOf(from) === 'reached' },
  { means: 'reached', when: ({ from, to }) => gotSome404(from) && !isImpersonated(to) },
  ...REFUSALS.map((refusal) => ({ means: refusal, when: ({ from }: Way) => profileOf(from) === refusal })),
  { means: 'cut-off', when: ({ from }) => profileOf(from) === 'failed' && !waitedInVain(from) },
  { means: 'cut-off', when: hangsOnItsOwn },
  { means: 'cut-off', when: cannotFetchKeys },
  { means: 'cut-off', when: ({ from, to }) => isShut(to) && (profileOf(from) === 'internal-error' || gotStray404(from)) },
  { means: 'failed', when: ({ from }) => profileOf(from) === 'failed' || aliasOf(from) === 'failed' },
]

export function legOf(from: Party, to: Party): Leg {
  return { from, to, outcome: read(SIGNS, { from, to }) ?? 'unknown' }
}

/** Whether a homeserver's own reason would add anything: it fails, and the other's way in does not explain that. */
export function isWorthAskingWhy(from: Party, to: Party): boolean {
  return profileOf(from) === 'failed' && legOf(from, to).outcome === 'cut-off' && !isShut(to)
}

/** The party whose allow-list leaves the other out. */
export function listOwnerOn({ from, to, outcome }: Leg): Party | null {
  if (outcome !== 'denied' || !from.testimony.profile) return null
  return deniedIn(from.testimony.profile).toLowerCase() === to.name ? from : to
}

/** Whether the request got to the other homeserver: that one answered it, or alone can have kept it waiting. */
export function hasArrived(leg: Leg): boolean {
  if (['reached', 'no-key', 'bad-signature'].includes(leg.outcome) || listOwnerOn(leg) === leg.to) return true
  return leg.outcome === 'failed' && waitedInVain(leg.from) && fetchesKeysPromptly(leg.from)
}
