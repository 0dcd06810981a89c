import { listOf, plural } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type {
  DestinationSnapshot,
  DirectionResult,
  MessageToAdmin,
  PairResult,
} from '../../../shared/between/result.ts'
import { UNTESTED, verdictOf, type CapabilityStatus } from '../../../shared/check/result.ts'
import { summariseInbound } from '../../../shared/check/summary.ts'
import { hasTrait, isOneOf } from '../../../shared/findings/codes.ts'
import { asClause, blamedServer } from '../../../shared/findings/finding.ts'
import { backoffIn, isFailing } from '../../../shared/homeserver/destination.ts'
import { withoutMentions } from '../../../shared/report/markdown.ts'
import { queryAnswerOf, whyInconclusive } from '../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { maySend, whyWithheld } from '../../core/probe/software.ts'
import { shellArgument } from '../check/fixes/snippets.ts'
import { diagnosePair, isError, type BothDirections } from './diagnose.ts'
import {
  directionOf,
  isWorthAskingWhy,
  refuserOn,
  type Direction,
  type DirectionOutcome,
  type PairFinding,
} from './direction.ts'
import { describeQueryAnswer, describeResponse } from './evidence.ts'
import {
  answerOf,
  isUntested,
  softwareOf,
  whyUntested,
  type ObservedPair,
  type ObservedServer,
} from './observations.ts'
import { unsentBy } from './rules/sender.ts'

/** The federation sender should have processed a message of this age, but the delay does not yet prove a fault. */
const SUSPECT_MS = 5 * SECOND_MS

export function pairResultOf(pair: ObservedPair, startedAt: number, finishedAt: number): Omit<PairResult, 'history'> {
  const [a, b] = pair
  const directions: BothDirections = [directionOf(a, b), directionOf(b, a)]
  const found = diagnosePair(directions)
  const [root] = found
  const results = directions.map((direction) => directionResultOf(direction, found))
  const findings = found.map(({ finding }) => finding)
  const hasFailed = root !== undefined && isError(root)
  const warnings = found.filter(({ finding }) => finding.severity === 'warning')

  return {
    servers: [a.name, b.name],
    verdict: verdictOf(findings),
    conclusive: hasFailed
      ? !root.isUnconfirmed && blamedServer(root.finding) !== null
      : results.every(({ status }) => status === 'ok'),
    summary: hasFailed ? summariseFailure(pair, results, root) : summarisePass(pair, results, warnings),
    directions: results,
    findings,
    checks: directions.map((direction) => checkOf(direction.from, outboundOf(direction, found), found)),
    standing: directions.map(snapshotOf).find(Boolean) ?? null,
    handover: messageToAdmin(pair, root),
    reasonFrom:
      directions.find(({ from, to }) => !from.records?.reason && isWorthAskingWhy(from, to))?.from.name ?? null,
    signInAt: pair.find(
      ({ viewpoint }, index) => viewpoint.withheld === 'no-token' && results[index]?.status === 'unknown',
    )?.name,
    notes: notesOnPair(directions, results),
    startedAt,
    finishedAt,
  }
}

function summariseFailure([a, b]: ObservedPair, directions: DirectionResult[], root: PairFinding): string {
  const statuses = directions.map(({ status }) => status)
  const extent = statuses.includes('unknown') ? '' : ` ${statuses.includes('ok') ? 'one way' : 'both ways'}`
  if (statuses.includes('broken')) return `Broken${extent}: ${root.brief}. ${root.finding.blame.sentence}`
  const blamed = blamedServer(root.finding)
  if (blamed === null) return `Federation between ${a.name} and ${b.name} could not be tested: ${root.brief}.`
  const why = isUntested(root.direction.from) ? 'was not tested' : 'is unknown'
  return `This computer cannot reach ${blamed}: ${root.brief}. Whether ${root.direction.from.name} can reach it ${why}.`
}

function summarisePass([a, b]: ObservedPair, directions: DirectionResult[], warnings: PairFinding[]): string {
  const [first, second] = directions.filter(({ status }) => status === 'ok')
  const caveat = warnings[0] ? `, with ${plural(warnings.length, 'warning')}: ${warnings[0].brief}` : ''
  if (second) return `${a.name} and ${b.name} reach each other${caveat}.`
  const untested = [a, b].filter(isUntested).length
  if (first)
    return `${first.from} reaches ${first.to}${caveat}. The other direction ${untested > 0 ? 'was not tested' : 'is unknown'}.`
  return `Whether ${a.name} and ${b.name} reach each other ${untested === 2 ? 'was not tested' : 'is unknown'}${caveat}.`
}

function directionResultOf(direction: Direction, found: readonly PairFinding[]): DirectionResult {
  const { outcome } = direction
  const [from, to] = [direction.from.name, direction.to.name]
  const errors = found.filter((one) => isError(one) && !one.isUnconfirmed)
  const own = errors.find((one) => one.direction === direction)
  const withStatus = (status: DirectionResult['status'], detail: string) => ({
    from,
    to,
    status,
    breaksAt: null,
    detail,
  })
  const broken = (detail: string, cause?: PairFinding) => ({
    ...withStatus('broken', detail),
    breaksAt: breaksAt(direction, cause),
  })

  const refusing = (refuser: string | null) =>
    `${refuser ?? 'One of the two'} does not federate with ${refuser === null ? 'the other' : refuser === from ? to : from}.`

  if (outcome === 'denied' || outcome === 'federation-off')
    return broken(refusing(refuserOn(direction)?.name ?? null), own ?? errors[0])
  if (outcome !== 'reached' && outcome !== 'unknown') return broken(FAILURES[outcome](from, to), own ?? errors[0])
  if (own) return broken(`${own.finding.title}.`, own)
  const refusal = errors.find(({ finding }) => isOneOf(finding.code, 'federation.allow-list', 'federation.disabled'))
  if (refusal) return broken(refusing(blamedServer(refusal.finding)), refusal)
  if (outcome === 'unknown') return withStatus('unknown', whyUnknown(direction))
  if ((unsentBy(direction.from)?.ageMs ?? 0) > SUSPECT_MS)
    return withStatus(
      'unknown',
      'Requests work, but the federation sender has not processed a recent message. Test again in a minute.',
    )
  const isVerified = answerOf(direction.from, direction.to).outcome !== 'connected'
  return withStatus('ok', `${from} reached ${to}${isVerified ? ', which accepted its signature' : ''}.`)
}

const FAILURES: Record<
  Exclude<DirectionOutcome, 'reached' | 'unknown' | 'denied' | 'federation-off'>,
  (from: string, to: string) => string
> = {
  backoff: (from, to) => `${from} is backing off from ${to}.`,
  'no-key': (from, to) => `${to} cannot get the signing key of ${from}, and rejects the requests.`,
  'bad-signature': (from, to) => `${to} rejects the signatures of ${from}.`,
  'no-authorization': () => 'The requests arrive without their Authorization header.',
  'turned-away': () => 'A proxy or firewall refuses the requests.',
  unreachable: (from, to) => `${from} cannot reach ${to}.`,
  failed: () => 'The requests fail.',
}

function whyUnknown({ from, to }: Direction): string {
  const { clientApi, profile, queries, software } = from.viewpoint
  if (isUntested(from)) return `This was not tested: ${whyUntested(from)}.`
  if (clientApi === null)
    return `This computer found no client API of ${from.name}, so this direction could not be tested.`
  const why = whyInconclusive(from.viewpoint, to.name, software)
  if (why) return `${from.name} could not make the test. ${why}`
  const last = queries?.at(-1)
  if (last) return `The response of ${from.name} is unclear (${describeQueryAnswer(last, software)}).`
  if (queries) return `${from.name} was not asked, because ${to.name} has no other spelling that is safe to test.`
  if (!profile) return `${from.name} did not respond to the test request.`
  return `The response of ${from.name} is unclear (${describeResponse(profile)}).`
}

function breaksAt({ from, to }: Direction, cause: PairFinding | undefined): DirectionResult['breaksAt'] {
  const blamed = cause && blamedServer(cause.finding)
  if (blamed === from.name) return 'from'
  return blamed === to.name ? 'to' : null
}

/** A direction may be broken by its receiver, which says nothing about the sender's outbound requests. */
function outboundOf(direction: Direction, found: readonly PairFinding[]): CapabilityStatus {
  const isOwn = ({ finding }: PairFinding) =>
    blamedServer(finding) === direction.from.name &&
    (hasTrait(finding.code, 'outbound') || finding.code === 'federation.disabled')
  if (found.some(isOwn)) return 'broken'
  return directionResultOf(direction, found).status === 'ok' ? 'ok' : 'unknown'
}

/** A failed check that a homeserver has disproved shows only this computer's viewpoint. */
function checkOf(
  observed: ObservedServer,
  outbound: CapabilityStatus,
  found: readonly PairFinding[],
): PairResult['checks'][number] {
  const { server, verdict, conclusive, summary, capabilities, findings, heldUntil } = observed.check
  const isDisproved = found.some(
    ({ finding, direction }) => finding.code === 'viewpoint.differs' && direction.to === observed,
  )
  if (!isDisproved || !conclusive) {
    const inbound = heldUntil === null ? summariseInbound(observed.check) : summary
    return { server, verdict, conclusive, summary: inbound, capabilities: { ...capabilities, outbound } }
  }
  const summaryFromHere = `This computer cannot reach ${server}: ${asClause(findings[0]?.title ?? '')}.`
  return { server, verdict, conclusive: false, summary: summaryFromHere, capabilities: { ...UNTESTED, outbound } }
}

function snapshotOf({ from: { name, records }, to }: Direction): DestinationSnapshot | null {
  if (!records) return null
  const { before, rooms, roomsOwed, unsent } = records
  const backoff = before && backoffIn(before)
  const isCounted = before !== null && before.position !== null
  const snapshot = { homeserver: name, destination: to.name, backoff, rooms }
  if (unsent === 'no-positions') return { ...snapshot, roomsOwed: null, hasPositions: false }
  return { ...snapshot, roomsOwed: isCounted ? roomsOwed : null }
}

/** The user's own server is the one that they are signed in to, or else the first. */
function messageToAdmin(pair: ObservedPair, root: PairFinding | undefined): MessageToAdmin | null {
  const [ours, theirs] = pair[1].records || pair[1].isSignedIn ? [pair[1], pair[0]] : pair
  if (!root || !isError(root) || blamedServer(root.finding) !== theirs.name) return null
  const { message, remedy } = root.finding
  const paragraphs = [
    `Hello. Federation between ${ours.name} and ${theirs.name} is failing, and the cause seems to be on your side.`,
    message,
    `Suggested fix: ${remedy.advice}`,
    ...remedy.snippets.map(({ label, code }) => `${label}:\n${code}`),
    `To test it yourself: fedlens between ${shellArgument(theirs.name)} ${shellArgument(ours.name)}`,
  ]
  const contact = theirs.check.findings.find(({ code }) => code === 'support.contacts')?.message ?? null
  return { to: theirs.name, contact, message: withoutMentions(paragraphs.join('\n\n')) }
}

/** What was not tested, and what the test changed. */
function notesOnPair(directions: BothDirections, results: DirectionResult[]): string[] {
  const unseen = directions
    .filter(({ from, outcome }) => outcome === 'reached' && !from.records && !from.viewpoint.queries)
    .map(({ from }) => from.name)
  return [
    ...directions.flatMap((direction, index) => notesOnWithheld(direction, results[index]?.status === 'unknown')),
    ...directions.flatMap(notesOnRecords),
    ...directions.flatMap(notesOnBackoffs),
    unseen.length > 0 &&
      `Only an admin can see a backoff, or a federation sender that is not running. These were not tested for ${listOf(unseen)}.`,
  ].filter((note) => note !== false)
}

/** An unknown direction says for itself why it was not tested. */
function notesOnWithheld({ from, to, outcome }: Direction, isUnknown: boolean): (string | false)[] {
  const { withheld, software } = from.viewpoint
  const why = whyWithheld(software)
  return [
    isUntested(from) && !isUnknown && `${from.name} was not asked to contact ${to.name}: ${whyUntested(from)}.`,
    withheld === 'server-keys' &&
      outcome !== 'reached' &&
      `Whether ${from.name} can fetch the keys of ${to.name} was not tested: ${why}.`,
  ]
}

/** What the test may have left on software whose backoff is fed by any failed request. */
function notesOnBackoffs({ from, to, outcome }: Direction): (string | false)[] {
  const { queries = [], software } = from.viewpoint
  const failed = queries.filter(
    (query) => query.target !== 'name' && queryAnswerOf(query, software).outcome === 'no-connection',
  )
  const receiver = softwareOf(to)
  return [
    failed.length > 0 &&
      `${from.name} may list ${listOf(failed.map(({ destination }) => destination))} among its servers in backoff until it restarts. That does not delay anything for ${to.name}, whose name is spelled differently.`,
    outcome === 'no-key' &&
      receiver.name !== null &&
      !maySend('unknown-origin', receiver.name) &&
      `${to.name} tried to fetch the signing key of ${from.name}, as it does for any request from there. ${receiver.name} counts that failure in its backoff.`,
  ]
}

function notesOnRecords({ from, to, outcome }: Direction): (string | false)[] {
  if (!from.records) return []
  const { before, after, roomsOwed, unsent, reason, addressRow } = from.records
  const [hadBackoff, hasBackoff] = [before, after].map((row) => row !== null && isFailing(row))
  const isCleared = hadBackoff === true && hasBackoff === false
  return [
    unsent === 'no-positions' &&
      `The admin API of ${from.name} does not show undelivered messages, so they were not tested.`,
    unsent === 'unreadable' && `The rooms of ${from.name} could not be read, so its federation sender was not tested.`,
    outcome === 'reached' &&
      roomsOwed > 0 &&
      !hadBackoff &&
      `${from.name} has undelivered messages for ${to.name} in ${plural(roomsOwed, 'room')}, but is not backing off. After a reset, a federation sender worker needs up to a minute, plus 5 seconds for each other destination with undelivered messages. If delivery takes longer, catch-up has stalled.`,
    reason?.wasReset
      ? `Fedlens reset the backoff of ${from.name} for ${to.name}, so that ${from.name} would try again and report its error.`
      : isCleared && outcome !== 'reached' && `This test has cleared the backoff of ${from.name} for ${to.name}.`,
    addressRow !== null &&
      `This test left the row ${addressRow} among the destinations of ${from.name}. The row is an address of ${to.name}. Synapse never deletes a row, but sends no messages to this one, and Fedlens does not count it.`,
    ...(reason?.leftBehind ?? []).map(
      (destination) =>
        `${from.name} may be backing off from ${destination} because of this test. Reset that destination.`,
    ),
  ]
}
