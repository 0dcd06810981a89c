import { groupsOf } from '../basics/groups.ts'
import { parseServerName } from '../basics/server-name.ts'
import { listFirstFew, plural, printable } from '../basics/text.ts'
import { formatRoughWait } from '../basics/time.ts'
import { hasTrait, isOneOf, type StoredCode } from '../findings/codes.ts'
import { blameAdmin, UNKNOWN_SIDE, type Finding } from '../findings/finding.ts'
import { findingOf, runRules, type Found, type Rule } from '../findings/rule.ts'
import type { Attempt } from '../history/attempt.ts'
import { catchUpStatus, hasUndeliveredRooms, STALL_REMEDY, undeliveredRoomsOf } from '../homeserver/catch-up.ts'
import { isFailing, nextAttemptAt, stateOf, type Destination } from '../homeserver/destination.ts'
import { withheldIn, type OutboundResult } from '../homeserver/outbound-result.ts'
import {
  stuckReasonOf,
  type OutboundHealth,
  type StuckDestination,
  type StuckReason,
  type WatchedHomeserver,
} from './status.ts'

/** What an alert says besides a finding's message. */
interface AlertFields {
  event: 'unreadable' | 'cut-off' | 'held-back' | 'stalled'
  /** Why the requests fail, or are held back. */
  cause: StoredCode | null
  detail: string
  destinations: string[]
}

/** What is wrong with a watched homeserver, in the one wording that alerts, the screen and the tray share. */
export type WatchFinding = Finding & AlertFields

type WatchFacts = Pick<WatchedHomeserver, 'unreadable' | 'wayOut' | 'stuck'> & { homeserver: string; now: number }

/** The gravest first. */
export function homeserverFindings(
  { server, unreadable, wayOut, stuck }: WatchedHomeserver,
  now: number,
): WatchFinding[] {
  const facts = { homeserver: printable(server), unreadable, wayOut, stuck, now }
  const troubles = Array.from(runRules(WATCH_RULES, facts), ({ rule, found }): WatchFinding => {
    const { event, cause, detail, destinations } = found
    return { ...findingOf(rule.code, found), event, cause, detail, destinations }
  })
  // What stops the whole homeserver hides what is known of single destinations.
  return isOneOf(troubles[0]?.code, 'watch.unreadable', 'watch.cut-off') ? troubles.slice(0, 1) : troubles
}

/** The gravest first. Each gives one finding, however many destinations share it. */
const WATCH_RULES: Rule<WatchFacts, Found & AlertFields>[] = [
  {
    code: 'watch.unreadable',
    find({ homeserver, unreadable }) {
      if (unreadable === null) return null
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: `The admin API of ${homeserver} cannot be read, so its deliveries are not being watched.`,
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
    find({ homeserver, wayOut }) {
      if (wayOut?.status !== 'broken') return null
      const { failed, reached, answerHere, cause, detail } = wayOut
      const extent =
        reached.length > 0
          ? `gets through only to ${listFirstFew(reached)}`
          : 'gets through to no server that was tried'
      const contrast = answerHere ? `, which ${failed.length === 1 ? 'answers' : 'answer'} this computer` : ''
      return {
        severity: 'error',
        blame: answerHere && failed.length > 1 ? blameAdmin(homeserver, { isCertain: false }) : UNKNOWN_SIDE,
        message: `${homeserver} ${extent}. It fails at ${listFirstFew(failed)}${contrast}.`,
        evidence: [detail],
        next: { command: 'ask-reason', own: homeserver, other: failed[0] ?? '' },
        event: 'cut-off',
        cause,
        detail: `${detail} ${doubtAbout(wayOut)}`.trim(),
        destinations: failed,
      }
    },
  },
  {
    code: 'backoff.active',
    find({ homeserver, stuck, now }) {
      const held = stuckFor('held-back', stuck)
      if (!held) return null
      const { all, servers, rooms, answer, them, inAll } = held
      const lastAt = all.reduce((last, { nextAttemptAt }) => Math.max(last, nextAttemptAt ?? Infinity), 0)
      const which = all.length === 1 ? 'it' : 'the last of them'
      const byItself =
        lastAt === Infinity ? `never tries ${which} again` : `tries ${which} again ${formatRoughWait(lastAt, now)}`
      const withheld = all.find((one) => one.withheld)?.withheld
      const caveat = withheld ? ` Whether it reaches ${them} was not tested: ${withheld}.` : ''
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver, { isCertain: !withheld }),
        message: `${listFirstFew(servers)} ${answer}, but ${homeserver} is still backing off, and owes ${them} messages in ${rooms}${inAll}.`,
        evidence: [],
        next: { command: 'triage', homeserver },
        event: 'held-back',
        cause: 'backoff.active',
        detail: `A reset ends the wait. Left alone, the homeserver ${byItself}.${caveat}`,
        destinations: servers,
      }
    },
  },
  {
    code: 'outbound.not-reached',
    find({ homeserver, stuck }) {
      const unreached = stuckFor('beyond-reach', stuck)
      if (!unreached) return null
      const { first, servers, rooms, answer, them, inAll } = unreached
      const { cause = null, detail = '' } = first.obstacle ?? {}
      const reason = servers.length === 1 ? detail : `For ${first.server}: ${detail}`
      return {
        severity: 'warning',
        blame: UNKNOWN_SIDE,
        message: `${listFirstFew(servers)} ${answer} this computer, but ${homeserver} does not get through, and owes ${them} messages in ${rooms}${inAll}.`,
        evidence: [reason],
        next: { command: 'ask-reason', own: homeserver, other: first.server },
        event: 'held-back',
        cause,
        detail: `${reason} A reset would not help.`,
        destinations: servers,
      }
    },
  },
  {
    code: 'watch.stalled',
    find({ homeserver, stuck }) {
      const stalled = stuckFor('stalled', stuck)
      if (!stalled) return null
      const { servers, rooms, answer, inAll } = stalled
      const seen = `${servers.length === 1 ? 'It' : 'They'} ${answer} and there is no backoff, yet nothing has been delivered for over a minute.`
      return {
        severity: 'warning',
        blame: blameAdmin(homeserver, { isCertain: false }),
        message: `The catch-up from ${homeserver} to ${listFirstFew(servers)} has stalled, with ${rooms} owed${inAll}.`,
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

function doubtAbout({ failed, answerHere }: OutboundHealth): string {
  if (!answerHere) return 'This computer gets no answer from them either. If the two share a network, look there first.'
  return failed.length === 1 ? 'With no other server to compare, the fault may be at either end.' : ''
}

/** The destinations that are stuck for one reason, with the words for them. Null where there is none. */
function stuckFor(reason: StuckReason, stuck: readonly StuckDestination[]) {
  const all = stuck.filter((one) => stuckReasonOf(one) === reason)
  const [first] = all
  if (!first) return null
  const servers = all.map(({ server }) => server)
  const rooms = plural(
    all.reduce((sum, { roomsOwed }) => sum + roomsOwed, 0),
    'room',
  )
  const words =
    all.length === 1
      ? { answer: 'answers', them: 'it', inAll: '' }
      : { answer: 'answer', them: 'them', inAll: ' in all' }
  return { all, first, servers, rooms, ...words }
}

/** So many failing at once are no longer taken for each one's own outage. */
export const MANY = 3

/** The rest are refusals by one server's allow-list, proxy or firewall, which the request did get to. */
export const mayBeOwnFault = ({ status, cause }: OutboundResult) =>
  status === 'broken' && hasTrait(cause, 'may-be-senders-fault')

interface OutboundTestFacts {
  reaches: readonly OutboundResult[]
  /** Of those that the homeserver failed at, the ones that answer this computer. */
  answering: ReadonlySet<string>
  /** Those that it has reached since the watch began. */
  reachedBefore: ReadonlySet<string>
  /** Those that it was backing off from already, perhaps for a reason of their own. */
  failing: ReadonlySet<string>
}

/** A server that is down says nothing of the homeserver, so a failure counts only against a control. */
export function judgeOutbound({ reaches, answering, reachedBefore, failing }: OutboundTestFacts): OutboundHealth {
  const reached = reaches.filter(({ status }) => status === 'ok').map(({ server }) => server)
  const failures = reaches.filter(mayBeOwnFault).sort((a, b) => a.server.localeCompare(b.server))
  const controlled = failures.filter(({ server }) => answering.has(server))
  const sudden = failures.filter(({ server }) => reachedBefore.has(server))
  const unexpected = controlled.filter(({ server }) => !failing.has(server))

  function broken(failed: readonly OutboundResult[], answerHere: boolean): OutboundHealth {
    const commonest = groupsOf(failed, ({ cause }) => cause)[0]?.[1][0]
    const { cause = null, detail = '' } = commonest ?? {}
    return { status: 'broken', reached, failed: failed.map(({ server }) => server), answerHere, cause, detail }
  }

  if (reached.length === 0 && controlled.length > 0) return broken(controlled, true)
  // A success among many failures is a connection that was still open.
  if (unexpected.length >= MANY) return broken(controlled, true)
  // A watch that runs beside the homeserver is cut off with it.
  if (reached.length === 0 && sudden.length >= MANY) return broken(sudden, false)
  const status = reached.length > 0 ? 'ok' : 'unknown'
  const detail = (status === 'unknown' && withheldIn(reaches)) || ''
  return { status, reached: reached.sort(), failed: [], answerHere: false, cause: null, detail }
}

/** What this computer got from a server. One that `refuses` is there, but takes no message. `untried` is this computer's lack. */
export type LocalProbeOutcome = 'answers' | 'refuses' | 'silent' | 'untried'

export function localProbeOutcome(
  { outcome, cause }: Pick<Attempt, 'outcome' | 'cause'>,
  isConclusive: boolean,
): LocalProbeOutcome {
  if (!isConclusive || cause === 'address.private') return 'untried'
  if (outcome === 'reachable') return 'answers'
  return hasTrait(cause, 'before-http') ? 'silent' : 'refuses'
}

/** Null for one that is simply down, or of which nothing could be learned. */
export type StuckEvidence = Pick<StuckDestination, 'obstacle' | 'withheld'> | null

/** The way in which a destination would be stuck, if it turns out to answer. */
export function candidateKindOf(destination: Destination): StuckDestination['kind'] | null {
  if (!hasUndeliveredRooms(destination) || !parseServerName(destination.server)) return null
  if (isFailing(destination)) return 'held-back'
  return catchUpStatus(destination) === 'stalled' ? 'stalled' : null
}

/** One that is due has no wait left for a reset to end. */
export const isStuckCandidate = (destination: Destination, now: number) =>
  candidateKindOf(destination) !== null && stateOf(destination, now) !== 'due'

/**
 * The homeserver has the last word. A destination that it cannot reach also looks stalled until Synapse gives up on
 * it, which takes up to 20 minutes, so that is never called a stall.
 */
export function judgeCandidate(
  kind: StuckDestination['kind'],
  heard: LocalProbeOutcome,
  reach: OutboundResult | undefined,
): StuckEvidence {
  // The homeserver's question is a GET, which gets through where a message does not.
  if (heard === 'refuses') return null
  if (reach?.status === 'ok') return { obstacle: null }
  if (heard !== 'answers' || !reach) return null
  // The backoff is a fact of the admin API. A stall is told from a failure only by asking.
  if (reach.withheld) return kind === 'held-back' ? { obstacle: null, withheld: reach.withheld } : null
  if (reach.status === 'unknown') return { obstacle: null }
  return kind === 'held-back' ? { obstacle: { cause: reach.cause, detail: reach.detail } } : null
}

export function stuckOf(
  destination: Destination,
  kind: StuckDestination['kind'],
  answering: NonNullable<StuckEvidence>,
): StuckDestination {
  const { server, position } = destination
  return {
    server,
    kind,
    isTracked: position !== null,
    roomsOwed: undeliveredRoomsOf(destination),
    nextAttemptAt: nextAttemptAt(destination),
    ...answering,
  }
}
