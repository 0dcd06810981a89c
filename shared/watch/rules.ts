import { groupsOf } from '../basics/groups.ts'
import { parseServerName } from '../basics/server-name.ts'
import { listFirstFew, plural, printable, sentences } from '../basics/text.ts'
import { formatDuration, formatRoughWait, MINUTE_MS } from '../basics/time.ts'
import { CODES, hasTrait, type StoredCode } from '../findings/codes.ts'
import { blameAdmin, UNKNOWN_SIDE, type Finding } from '../findings/finding.ts'
import { findingOf, runRules, type Found, type Rule } from '../findings/rule.ts'
import type { Attempt } from '../history/attempt.ts'
import { catchUpStatus, STALL_REMEDY, undeliveredRoomsOf } from '../homeserver/catch-up.ts'
import { isFailing, nextAttemptAt, stateOf, type Destination } from '../homeserver/destination.ts'
import { testAfter, withheldIn, type OutboundResult } from '../homeserver/outbound-result.ts'
import { KEYS_MAY_WAIT } from '../homeserver/summary.ts'
import {
  stuckReasonOf,
  type OutboundHealth,
  type StuckDestination,
  type StuckReason,
  type WatchedHomeserver,
} from './status.ts'

/*
 * How a watched homeserver is judged. `judgeOutbound` and `judgeCandidate` turn probe results into its status, and
 * `WATCH_RULES` turn that status into findings. A watched server is judged by the rules of a check.
 */

/** The fields of an alert besides a finding's message. */
interface AlertFields {
  event: 'unreadable' | 'cut-off' | 'not-sending' | 'inbound-lag' | 'held-back' | 'stalled'
  /** Why the requests fail, or are held back. */
  cause: StoredCode | null
  detail: string
  destinations: string[]
}

/** What is wrong with a watched homeserver, as alerts, the screen and the tray all show it. */
export type WatchFinding = Finding & AlertFields

type WatchFacts = WatchedHomeserver & { homeserver: string; now: number }

/** The most serious first. */
export function homeserverFindings(watched: WatchedHomeserver, now: number): WatchFinding[] {
  const stuck = hasOwnFailure(watched) ? [] : watched.stuck
  const facts = { ...watched, stuck, homeserver: printable(watched.server), now }
  const findings = Array.from(runRules(WATCH_RULES, facts), ({ rule, found }): WatchFinding => {
    const { event, cause, detail, destinations } = found
    return { ...findingOf(rule.code, found), event, cause, detail, destinations }
  })
  return watched.unreadable === null ? findings : findings.slice(0, 1)
}

/** A failure of the whole homeserver makes findings about single destinations unreliable. */
export const hasOwnFailure = ({ unreadable, outbound, sender }: WatchedHomeserver) =>
  unreadable !== null || outbound?.status === 'broken' || sender?.isSending === false

export const isAboutDestinations = ({ event }: WatchFinding) => event === 'held-back' || event === 'stalled'

const SENDER_REMEDY =
  'Start or restart the sender worker, and then send a message: a restarted worker may wait for a new event before it sends the backlog. ' +
  'With no worker, check send_federation and federation_sender_instances in homeserver.yaml.'

/** The most serious first. Each gives one finding, however many destinations share it. */
const WATCH_RULES: Rule<WatchFacts, Found & AlertFields>[] = [
  {
    code: 'watch.unreadable',
    find({ homeserver, unreadable, noAdminApi }) {
      if (unreadable === null) return null
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: noAdminApi
          ? `Fedlens cannot use the client API of ${homeserver}. Either it is down, or the sign-in no longer works.`
          : `Fedlens cannot read the admin API of ${homeserver}, so it cannot watch that server's deliveries.`,
        evidence: [unreadable],
        event: 'unreadable',
        cause: null,
        detail: unreadable,
        destinations: [],
      }
    },
  },
  {
    code: 'watch.cut-off',
    find({ homeserver, outbound, noAdminApi }) {
      if (outbound?.status !== 'broken') return null
      const { failed, reached, isReachableLocally, cause, reason, detail } = outbound
      const isCertain = reason === 'own-federation-off'
      const extent =
        reached.length > 0
          ? `can reach only some of the tested servers: ${listFirstFew(reached)}`
          : 'cannot reach any of the tested servers'
      const contrast = isReachableLocally
        ? `, but this computer can reach ${failed.length === 1 ? 'that server' : 'those servers'}`
        : ''
      return {
        severity: 'error',
        blame:
          isCertain || (isReachableLocally && failed.length > 1) ? blameAdmin(homeserver, { isCertain }) : UNKNOWN_SIDE,
        message: `${homeserver} ${extent}. Its requests to ${listFirstFew(failed)} fail${contrast}.`,
        evidence: [detail],
        next: { command: noAdminApi ? 'between' : testAfter(reason), own: homeserver, other: failed[0] ?? '' },
        event: 'cut-off',
        cause,
        detail: sentences(detail, !isCertain && describeUncertainty(homeserver, outbound)),
        destinations: failed,
      }
    },
  },
  {
    code: 'federation.not-sending',
    find({ homeserver, sender }) {
      if (!sender || sender.isSending) return null
      const { evidence, destinations } = sender
      return {
        severity: 'error',
        blame: blameAdmin(homeserver),
        message: `Messages from ${homeserver} are not being sent. A federation sender is down, turned off, or over a minute behind.`,
        evidence: [evidence],
        advice: SENDER_REMEDY,
        event: 'not-sending',
        cause: 'federation.not-sending',
        detail: `${evidence} ${SENDER_REMEDY}`,
        destinations,
      }
    },
  },
  {
    code: 'watch.inbound-lag',
    find({ homeserver, isInboundLagging, lag }) {
      if (!isInboundLagging || typeof lag?.inboundLagMs !== 'number') return null
      const waiting = lag.stagedEvents ? `${plural(lag.stagedEvents, 'event is', 'events are')} waiting.` : ''
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: `Messages from other servers reach the users of ${homeserver} late. The oldest has waited ${formatDuration(lag.inboundLagMs)} to be processed.`,
        evidence: [waiting],
        event: 'inbound-lag',
        cause: 'watch.inbound-lag',
        detail: sentences(waiting, CODES['watch.inbound-lag'].fix),
        destinations: [],
      }
    },
  },
  {
    code: 'backoff.active',
    find({ homeserver, stuck, now }) {
      const group = stuckGroup('held-back', stuck)
      if (!group) return null
      const { all, servers, subject, undelivered } = group
      const untestedBecause = all.find((one) => one.untestedBecause)?.untestedBecause
      const caveat = untestedBecause ? ` Outbound requests from ${homeserver} were not tested: ${untestedBecause}.` : ''
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver, { isCertain: !untestedBecause }),
        message: `${homeserver} is still backing off from ${listFirstFew(servers)}, although ${subject} reachable. ${undelivered}`,
        evidence: [],
        next: { command: 'triage', homeserver },
        event: 'held-back',
        cause: 'backoff.active',
        detail: `Reset the backoff to end the wait. Otherwise ${homeserver} ${describeRetry(all, now)}.${caveat}`,
        destinations: servers,
      }
    },
  },
  {
    code: 'outbound.not-reached',
    find({ homeserver, stuck }) {
      const group = stuckGroup('beyond-reach', stuck)
      if (!group) return null
      const { first, servers, undelivered } = group
      const { cause = null, detail = '' } = first.outboundFailure ?? {}
      const reason = servers.length === 1 ? detail : `For ${first.server}: ${detail}`
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: `${homeserver} cannot reach ${listFirstFew(servers)}, but this computer can. ${undelivered}`,
        evidence: [reason],
        next: { command: testAfter(first.outboundFailure?.reason), own: homeserver, other: first.server },
        event: 'held-back',
        cause,
        detail: `${reason} Resetting the backoff would not help.`,
        destinations: servers,
      }
    },
  },
  {
    code: 'watch.stalled',
    find({ homeserver, stuck }) {
      const group = stuckGroup('stalled', stuck)
      if (!group) return null
      const { servers, subject, undelivered } = group
      const seen = `Nothing has been delivered for over a minute, although ${subject} reachable and ${homeserver} is not backing off.`
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver, { isCertain: false }),
        message: `The catch-up from ${homeserver} to ${listFirstFew(servers)} has stalled. ${undelivered}`,
        evidence: [seen],
        next: { command: 'behind', homeserver },
        event: 'stalled',
        cause: null,
        detail: `${seen} Most likely ${STALL_REMEDY}`,
        destinations: servers,
      }
    },
  },
]

/** The destinations that are stuck for one reason, with the words that agree with their number. Null where there are none. */
function stuckGroup(reason: StuckReason, stuck: readonly StuckDestination[]) {
  const all = stuck.filter((one) => stuckReasonOf(one) === reason)
  const [first] = all
  if (!first) return null
  return {
    all,
    first,
    servers: all.map(({ server }) => server),
    subject: all.length === 1 ? 'that server is' : 'those servers are',
    undelivered: describeUndelivered(all),
  }
}

function describeUndelivered(stuck: readonly StuckDestination[]): string {
  if (stuck.some(({ undeliveredRooms }) => undeliveredRooms === null))
    return 'The admin API does not show whether messages are waiting.'
  const rooms = stuck.reduce((sum, { undeliveredRooms }) => sum + (undeliveredRooms ?? 0), 0)
  if (rooms === 0) return KEYS_MAY_WAIT
  return `Messages are undelivered in ${plural(rooms, 'room')}${stuck.length === 1 ? '' : ' in total'}.`
}

function describeRetry(stuck: readonly StuckDestination[], now: number): string {
  const lastAt = stuck.reduce((last, { nextAttemptAt }) => Math.max(last, nextAttemptAt ?? Infinity), 0)
  if (lastAt === Infinity) return stuck.length === 1 ? 'never retries' : 'never retries at least one of them'
  return `${stuck.length === 1 ? 'retries' : 'retries the last of them'} ${formatRoughWait(lastAt, now)}`
}

function describeUncertainty(homeserver: string, { failed, isReachableLocally }: OutboundHealth): string {
  if (!isReachableLocally)
    return `This computer cannot reach those servers either. If it shares a network with ${homeserver}, check that network first.`
  return failed.length === 1 ? 'There was no other server to compare with, so the fault may be at either end.' : ''
}

/** This many simultaneous failures are no longer treated as separate outages. */
export const MASS_FAILURE_COUNT = 3

/** Other failures are refusals by one server's allow-list, proxy or firewall, so the request did arrive there. */
export const mayBeOwnFault = ({ status, cause, reason }: OutboundResult) =>
  status === 'broken' &&
  (hasTrait(cause, 'may-be-senders-fault') || reason === 'certificate' || reason === 'own-federation-off')

interface OutboundTestFacts {
  results: readonly OutboundResult[]
  /** The servers that the homeserver failed to reach and this computer reaches. */
  reachableLocally: ReadonlySet<string>
  /** The servers that the homeserver reached earlier in this run. */
  reachedBefore: ReadonlySet<string>
  /** The servers that the homeserver was already backing off from, perhaps for a fault of their own. */
  backingOff: ReadonlySet<string>
}

/** A server that is down says nothing about the homeserver, so a failure counts only if that server is known to work. */
export function judgeOutbound({
  results,
  reachableLocally,
  reachedBefore,
  backingOff,
}: OutboundTestFacts): OutboundHealth {
  const reached = results.filter(({ status }) => status === 'ok').map(({ server }) => server)
  const failures = results.filter(mayBeOwnFault).sort((a, b) => a.server.localeCompare(b.server))
  const confirmed = failures.filter(({ server }) => reachableLocally.has(server))
  const sudden = failures.filter(({ server }) => reachedBefore.has(server))
  const unexpected = confirmed.filter(({ server }) => !backingOff.has(server))

  function broken(failed: readonly OutboundResult[], isReachableLocally: boolean): OutboundHealth {
    const commonest = groupsOf(failed, ({ cause }) => cause)[0]?.[1][0]
    const { cause = null, reason, detail = '' } = commonest ?? {}
    return {
      status: 'broken',
      reached,
      failed: failed.map(({ server }) => server),
      isReachableLocally,
      cause,
      reason,
      detail,
    }
  }

  if (reached.length === 0 && confirmed.length > 0) return broken(confirmed, true)
  // A success among many failures is a connection that was still open.
  if (unexpected.length >= MASS_FAILURE_COUNT) return broken(confirmed, true)
  // A watch on the homeserver's own network loses its connection at the same time.
  if (reached.length === 0 && sudden.length >= MASS_FAILURE_COUNT) return broken(sudden, false)
  const status = reached.length > 0 ? 'ok' : 'unknown'
  const detail = (status === 'unknown' && withheldIn(results)) || ''
  return { status, reached: reached.sort(), failed: [], isReachableLocally: false, cause: null, detail }
}

/** Why the homeserver was asked to reach no server. Empty where it was. */
export const whyUntested = (outbound: OutboundHealth | null) => (outbound?.status === 'unknown' ? outbound.detail : '')

/** What this computer found at a server. `untested` means that this computer could not make the test. */
export type LocalProbeOutcome = 'reachable' | 'rejects-messages' | 'unreachable' | 'untested'

export function localProbeOutcome(
  { outcome, cause }: Pick<Attempt, 'outcome' | 'cause'>,
  isConclusive: boolean,
): LocalProbeOutcome {
  if (!isConclusive || cause === 'address.private') return 'untested'
  if (outcome === 'reachable') return 'reachable'
  return hasTrait(cause, 'before-http') ? 'unreachable' : 'rejects-messages'
}

/** A candidate is a destination that is stuck if it turns out to be reachable. Null for any other destination. */
export function candidateKindOf(destination: Destination): StuckDestination['kind'] | null {
  // A backoff also delays room keys, which go only to servers that share a room.
  if (!destination.count?.rooms || !parseServerName(destination.server)) return null
  if (isFailing(destination)) return 'held-back'
  return catchUpStatus(destination) === 'stalled' ? 'stalled' : null
}

/** Tuwunel waits 15 seconds after a single failure, which is over before anybody has read an alert. */
const isBrief = (destination: Destination) => isFailing(destination) && destination.retryIntervalMs < MINUTE_MS

/** A destination whose backoff has run out, or is brief, needs no reset. */
export const isStuckCandidate = (destination: Destination, now: number) =>
  candidateKindOf(destination) !== null && stateOf(destination, now) !== 'due' && !isBrief(destination)

export type StuckEvidence = Pick<StuckDestination, 'outboundFailure' | 'untestedBecause'>

/**
 * Null where the candidate is simply down, or the probes are inconclusive. The homeserver's viewpoint wins. A destination
 * that it cannot reach also looks stalled for up to 20 minutes, until Synapse gives up, so that is never called a stall.
 */
export function judgeCandidate(
  kind: StuckDestination['kind'],
  local: LocalProbeOutcome,
  outbound: OutboundResult | undefined,
): StuckEvidence | null {
  // The homeserver's test request is a GET, which can succeed where sending a message fails.
  if (local === 'rejects-messages') return null
  if (outbound?.status === 'ok') return { outboundFailure: null }
  if (local !== 'reachable' || !outbound) return null
  // The admin API shows a backoff directly. Only an outbound test tells a stall from a failure.
  if (outbound.withheld)
    return kind === 'held-back' ? { outboundFailure: null, untestedBecause: outbound.withheld } : null
  if (outbound.status === 'unknown') return { outboundFailure: null }
  return kind === 'held-back'
    ? { outboundFailure: { cause: outbound.cause, reason: outbound.reason, detail: outbound.detail } }
    : null
}

export function stuckOf(
  destination: Destination,
  kind: StuckDestination['kind'],
  evidence: StuckEvidence,
): StuckDestination {
  const { server, position } = destination
  return {
    server,
    kind,
    isTracked: position !== null,
    undeliveredRooms: undeliveredRoomsOf(destination),
    nextAttemptAt: nextAttemptAt(destination),
    ...evidence,
  }
}
