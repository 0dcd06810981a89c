// A server's condition, its headline and its next step. The first case that fits wins.
import { printable, sentences } from '../basics/text.ts'
import { DAY_MS, MINUTE_MS } from '../basics/time.ts'
import { summariseInbound } from '../check/summary.ts'
import type { Action } from '../findings/action.ts'
import { asClause, blamedServer } from '../findings/finding.ts'
import { catchUpStatus } from '../homeserver/catch-up.ts'
import { isFailing, stateOf } from '../homeserver/destination.ts'
import { isRecentOutcome } from '../homeserver/resets.ts'
import { TRIAGE_VALID_MS } from '../homeserver/triage.ts'
import type { CurrentEvidence } from './evidence.ts'
import { newestOf, isSignedIn, ownHomeserver } from './facts.ts'
import { isConclusive } from './inbound.ts'
import { furtherTest, otherViewpoint, stepAfterFault } from './next-step.ts'
import { describeDelivery, resetOf, type SenderRecord } from './records.ts'
import {
  findingInPair,
  isError,
  isInCheck,
  isInReports,
  isOfProcessing,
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

function conditionOfFault({ inbound, watched }: CurrentEvidence, fault: KnownFault): Condition {
  if (fault.code === 'watch.unreadable') return 'not-answering'
  if (isOfProcessing(fault)) return 'not-sending'
  const own = inbound.find((one) => one === fault)
  if (!own) return 'link-broken'
  if (!own.stopsMessages) return 'impaired'
  if (fault.code === 'http.rate-limited' && fault.source === 'sweep') return 'paused'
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
  const isOtherSide = (one: KnownFault) => ![null, blamedServer(fault)].includes(blamedServer(one))
  const other = others.find(
    (one) => one.source !== 'log' && (isOtherSide(one) || (one.code !== fault.code && !isInReports(seen, one))),
  )
  const newest = leading ?? check
  const isInNewest = leading ? findingInPair(seen, fault) : isInCheck(seen, fault)
  const isOld = fault.source !== 'homeserver' && fault.at < (newest?.startedAt ?? 0) && !isInNewest
  const since = newest?.conclusive
    ? 'The tests since then did not cover this.'
    : `A later test did not decide: ${newest?.summary}`
  return {
    condition: conditionOfFault(seen, fault),
    headline: sentences(
      isRootOfPair ? leading.summary : fault.summary,
      isOld && since,
      other && `${other.at < fault.at ? 'Found earlier' : 'Also found'}: ${asClause(other.title)}.`,
      other && isOtherSide(other) && other.blame.sentence,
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

function testOf({ sender }: SenderRecord, other: string): Action {
  return { command: 'between', own: sender.name, other, ...(!isSignedIn(sender) && { with: 'admin' }) }
}

const backingOff: StatusCase = (seen) => {
  const { records, pair, server, now } = seen
  const [record] = records
  if (!record?.fault || !isFailing(record.destination)) return null
  const [name, { summary, at }] = [printable(server), record.fault]
  const answer = (headline: string, next: Action | null): StatusAnswer => {
    return { condition: stateOf(record.destination, now) === 'due' ? 'due' : 'backing-off', headline, at, next }
  }
  if (!isSignedIn(record.sender)) return answer(summary, testOf(record, server))
  if (answersNow(seen, record)) {
    return isRecentOutcome('failed-again', record.reset, now)
      ? answer(`${name} answers, but failed again after its reset. ${summary}`, testOf(record, server))
      : answer(`${name} answers, but ${summary}`, resetOf(record))
  }
  if (pair?.findings[0]?.code === 'backoff.active' && now - pair.finishedAt < TRIAGE_VALID_MS)
    return answer(pair.summary, resetOf(record))
  return answer(`${summary} Fedlens has not tested whether ${name} answers now.`, null)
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
  const headline = record && (record.fault?.summary ?? describeDelivery(record, seen.server))
  if (!record || !headline) return null
  const at = record.sender.polledAt
  if (!record.fault) return { condition: 'catching-up', headline, at, next: furtherTest(seen) }
  return {
    condition: 'stalled',
    headline,
    at,
    next: seen.pair && isSignedIn(record.sender) ? null : testOf(record, seen.server),
  }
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
  if (fault?.code === 'watch.inbound-lag')
    return { condition: 'lagging', headline: fault.summary, at: fault.at, next: null }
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
