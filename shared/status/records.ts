// What the user's homeservers show their admin now. A later reading is the only thing that replaces it.
import { wholeMessage } from '../basics/errors.ts'
import { formatCount, plural, printable } from '../basics/text.ts'
import { DAY_MS } from '../basics/time.ts'
import type { Action } from '../findings/action.ts'
import { evidenceText } from '../findings/evidence.ts'
import { blameAdmin, UNKNOWN_SIDE } from '../findings/finding.ts'
import { briefFinding } from '../findings/rule.ts'
import { catchUpStatus, undeliveredRoomsOf, type CatchUpStatus } from '../homeserver/catch-up.ts'
import { isFailing, stateOf } from '../homeserver/destination.ts'
import { homeserverFindings } from '../watch/rules.ts'
import {
  hasAdminOf,
  isSignedIn,
  ownHomeserver,
  type BackoffRecord,
  type HomeserverFacts,
  type ServerFacts,
} from './facts.ts'
import type { KnownFault } from './result.ts'

/** The server as a destination of one homeserver. */
export interface SenderRecord extends BackoffRecord {
  sender: HomeserverFacts
  /** Its backoff, or its stalled catch-up. */
  fault: KnownFault | null
}

const DELIVERY: Partial<Record<CatchUpStatus, string>> = {
  'catching-up': 'There is no backoff, and Fedlens is following the catch-up.',
  queued: "The messages are waiting in the federation sender's queue.",
  stalled: 'There is no backoff, but the catch-up has stalled.',
}

/** Null where no messages wait for the server, or a backoff is what delays them. */
export function describeDelivery({ sender, destination }: Omit<SenderRecord, 'fault'>, server: string): string | null {
  const delivery = DELIVERY[catchUpStatus(destination)]
  const rooms = plural(undeliveredRoomsOf(destination), 'room')
  return delivery
    ? `${printable(sender.name)} has undelivered messages for ${printable(server)} in ${rooms}. ${delivery}`
    : null
}

function describeBackoff({ sender, destination }: Omit<SenderRecord, 'fault'>, { server, now }: ServerFacts): string {
  const [name, rooms] = [printable(server), undeliveredRoomsOf(destination)]
  const state = stateOf(destination, now) === 'due' ? `has not retried ${name} yet` : `is backing off from ${name}`
  const waiting = rooms > 0 ? `, with undelivered messages in ${plural(rooms, 'room')}` : ''
  return `${printable(sender.name)} ${state}${waiting}.`
}

function faultOfRecord(record: Omit<SenderRecord, 'fault'>, facts: ServerFacts): KnownFault | null {
  const { sender, destination } = record
  const isStalled = catchUpStatus(destination) === 'stalled'
  if (!isFailing(destination) && !isStalled) return null
  const seen = isStalled ? (describeDelivery(record, facts.server) ?? '') : describeBackoff(record, facts)
  const summary = isSignedIn(sender) ? seen : `${seen} That is from the last reading, before you were signed out.`
  const problem = {
    code: isStalled ? 'watch.stalled' : 'backoff.active',
    severity: 'warning',
    message: summary,
  } as const
  const at = sender.polledAt ?? facts.now
  return { ...briefFinding(problem, UNKNOWN_SIDE), source: 'homeserver', at, summary, peers: [sender.name] }
}

/** Synapse's longest backoff. */
const OLD_READING_MS = 7 * DAY_MS

/**
 * One for each homeserver that has the server as a destination, those with a fault first. Signing out ends no fault,
 * so a recent reading of one still counts.
 */
export function senderRecords(facts: ServerFacts): SenderRecord[] {
  const counts = ({ sender, fault }: SenderRecord) =>
    isSignedIn(sender) || (fault !== null && facts.now - fault.at < OLD_READING_MS && !hasAdminOf(facts, sender.name))
  return facts.homeservers
    .filter(({ name }) => name !== facts.server)
    .flatMap((sender) => {
      const record = sender.recordOf(facts.server)
      return record ? { ...record, sender, fault: faultOfRecord({ ...record, sender }, facts) } : []
    })
    .filter(counts)
    .sort((a, b) => Number(b.fault !== null) - Number(a.fault !== null))
}

export const resetOf = ({ sender, destination }: SenderRecord): Action => ({
  command: 'reset',
  homeserver: sender.name,
  servers: [destination.server],
})

/** A failed reading counts at once. The watch waits a minute before it alerts, in case of a restart. */
function connectionFault({ name, status, watched }: HomeserverFacts, now: number): KnownFault | null {
  const problem = ('problem' in status && status.problem && wholeMessage(status.problem)) || null
  const message = problem ?? (status.kind === 'paused' ? (watched?.unreadable ?? null) : null)
  if (message === null) return null
  const severity = status.kind === 'failing' ? 'error' : 'warning'
  return {
    ...briefFinding({ code: 'watch.unreadable', severity, message }, UNKNOWN_SIDE),
    source: 'homeserver',
    at: now,
    summary:
      status.kind === 'disconnected'
        ? `Fedlens is signed out of ${printable(name)}.`
        : `Fedlens cannot read the admin API of ${printable(name)}.`,
    peers: [],
  }
}

function massFailureFault(own: HomeserverFacts): KnownFault | null {
  const { name, massFailure, polledAt } = own
  if (!massFailure || !isCurrent(own)) return null
  const message = `${formatCount(massFailure.failed)} of its ${formatCount(massFailure.of)} working destinations began failing within one hour.`
  return {
    ...briefFinding({ code: 'watch.cut-off', severity: 'warning', message }, blameAdmin(name, { isCertain: false })),
    source: 'homeserver',
    at: polledAt ?? massFailure.at,
    summary: `The fault is probably on the side of ${printable(name)}.`,
    peers: [],
  }
}

/** What the watch has seen of the homeserver's federation sender, and of its inbound queue. */
function processingFaults({ watched }: HomeserverFacts, now: number): KnownFault[] {
  return (watched ? homeserverFindings(watched, now) : [])
    .filter(({ event }) => event === 'not-sending' || event === 'inbound-lag')
    .map((finding) => ({
      ...finding,
      source: 'homeserver',
      at: now,
      summary: finding.message,
      message: evidenceText(finding.evidence),
      evidence: [],
      peers: [],
    }))
}

/** Destinations that were read before the connection ended or failed are out of date. */
export const isCurrent = (own: HomeserverFacts) => isSignedIn(own) && own.status.kind !== 'failing'

/** The faults of a server that is itself one of the user's homeservers. */
export function ownFaults(facts: ServerFacts): KnownFault[] {
  const own = ownHomeserver(facts)
  if (!own) return []
  const faults = [connectionFault(own, facts.now), ...processingFaults(own, facts.now), massFailureFault(own)]
  return faults.filter((fault) => fault !== null)
}
