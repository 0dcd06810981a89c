import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { PairResult } from '../between/result.ts'
import { Capabilities, CheckResult } from '../check/result.ts'
import { Action } from '../findings/action.ts'
import { isOneOf } from '../findings/codes.ts'
import { blamedServer, Finding } from '../findings/finding.ts'
import { Destination } from '../homeserver/destination.ts'
import type { WatchedServer } from '../watch/status.ts'

/** `homeserver` is what a connected homeserver's admin API showed, or what it answered when asked to reach a server. */
const EvidenceSource = z.enum(['check', 'sweep', 'watch', 'between', 'room', 'log', 'homeserver'])
export type EvidenceSource = z.infer<typeof EvidenceSource>

const Dated = z.object({ source: EvidenceSource, at: z.number() })

/** An error or a warning that no later test has shown to be over. */
export const KnownFault = Finding.extend({
  ...Dated.shape,
  /** The fault in a sentence, for a headline. */
  summary: z.string(),
  /** The servers at the other end, where it is a fault between two. */
  peers: z.array(z.string()),
})
export type KnownFault = z.infer<typeof KnownFault>

export const LatestResult = Dated.extend({ status: z.enum(['ok', 'broken']) })
export type LatestResult = z.infer<typeof LatestResult>

export const LatestOfDirection = LatestResult.extend({ from: z.string(), to: z.string() })
export type LatestOfDirection = z.infer<typeof LatestOfDirection>

/** Each condition has one look and one label, wherever it is shown. */
export const CONDITIONS = {
  failing: { state: 'failing', label: 'Failing' },
  // WEP 106's two phases, for a server that the watch finds down.
  retrying: { state: 'warning', label: 'Down, retrying' },
  'still-down': { state: 'failing', label: 'Still down' },
  paused: { state: 'throttled', label: 'Asked for a pause' },
  impaired: { state: 'impaired', label: 'Impaired' },
  // Beside one server's name, "Failing" would blame it for a fault that may be the other's.
  'link-broken': { state: 'failing', label: 'Link broken' },
  'not-answering': { state: 'failing', label: 'Not answering' },
  'not-sending': { state: 'failing', label: 'Not sending' },
  lagging: { state: 'warning', label: 'Inbound lag' },
  'backing-off': { state: 'backing-off', label: 'Backing off' },
  due: { state: 'due', label: 'Due for a retry' },
  stalled: { state: 'stalled', label: 'Stalled' },
  'catching-up': { state: 'catching-up', label: 'Catching up' },
  warning: { state: 'warning', label: 'Warning' },
  'up-with-warning': { state: 'warning', label: 'Up' },
  'link-warning': { state: 'warning', label: 'Link warning' },
  up: { state: 'reachable', label: 'Up' },
  // "OK" would suggest that outbound works too.
  reachable: { state: 'reachable', label: 'Reachable' },
  'link-works': { state: 'ok', label: 'Link works' },
  inconclusive: { state: 'unknown', label: 'Cannot tell' },
  'cannot-check': { state: 'not-tried', label: 'Cannot check' },
  unchecked: { state: 'unknown', label: 'Not checked' },
} as const
export type Condition = keyof typeof CONDITIONS

export function outageConditionOf({ state, isUnderStatedWait }: WatchedServer): Condition {
  if (state === 'secondary') return 'still-down'
  return isUnderStatedWait ? 'paused' : 'retrying'
}

const ServerPair = z.tuple([z.string(), z.string()])

/** All that is known of a server, as every screen shows it. `serverStatus` makes it. */
export const ServerStatus = z.object({
  server: z.string(),
  realm: Realm,
  condition: z.enum(Object.keys(CONDITIONS) as Condition[]),
  headline: z.string(),
  /** When the evidence for the headline was found. */
  at: z.number().nullable(),
  /** Null where nothing current is known. */
  capabilities: z.record(Capabilities.keyof(), LatestResult.nullable()),
  /** Between this server and others. The broken ones come first. */
  directions: z.array(LatestOfDirection),
  /** The worst first. */
  faults: z.array(KnownFault),
  /** `handover` is to copy the message for the other admin. Null is to check again. */
  next: z.union([Action, z.literal('handover')]).nullable(),
  /** What checking again must include, so that it repeats every test that failed. */
  repeat: z.object({ thorough: z.boolean(), dns: z.string().nullable(), pairs: z.array(ServerPair) }),
  /** The latest check and test between two servers, unless something newer contradicts them. */
  check: CheckResult.nullable(),
  pair: PairResult.nullable(),
  /** Set where the server is a homeserver that the user has signed in to. */
  homeserver: z
    .object({
      id: z.int(),
      isSignedIn: z.boolean(),
      /** The first few destinations whose messages are not moving, and how many there are. */
      undelivered: z.array(Destination),
      undeliveredCount: z.int(),
    })
    .nullable(),
})
export type ServerStatus = z.infer<typeof ServerStatus>

/** A status for a list, without its two long reports. */
export const BriefStatus = ServerStatus.omit({ check: true, pair: true })
export type BriefStatus = z.infer<typeof BriefStatus>

/** Hundreds of watched servers change several times a second. Reading all their statuses gets a tenth of the time. */
export const STATUS_REST_FACTOR = 9

type StatusReports = Pick<ServerStatus, 'server' | 'check' | 'pair'>

/** The finding that is this fault, in the status's test between two servers. */
export function findingInPair({ server, pair }: StatusReports, fault: KnownFault): Finding | undefined {
  if (!pair || (fault.peers.length > 0 && !fault.peers.some((peer) => pair.servers.includes(peer)))) return undefined
  const blamed = fault.peers.length > 0 ? blamedServer(fault) : server
  return pair.findings.find((one) => one.code === fault.code && one.severity !== 'info' && blamedServer(one) === blamed)
}

export function isInCheck({ check }: StatusReports, { code, severity, peers, source }: KnownFault): boolean {
  if (peers.length > 0 || source === 'log' || !check?.conclusive) return false
  return check.findings.some((one) => one.code === code && one.severity === severity)
}

export const isInReports = (status: StatusReports, fault: KnownFault) =>
  isInCheck(status, fault) || findingInPair(status, fault) !== undefined

/** Whether a homeserver's admin API shows it now, so that no test is needed to end it. */
export const isOfRecords = ({ source, code }: KnownFault) => source === 'homeserver' && code !== 'outbound.not-reached'

/** Whether the watch sees now that the homeserver does not send, or processes incoming messages late. */
export const isOfProcessing = ({ source, code }: KnownFault) =>
  source === 'homeserver' && isOneOf(code, 'federation.not-sending', 'watch.inbound-lag')

export const isError = ({ severity }: Pick<Finding, 'severity'>) => severity === 'error'

/** Those that need someone now: every error, and the warnings that end in an outage or hide one. */
export const faultsForAdmin = ({ faults }: BriefStatus) =>
  faults.filter(
    (fault) =>
      isError(fault) ||
      isOneOf(fault.code, 'tls.expiring-soon', 'watch.cut-off', 'watch.unreadable', 'watch.inbound-lag'),
  )
