import { HOUR_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Claim, Evidence, FinalRuling, Next, Ruling, Test } from './claim.ts'
import type { Doubt } from './doubts.ts'
import { NO_CHANCES, weighFlukes } from './flukes.ts'
import { excuses, troubleOf, type Hearing } from './hearing.ts'
import { TROUBLES, type Trouble } from './troubles.ts'
import { isOverIpv6, scopeOf, type Way } from './ways.ts'
import { withoutWitness } from './without-witness.ts'

/** A server that passes this many second looks, and no attempt, has a fault of its own. */
const MAX_FLICKERS = 3
/** A quirk that is worked round cannot come again, unless a connect-to rule hides the address from the dialler. */
const MAX_RELEARNING = 15
const MAX_VOID = 5
const SEARCH_LIFETIME_MS = 2 * SECOND_MS
/** A hearing never lasts this long. */
const LONGEST_HEARING_MS = 30 * SECOND_MS

/** Instant failures, which a flicker of the network can cause between two hearings. */
export const needsSecondLook = ({ symptom }: Doubt) =>
  ['refusal', 'no-name', 'dns', 'not-tls', 'certificate'].includes(symptom)

function retry({ tries }: Claim, most: number, trouble: Trouble): Ruling {
  return { kind: tries + 1 < most ? 'again' : 'local', trouble }
}

const waysToHear = ({ doubts }: Claim, { witnesses }: Evidence) => witnesses.toHearFor(doubts.map(({ way }) => way))

function hearingsSince(at: number, { hearings }: Evidence): Hearing[] {
  const recent = hearings.slice(hearings.findLastIndex(({ askedAt }) => askedAt < at - LONGEST_HEARING_MS) + 1)
  return recent.filter(({ endedAt }) => endedAt >= at)
}

/** The hearings from an attempt's start to the first on each way after its end, and the ways that still lack that one. */
function hearingsOn(claim: Claim, evidence: Evidence): { hearings: Hearing[]; missing: Way[]; ways: Way[] } {
  const ways = waysToHear(claim, evidence)
  const since = hearingsSince(claim.startedAt, evidence)
  const closing = ways.map((way) => {
    const after = since.filter(
      (hearing) => hearing.way === way && hearing.askedAt >= (claim.lookedAt ?? claim.finishedAt),
    )
    return after.find(({ heard }, index) => heard?.kind !== 'void' || index >= MAX_VOID)
  })
  const until = Math.max(...closing.map((hearing) => hearing?.askedAt ?? Infinity))
  const hearings = since.filter(({ askedAt }) => askedAt <= until)
  return { hearings, missing: ways.filter((_, index) => !closing[index]), ways }
}

const slept: Test = (claim, { sleeps, tries }) => {
  const sleep = sleeps.find(({ from, to }) => from <= claim.finishedAt && to > claim.startedAt)
  return sleep ? retry(claim, Math.max(2, tries.outage), TROUBLES.slept(sleep.ms)) : null
}

/** What has been learned since is worked round in a new attempt. */
const quirk: Test = ({ doubts, finishedAt, tries }, { quirks, searchedAt }) => {
  const unproven = doubts.flatMap(({ isAddressInDoubt, place }) => (isAddressInDoubt && place ? place.address : []))
  const isOutdated =
    unproven.some((address) => quirks.searchPages.has(address)) ||
    (quirks.hasDeadIpv6 && doubts.some(({ way }) => isOverIpv6(way)))
  if (isOutdated && tries < MAX_RELEARNING) return { kind: 'again', trouble: null }
  return unproven.length > 0 && searchedAt < finishedAt - SEARCH_LIFETIME_MS ? { kind: 'search' } : null
}

const failedWitness: Test = (claim, evidence) => {
  const { hearings, missing, ways } = hearingsOn(claim, evidence)
  const scopes = new Set(ways.map(scopeOf))
  const relevant = hearings.filter(({ way }) => scopes.has(scopeOf(way)))
  for (const { way, heard } of relevant) {
    if (heard?.kind !== 'failed' || !excuses(heard, claim.host, claim.doubts)) continue
    const trouble = troubleOf(way, heard)
    if (!heard.isPartial || way === 'names') return retry(claim, evidence.tries.outage, trouble)
    // A network that blocks one port probably blocks those that have no witness too.
    const isBlocked = (doubt: Doubt) =>
      doubt.way === way ||
      (doubt.place && !evidence.witnesses.has(doubt.way) && isOverIpv6(doubt.way) === isOverIpv6(way))
    if (!claim.doubts.some(isBlocked)) continue
    const hasWorked = relevant.some((other) => other.way === way && other.heard?.kind === 'passed')
    return retry(claim, hasWorked ? evidence.tries.outage : evidence.tries.partial, trouble)
  }
  return missing.length > 0 || relevant.some(({ heard }) => !heard) ? { kind: 'hear', ways: missing } : null
}

const ownTrouble: Test = (claim, evidence) => {
  const { own } = claim
  if (!own) return null
  if (own.code === 'local.dns') return retry(claim, evidence.tries.partial, own)
  if (own.code !== 'local.offline') return { kind: 'local', trouble: own }
  if (evidence.witnesses.mainScope === null) return { kind: 'blind', trouble: own }
  return retry(claim, evidence.tries.strained, own)
}

/** A certificate that is good by the clocks of servers, and not by ours. Witnesses outrank the server's own word. */
const wrongClock: Test = ({ doubts, secondLook: look }, evidence) => {
  const dated = doubts.find(({ symptom }) => symptom === 'dates')
  if (!dated) return null
  const { shown } = dated.failure
  const skewMs = evidence.skewMs ?? (shown ? dated.skewMs : null)
  if (skewMs === null) return shown && look === 'not-taken' ? { kind: 'look-again', ways: [] } : null
  const theirNow = dated.seenAt + skewMs
  const isGoodThen = shown ? shown.notBefore <= theirNow && theirNow <= shown.notAfter : skewMs < -HOUR_MS
  return isGoodThen && Math.abs(skewMs) > HOUR_MS ? { kind: 'local', trouble: TROUBLES.clock(skewMs) } : null
}

const pattern: Test = (claim, { patterns, witnesses, tries }) => {
  for (const doubt of claim.doubts) {
    const trouble = patterns.markedBy(doubt, witnesses.has(doubt.way))
    if (trouble) return retry(claim, tries.partial, trouble)
  }
  return null
}

/** No witness was known while it ran, so an outage may have come and gone. */
const unwatched: Test = (claim, evidence) => {
  const known = waysToHear(claim, evidence).map((way) => evidence.witnesses.since(scopeOf(way)))
  const isEarlier = known.some((since) => since > claim.startedAt + Math.max(SECOND_MS, evidence.timeoutMs / 4))
  return isEarlier ? { kind: 'again', trouble: null } : null
}

const secondLook: Test = (claim, evidence) => {
  const isDue = claim.doubts.some(
    (doubt) => needsSecondLook(doubt) && evidence.witnesses.standInFor(doubt.way) !== null,
  )
  const isOpen = claim.secondLook === 'under-way' || (isDue && claim.secondLook === 'not-taken')
  return isOpen ? { kind: 'look-again', ways: waysToHear(claim, evidence) } : null
}

/** On a strained network each of a server's failures must come again until it can no longer be chance. */
const fluke: Test = (claim, evidence) => {
  const { part, chances, likeliest } = weighFlukes(claim, evidence.strain)
  const isShaky = ({ askedAt, heard }: Hearing) =>
    askedAt >= (claim.lookedAt ?? Infinity) && heard?.kind === 'passed' && heard.hadFailures
  const hasFlickered = claim.secondLook === 'different' || hearingsOn(claim, evidence).hearings.some(isShaky)
  if (!part) return hasFlickered && claim.tries + 1 < MAX_FLICKERS ? { kind: 'again', trouble: null } : null
  if (!hasFlickered && likeliest <= evidence.enoughChance) return null
  const ruling = retry(claim, evidence.tries.strained, part === 'link' ? TROUBLES.congested() : TROUBLES.slowResolver())
  return ruling.kind === 'again' ? { ...ruling, chances: hasFlickered ? NO_CHANCES : chances } : ruling
}

/** In order. The first that has something to say decides. */
const TESTS: readonly Test[] = [
  slept,
  quirk,
  failedWitness,
  ownTrouble,
  wrongClock,
  pattern,
  unwatched,
  secondLook,
  fluke,
  withoutWitness,
]

/** Whether a failure is the server's, or what must be found out first. */
export function ruleOn(claim: Claim, evidence: Evidence): Next {
  for (const test of TESTS) {
    const next = test(claim, evidence)
    if (next) return next
  }
  const { hearings } = hearingsOn(claim, evidence)
  const [root] = claim.doubts
  const isShown = !root || hearings.some(({ way, heard }) => way === root.way && heard?.kind === 'passed')
  return { kind: 'stands', isConfirmed: isShown }
}

/** A server that has asked for a pause gets no second attempt, so its first is all that there is to go by. */
export function withoutRetry(ruling: Ruling): FinalRuling {
  if (ruling.kind !== 'again') return ruling
  return ruling.trouble ? { kind: 'local', trouble: ruling.trouble } : { kind: 'stands', isConfirmed: false }
}
