// A server's condition, its headline and its next step. The first case that fits wins.
import { printable, sentences } from '../basics/text.ts'
import { DAY_MS, MINUTE_MS } from '../basics/time.ts'
import type { PairResult } from '../between/result.ts'
import { summariseInbound } from '../check/summary.ts'
import type { Action } from '../findings/action.ts'
import { asClause, blamedServer } from '../findings/finding.ts'
import { catchUpStatus } from '../homeserver/catch-up.ts'
import { isFailing, stateOf } from '../homeserver/destination.ts'
import { isRecentOutcome } from '../homeserver/resets.ts'
import { TRIAGE_VALID_MS } from '../homeserver/triage.ts'
import type { CurrentEvidence } from './evidence.ts'
import { hasAdminOf, newestOf, ownHomeserver } from './facts.ts'
import { isConclusive } from './inbound.ts'
import { isVague, type LinkFault } from './links.ts'
import { describeDelivery, resetOf, type SenderRecord } from './records.ts'
import {
  findingInPair,
  isError,
  isInCheck,
  isInReports,
  outageConditionOf,
  type Condition,
  type KnownFault,
  type ServerStatus,
} from './result.ts'

type StatusAnswer = Pick<ServerStatus, 'condition' | 'headline' | 'at' | 'next'>
type StatusCase = (seen: CurrentEvidence) => StatusAnswer | null | undefined

/** The test between two servers, if it came with or after the check. It then says more than the check. */
const leadingPair = ({ pair, check }: CurrentEvidence) =>
  pair && pair.finishedAt >= (check?.finishedAt ?? 0) ? pair : null

/** The same test, with what only the first server's admin can see. */
function signedInTest({ realm }: CurrentEvidence, { servers: [own, other], standing }: PairResult): Action | null {
  return standing === null && realm === 'own' ? { command: 'between', own, other, with: 'admin' } : null
}

/** What narrows down a failed test between two servers, or else ends its fault. */
function stepAfterFailure(seen: CurrentEvidence, pair: PairResult): ServerStatus['next'] {
  const { servers, reasonFrom, findings, standing, handover } = pair
  const errors = findings.filter(isError)
  const isCauseOpen = errors.some((error) => isVague(error) && [null, reasonFrom].includes(blamedServer(error)))
  const mayAsk = seen.realm === 'demo' ? standing?.homeserver === reasonFrom : reasonFrom === servers[0]
  if (reasonFrom !== null && isCauseOpen && (mayAsk || hasAdminOf(seen, reasonFrom)))
    return { command: 'ask-reason', own: reasonFrom, other: reasonFrom === servers[0] ? servers[1] : servers[0] }
  const reset = errors.find(({ next }) => next?.command === 'reset' && hasAdminOf(seen, next.homeserver))?.next
  if (reset) return reset
  if (handover) return 'handover'
  return !pair.conclusive || errors.some(isVague) ? signedInTest(seen, pair) : null
}

/** The test that can show a fault between two servers to be over. */
export function retestOf(seen: CurrentEvidence, { next, needs, pair, directions }: LinkFault): Action | null {
  if (needs === 'content' && directions.some(({ to }) => to === seen.server))
    return { command: 'check', server: seen.server, with: 'thorough' }
  if (next?.command !== 'between') return next
  const admin = pair?.standing?.homeserver ?? next.own
  const needsAdmin = ['sender', 'no-backoff', 'installation'].includes(needs)
  if (!needsAdmin || seen.realm === 'demo' || hasAdminOf(seen, admin)) return next
  return { command: 'between', own: admin, other: admin === next.other ? (next.own ?? '') : next.other, with: 'admin' }
}

function stepAfterFault(seen: CurrentEvidence, fault: KnownFault): ServerStatus['next'] {
  const { pair } = seen
  const link = seen.links.faults.find((one) => one === fault)
  const retest = link && retestOf(seen, link)
  if (retest?.command === 'between' && retest.with) return retest
  if (pair && (link ? link.pair === pair : findingInPair(seen, fault))) return stepAfterFailure(seen, pair)
  if (retest) return retest
  const origin = seen.inbound.find((one) => one === fault)?.origin
  if (origin) return { command: 'between', own: origin, other: seen.server }
  return isInCheck(seen, fault) ? otherViewpoint(seen) : null
}

/** A private address may be only this computer's view. */
const otherViewpoint = ({ check }: CurrentEvidence) =>
  (check?.findings[0]?.code === 'address.private' && check.findings[0].remedy.snippets[0]?.action) || null

function conditionOfFault({ inbound, watched }: CurrentEvidence, fault: KnownFault): Condition {
  if (fault.code === 'watch.unreadable') return 'not-answering'
  const own = inbound.find((one) => one === fault)
  if (!own) return 'link-broken'
  if (!own.stopsMessages) return 'impaired'
  const isFirstFailure = watched?.state === 'initial' && fault.source !== 'check'
  return isFirstFailure || watched?.state === 'secondary' ? outageConditionOf(watched) : 'failing'
}

const faulty: StatusCase = (seen) => {
  const { faults, records, check } = seen
  // A backoff that is the only fault is for `backingOff`, unless messages fail although requests work.
  const isPlainBackoff = ({ code, blame }: KnownFault) =>
    code === 'backoff.active' && blame.who !== 'unknown' && records.some(({ fault }) => fault)
  const [fault, ...others] = faults.filter((one) => isError(one) && !isPlainBackoff(one))
  if (!fault) return null
  const leading = leadingPair(seen)
  const isRootOfPair =
    leading && leading.finishedAt >= fault.at && findingInPair(seen, fault) === (leading.findings[0] ?? null)
  const isShown = (one: KnownFault) => isInReports(seen, one)
  const other = others.find((one) => one.code !== fault.code && one.source !== 'log' && !isShown(one))
  const isOld = fault.source !== 'homeserver' && fault.at < ((leading ?? check)?.startedAt ?? 0) && !isShown(fault)
  return {
    condition: conditionOfFault(seen, fault),
    headline: sentences(
      isRootOfPair ? leading.summary : fault.summary,
      isOld && 'The tests since then did not cover this.',
      other && `${other.at < fault.at ? 'Found earlier' : 'Also found'}: ${asClause(other.title)}.`,
      records[0]?.fault?.summary,
    ),
    at: fault.at,
    next: stepAfterFault(seen, fault),
  }
}

/** A later failure overrides a pass. A pass within the last minute always counts, as the homeserver's clock may be ahead. */
function answersNow({ last, now }: CurrentEvidence, { destination }: SenderRecord): boolean {
  if (last?.outcome !== 'reachable') return false
  const ageMs = now - last.finishedAt
  return ageMs < MINUTE_MS || (ageMs < TRIAGE_VALID_MS && last.finishedAt >= (destination.lastFailureAt ?? 0))
}

const testOf = ({ sender }: SenderRecord, other: string): Action => ({ command: 'between', own: sender.name, other })

const backingOff: StatusCase = (seen) => {
  const { records, pair, server, now } = seen
  const [record] = records
  if (!record?.fault || !isFailing(record.destination)) return null
  const [name, { summary, at }] = [printable(server), record.fault]
  const answer = (headline: string, next: Action | null): StatusAnswer => {
    return { condition: stateOf(record.destination, now) === 'due' ? 'due' : 'backing-off', headline, at, next }
  }
  if (answersNow(seen, record)) {
    return isRecentOutcome('failed-again', record.reset, now)
      ? answer(`${name} answers, but failed again after its reset. ${summary}`, testOf(record, server))
      : answer(`${name} answers, but ${summary}`, resetOf(record))
  }
  if (pair?.findings[0]?.code === 'backoff.active' && now - pair.finishedAt < TRIAGE_VALID_MS)
    return answer(pair.summary, resetOf(record))
  return answer(`${summary} Fedlens has not tested whether ${name} answers now.`, null)
}

/** With no error, the next step is the test that adds the most. */
function furtherTest(seen: CurrentEvidence): ServerStatus['next'] {
  const { check, pair, server } = seen
  if (pair) return pair.verdict === 'failing' ? stepAfterFailure(seen, pair) : signedInTest(seen, pair)
  if (!check) return null
  return check.verdict === 'failing' ? otherViewpoint(seen) : { command: 'outbound', own: server }
}

/** The condition of a server that has no error, and has answered. */
function conditionOfPass(seen: CurrentEvidence): Condition {
  const { faults, watched, last } = seen
  const pair = leadingPair(seen)
  if (watched?.localTrouble && (watched.checkedAt ?? 0) > (last?.finishedAt ?? 0)) return 'cannot-check'
  if (pair && !pair.conclusive) return 'inconclusive'
  if (faults.length > 0) return watched ? 'up-with-warning' : 'warning'
  if (pair?.verdict === 'warning') return 'link-warning'
  if (watched) return 'up'
  return pair ? 'link-works' : 'reachable'
}

const behind: StatusCase = (seen) => {
  const [record] = seen.records
  const headline = record && describeDelivery(record, seen.server)
  if (!record || !headline) return null
  const at = record.sender.polledAt
  if (!record.fault) return { condition: 'catching-up', headline, at, next: furtherTest(seen) }
  return { condition: 'stalled', headline, at, next: seen.pair ? null : testOf(record, seen.server) }
}

const caughtUp: StatusCase = (seen) => {
  const { records, server, check, pair, now } = seen
  const [record] = records
  const reset = record?.reset
  if (!record || !reset || !isRecentOutcome('recovered', reset, now)) return null
  const testedAt = Math.max(check?.finishedAt ?? 0, pair?.finishedAt ?? 0)
  if (catchUpStatus(record.destination) !== 'caught-up' || testedAt > reset.at) return null
  const headline = `${printable(server)} has caught up: ${printable(record.sender.name)} has delivered the messages that were waiting.`
  return { condition: conditionOfPass(seen), headline, at: reset.at, next: furtherTest(seen) }
}

/** A homeserver whose admin API shows a problem, although no test does. */
const troubled: StatusCase = (seen) => {
  const { server, faults, links } = seen
  const fault = faults.find(({ source, peers }) => source === 'homeserver' && peers.length === 0)
  if (fault?.code !== 'watch.cut-off') return null
  const burstAt = ownHomeserver(seen)?.massFailure?.at ?? Infinity
  const isRepaired = links.passes.some(
    ({ from, parts, at }) => from === server && parts.includes('request') && at > burstAt,
  )
  return {
    condition: 'warning',
    headline: sentences(fault.summary, fault.message, isRepaired && 'It has reached another server since.'),
    at: fault.at,
    next: isRepaired ? { command: 'triage', homeserver: server } : furtherTest(seen),
  }
}

/** When a server that was failing began to answer, if that was within a day. */
function recoveredAt({ attempts, now }: CurrentEvidence): number | null {
  const told = attempts.filter(isConclusive).sort((a, b) => a.finishedAt - b.finishedAt)
  const lastFailure = told.findLastIndex(({ outcome }) => outcome === 'unreachable')
  const at = lastFailure === -1 ? undefined : told[lastFailure + 1]?.finishedAt
  return at !== undefined && now - at < DAY_MS ? at : null
}

const recovered: StatusCase = (seen) => {
  const [own, at] = [ownHomeserver(seen), recoveredAt(seen)]
  if (!own || at === null || (own.wokeAt ?? 0) > at) return null
  const headline = `${printable(seen.server)} answers again. Other servers may keep backing off from it for up to a week, unless you wake them.`
  return { condition: conditionOfPass(seen), headline, at, next: { command: 'wake', homeserver: seen.server } }
}

/** A warning that the newest report does not have. */
const describeOlderWarning = (seen: CurrentEvidence) => seen.faults.find((one) => !isInReports(seen, one))?.summary

const tested: StatusCase = (seen) => {
  const { check, server, links } = seen
  const pair = leadingPair(seen)
  const report = pair ?? check
  if (!report) return null
  const reached = newestOf(links.passes.filter(({ from, parts }) => from === server && parts.includes('request')))
  // A check's own summary says that outbound was not tested.
  const withOutbound =
    !pair &&
    check?.verdict !== 'failing' &&
    check &&
    reached?.to &&
    `${summariseInbound(check)} It reached ${printable(reached.to)} in an earlier test.`
  const cannotTell = report.verdict === 'failing' && !pair
  return {
    condition: cannotTell ? 'inconclusive' : conditionOfPass(seen),
    headline: sentences(withOutbound || report.summary, describeOlderWarning(seen)),
    at: report.finishedAt,
    next: cannotTell ? otherViewpoint(seen) : furtherTest(seen),
  }
}

const lastTried: StatusCase = (seen) => {
  const { last, server } = seen
  if (last?.outcome !== 'reachable') return null
  const headline = sentences(`${printable(server)} answered when it was last tried.`, describeOlderWarning(seen))
  return { condition: conditionOfPass(seen), headline, at: last.finishedAt, next: null }
}

function untested(seen: CurrentEvidence): StatusAnswer {
  const { records, watched, server, faults } = seen
  const name = printable(server)
  const sender = records[0] && `${printable(records[0].sender.name)} is not backing off from ${name}.`
  const problem = watched?.localTrouble?.detail
  const condition = faults.length > 0 ? 'warning' : 'unchecked'
  return {
    condition: problem === undefined ? condition : 'cannot-check',
    headline: sentences(
      faults[0]?.summary,
      sender,
      `Fedlens has no current result for ${name}.`,
      printable(problem ?? ''),
    ),
    at: null,
    next: null,
  }
}

const CASES = [faulty, backingOff, behind, caughtUp, troubled, recovered, tested, lastTried]

export function answerOf(seen: CurrentEvidence): StatusAnswer {
  for (const read of CASES) {
    const answer = read(seen)
    if (answer) return answer
  }
  return untested(seen)
}
