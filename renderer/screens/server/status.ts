import { plural, printable } from '../../../shared/basics/text.ts'
import { DAY_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import type { PairResult } from '../../../shared/between/result.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import type { Action } from '../../../shared/findings/action.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import type { PastAttempt } from '../../../shared/history/assessment.ts'
import { catchUpStatus, undeliveredRoomsOf, type CatchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import { isFailing, stateOf, type Destination } from '../../../shared/homeserver/destination.ts'
import { isOutboundBlocked, type OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import { isRecentOutcome, type Reset } from '../../../shared/homeserver/resets.ts'
import { TRIAGE_VALID_MS } from '../../../shared/homeserver/triage.ts'

/** A homeserver's record of the server as a destination. */
interface HomeserverRecord {
  homeserver: string
  destination: Destination
  reset: Reset | undefined
  /** Whether the homeserver reaches the server, if it was asked after the latest attempt. */
  reach: OutboundResult | undefined
}

/** All that is known of a server. */
export interface ServerPageFacts {
  server: string
  now: number
  check: CheckResult | null
  /** The test of both directions that followed that check. */
  pair: PairResult | null
  /** By checks, sweeps and the watch, oldest first. */
  attempts: readonly PastAttempt[]
  record: HomeserverRecord | null
  /** Set where the server is a homeserver that the user has signed in to. */
  own: { wokeAt: number | null } | null
}

export interface ServerPageStatus {
  answer: string
  /** Null leaves the next step to the findings, or to the test that they offer. */
  next: Action | null
  /** The result whose verdict is still current, if any. */
  verdict: CheckResult | PairResult | null
}

interface StatusFacts extends ServerPageFacts {
  name: string
  last: PastAttempt | undefined
  verdict: ServerPageStatus['verdict']
}

type StatusMatch = Omit<ServerPageStatus, 'verdict'> & { hidesVerdict?: boolean }
type StatusCase = (seen: StatusFacts) => StatusMatch | null

const checkOf = (server: string): Action => ({ command: 'check', server })
const resetOf = ({ homeserver, destination }: HomeserverRecord): Action => ({
  command: 'reset',
  homeserver,
  servers: [destination.server],
})

const answered = ({ outcome }: PastAttempt) => outcome === 'reachable'
/** An attempt that was deferred, or that failed on this computer, says nothing about the server. */
const isConclusive = ({ outcome }: PastAttempt) => outcome === 'reachable' || outcome === 'unreachable'
const failureOf = ({ cause }: PastAttempt) => (cause === null ? 'no known cause' : titleOfCode(cause))

/** A later failure overrides a pass. A pass within the last minute always counts, as the homeserver's clock may be ahead. */
function answersNow({ last, now }: StatusFacts, { lastFailureAt }: Destination): boolean {
  if (!last || !answered(last)) return false
  const ageMs = now - last.finishedAt
  return ageMs < MINUTE_MS || (ageMs < TRIAGE_VALID_MS && last.finishedAt >= (lastFailureAt ?? 0))
}

/** "a.org is backing off from b.org, with undelivered messages in 6 rooms". */
function describeBackoff({ homeserver, destination }: HomeserverRecord, name: string, now: number): string {
  const rooms = undeliveredRoomsOf(destination)
  const state = stateOf(destination, now) === 'due' ? `has not retried ${name} yet` : `is backing off from ${name}`
  return `${printable(homeserver)} ${state}${rooms > 0 ? `, with undelivered messages in ${plural(rooms, 'room')}` : ''}`
}

/** The homeserver has a backoff. The first case that fits wins. */
function whileBackingOff(seen: StatusFacts, record: HomeserverRecord): StatusMatch {
  const { server, name, now, verdict, pair, last } = seen
  const { homeserver, destination, reach, reset } = record
  const backoff = describeBackoff(record, name, now)
  const hasOtherCause = pair?.findings.some(
    ({ code, severity, blame }) => severity === 'error' && (code !== 'backoff.active' || blame.who === 'unknown'),
  )
  const answers = answersNow(seen, destination)

  if (verdict?.verdict === 'failing' && verdict === pair && hasOtherCause)
    return { answer: `${verdict.summary} ${backoff}.`, next: null }
  if (answers && reach && isOutboundBlocked(reach)) {
    const failure =
      reach.status === 'broken' ? 'cannot reach it' : 'reached none of the servers that it was asked about'
    const answer = `${name} answers this computer, but ${printable(homeserver)} ${failure}. A reset would not help.`
    return { answer, next: checkOf(server), hidesVerdict: true }
  }
  if (answers && isRecentOutcome('failed-again', reset, now))
    return { answer: `${name} answers, but failed again after its reset. ${backoff}.`, next: null, hidesVerdict: true }
  if (answers) return { answer: `${name} answers, but ${backoff}.`, next: resetOf(record) }
  if (verdict === pair && pair?.findings[0]?.code === 'backoff.active' && now - pair.finishedAt < TRIAGE_VALID_MS)
    return { answer: pair.summary, next: resetOf(record) }
  if (verdict?.verdict === 'failing' && verdict.finishedAt >= (destination.failingSince ?? 0))
    return { answer: `${verdict.summary} ${backoff}.`, next: null }
  const hasFailedHereToo = last && !answered(last) && last.finishedAt >= (destination.failingSince ?? 0)
  const here = hasFailedHereToo
    ? `This computer's last attempt failed too: ${failureOf(last)}.`
    : `Fedlens has not tested whether ${name} answers now.`
  return { answer: `${backoff}. ${here}`, next: checkOf(server), hidesVerdict: true }
}

const DELIVERY: Partial<Record<CatchUpStatus, string>> = {
  'catching-up': 'There is no backoff, and Fedlens is following the catch-up.',
  queued: "The messages are waiting in the federation sender's queue.",
  stalled: 'There is no backoff, but the catch-up has stalled.',
}

const behind: StatusCase = ({ record, server, name, verdict }) => {
  const status = record && catchUpStatus(record.destination)
  const delivery = status && DELIVERY[status]
  if (!record || !delivery) return null
  const undelivered = `${printable(record.homeserver)} has undelivered messages for ${name} in ${plural(undeliveredRoomsOf(record.destination), 'room')}.`
  if (verdict?.verdict === 'failing') return { answer: `${verdict.summary} ${undelivered}`, next: null }
  return {
    answer: `${undelivered} ${delivery}`,
    next: status === 'stalled' ? checkOf(server) : null,
    hidesVerdict: status === 'stalled',
  }
}

const caughtUp: StatusCase = ({ record, name, verdict, now }) => {
  const reset = record?.reset
  if (!record || !reset || !isRecentOutcome('recovered', reset, now)) return null
  if (catchUpStatus(record.destination) !== 'caught-up' || (verdict?.finishedAt ?? 0) > reset.at) return null
  const delivered = `${name} has caught up: ${printable(record.homeserver)} has delivered the messages that were waiting.`
  return { answer: verdict?.verdict === 'failing' ? `${delivered} ${verdict.summary}` : delivered, next: null }
}

/** When a server that was failing began to answer, if that was within a day. */
function recoveredAt(attempts: readonly PastAttempt[], now: number): number | null {
  const told = attempts.filter(isConclusive)
  const lastFailure = told.findLastIndex((attempt) => !answered(attempt))
  const at = lastFailure === -1 ? undefined : told[lastFailure + 1]?.finishedAt
  return at !== undefined && now - at < DAY_MS ? at : null
}

const recovered: StatusCase = ({ own, attempts, now, verdict, server, name }) => {
  const at = recoveredAt(attempts, now)
  if (!own || at === null || (own.wokeAt ?? 0) > at || verdict?.verdict === 'failing') return null
  const answer = `${name} answers again. Other servers may keep backing off from it for up to a week, unless you wake them.`
  return { answer, next: { command: 'wake', homeserver: server } }
}

const reported: StatusCase = ({ verdict }) => verdict && { answer: verdict.summary, next: null }

const lastTried: StatusCase = ({ last, server, name, check }) => {
  if (!last) return null
  const outcome = answered(last)
    ? `${name} answered when it was last tried.`
    : `${name} failed when it was last tried: ${failureOf(last)}.`
  return { answer: check ? `${outcome} The check below is older.` : outcome, next: checkOf(server) }
}

const CASES: StatusCase[] = [
  (seen) => (seen.record && isFailing(seen.record.destination) ? whileBackingOff(seen, seen.record) : null),
  behind,
  caughtUp,
  recovered,
  reported,
  lastTried,
  ({ record, server, name }) =>
    record && {
      answer: `${printable(record.homeserver)} is not backing off from ${name}. Fedlens has not checked ${name} yet.`,
      next: checkOf(server),
    },
]

/** A result is outdated if a later attempt had the opposite outcome. */
function verdictOf({ check, pair }: ServerPageFacts, last: PastAttempt | undefined): ServerPageStatus['verdict'] {
  const latest = pair ?? check
  if (!check || !latest || !last || last.startedAt <= latest.finishedAt) return latest
  return answered(last) === (check.capabilities.messages === 'ok') ? latest : null
}

/** The answer to "what about this server?", and what to do next. */
export function serverPageStatus(facts: ServerPageFacts): ServerPageStatus {
  const last = facts.attempts.findLast(isConclusive)
  const seen = { ...facts, name: printable(facts.server), last, verdict: verdictOf(facts, last) }
  const match = CASES.map((read) => read(seen)).find(Boolean)
  if (!match) return { answer: '', next: checkOf(facts.server), verdict: null }
  return { answer: match.answer, next: match.next, verdict: match.hidesVerdict ? null : seen.verdict }
}
