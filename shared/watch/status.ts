import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { DAY_MS } from '../basics/time.ts'
import { Action } from '../findings/action.ts'
import { hasTrait, StoredCode } from '../findings/codes.ts'
import { Retry } from '../history/schedule.ts'
import { LagSample } from '../homeserver/lag.ts'
import { OutboundFailureReason } from '../homeserver/outbound-result.ts'

/** Whether a homeserver can make outbound requests, from a test against a few servers. An inconclusive one is in neither list. */
export const OutboundHealth = z.object({
  status: z.enum(['ok', 'broken', 'unknown']),
  reached: z.array(z.string()),
  failed: z.array(z.string()),
  /** Whether this computer reaches the `failed` servers. */
  isReachableLocally: z.boolean(),
  cause: StoredCode.nullable(),
  reason: OutboundFailureReason.optional(),
  /** Why it is broken, or why it was not tested. */
  detail: z.string(),
})
export type OutboundHealth = z.infer<typeof OutboundHealth>

/** A destination that is reachable, and has undelivered rooms that the homeserver is not sending. */
export const StuckDestination = z.object({
  server: z.string(),
  kind: z.enum(['held-back', 'stalled']),
  /** Null where the admin API has no stream positions. */
  undeliveredRooms: z.int().nullable(),
  /** Whether Synapse has delivered to it before. It runs catch-up only for those. */
  isTracked: z.boolean(),
  /** The end of the homeserver's backoff. Null where there is no backoff, or it never ends. */
  nextAttemptAt: z.number().nullable(),
  /** Set where this computer reaches it and the homeserver does not. */
  outboundFailure: z
    .object({ cause: StoredCode.nullable(), reason: OutboundFailureReason.optional(), detail: z.string() })
    .nullable(),
  /** Set where the homeserver was not asked to reach it. */
  untestedBecause: z.string().optional(),
})
export type StuckDestination = z.infer<typeof StuckDestination>

/** Each reason has its own remedy. The values are stored, and are a metric's label. */
export type StuckReason = StuckDestination['kind'] | 'beyond-reach'
export const stuckReasonOf = ({ kind, outboundFailure }: StuckDestination): StuckReason =>
  outboundFailure ? 'beyond-reach' : kind

/** Whether a homeserver's federation sender takes up new messages. */
export const SenderHealth = z.object({
  isSending: z.boolean(),
  /** What shows that it does not. */
  evidence: z.string(),
  /** Those that a message was seen to wait for. */
  destinations: z.array(z.string()),
})
export type SenderHealth = z.infer<typeof SenderHealth>

export const SENDING: SenderHealth = { isSending: true, evidence: '', destinations: [] }

/** What a watch cannot see of some homeservers. The values are in the JSON, and are a metric's label. */
export const UnwatchedPart = z.enum(['backoff', 'backlog', 'sender', 'inbound-lag', 'outbound'])
export type UnwatchedPart = z.infer<typeof UnwatchedPart>

export const WatchedHomeserver = z.object({
  id: z.int(),
  realm: Realm,
  server: z.string(),
  isOn: z.boolean(),
  checkedAt: z.number().nullable(),
  /** Why it is watched with no admin API. `readAt` and `unreadable` are then about its client API. */
  noAdminApi: z.string().nullable(),
  unwatched: z.array(UnwatchedPart),
  /** When its list of destinations was last read whole, in this run. */
  readAt: z.number().nullable(),
  /** Why its admin API cannot be read. Nothing below is known meanwhile. */
  unreadable: z.string().nullable(),
  /** Null until the first test. A failure appears only once a second test has confirmed it. */
  outbound: OutboundHealth.nullable(),
  /** Null while that is not known. */
  sender: SenderHealth.nullable(),
  /** The last reading of Synapse's own metrics. */
  lag: LagSample.nullable(),
  /** Null where no metric shows it. */
  isInboundLagging: z.boolean().nullable(),
  stuck: z.array(StuckDestination),
  /** `unchecked` destinations may still turn out to be stuck, once their rooms are counted and they are probed. */
  totals: z
    .object({ destinations: z.int(), failing: z.int(), undeliveredRooms: z.int().nullable(), unchecked: z.int() })
    .nullable(),
})
export type WatchedHomeserver = z.infer<typeof WatchedHomeserver>

export const isBacklogWatched = ({ unwatched }: WatchedHomeserver) => !unwatched.includes('backlog')

/** A watched homeserver before anything has been read. */
export const NOTHING_KNOWN = {
  checkedAt: null,
  noAdminApi: null,
  unwatched: [],
  readAt: null,
  unreadable: null,
  outbound: null,
  sender: null,
  lag: null,
  isInboundLagging: null,
  stuck: [],
  totals: null,
} satisfies Partial<WatchedHomeserver>

/** `impaired` accepts messages but fails a deep check. `initial` and `secondary` are WEP 106's phases of a server that is down. */
export const WatchState = z.enum(['pending', 'up', 'impaired', 'initial', 'secondary'])
export type WatchState = z.infer<typeof WatchState>

export const WatchProblem = z.object({ cause: StoredCode, detail: z.string() })
export type WatchProblem = z.infer<typeof WatchProblem>

/** `mayBeLocal`: other servers failed with it, so this computer's network is as likely a cause as the server. */
export const WatchFailure = WatchProblem.extend({ mayBeLocal: z.boolean() })
export type WatchFailure = z.infer<typeof WatchFailure>

/** Uptime looks this far back from the last check. */
export const UPTIME_PERIOD_MS = 7 * DAY_MS

/** The share of the watched time in which a server accepted messages. Time unwatched or offline does not count. */
export const Uptime = z.object({ share: z.number(), watchedMs: z.number(), since: z.number() })
export type Uptime = z.infer<typeof Uptime>

export const WatchedServer = z.object({
  server: z.string(),
  state: WatchState,
  isChecking: z.boolean(),
  checkedAt: z.number().nullable(),
  nextAttemptAt: z.number(),
  /** Its schedule, where that is what sets `nextAttemptAt`. */
  retry: Retry.nullable(),
  failures: z.int(),
  failingSince: z.number().nullable(),
  failure: WatchFailure.nullable(),
  /** The root cause, while it is `impaired`. */
  impairment: WatchProblem.nullable(),
  /** The first warning of its last deep check, while it is `up`. */
  warning: WatchProblem.nullable(),
  /** A problem on this computer that left the last check without a result. */
  localTrouble: WatchProblem.nullable(),
  isUnderStatedWait: z.boolean(),
  mayRetryNow: z.boolean(),
  /** The last one that was accepted. */
  certificate: z.object({ expiresAt: z.number(), expiresSoon: z.boolean() }).nullable(),
  uptime: Uptime.nullable(),
  /** How long it took to answer the last check's empty `/send`. Null if that check did not get through. */
  responseMs: z.number().nullable(),
})
export type WatchedServer = z.infer<typeof WatchedServer>

const AlertText = z.object({ message: z.string(), detail: z.string() })
export type AlertText = z.infer<typeof AlertText>

/** A part of its job that the watch cannot do. The kinds are a metric's label. */
export const Degradation = AlertText.extend({
  kind: z.enum(['storage', 'checks', 'signing-key', 'server', 'channel', 'metrics']),
})
export type Degradation = z.infer<typeof Degradation>

export const WatchStatus = z.object({
  intervalMs: z.number(),
  isOffline: z.boolean(),
  servers: z.array(WatchedServer),
  homeservers: z.array(WatchedHomeserver),
  degradations: z.array(Degradation),
  /** Set while a server that is up rejects the requests that Fedlens signs. */
  rejection: AlertText.nullable(),
  /** When the last good round ended: every check that was due was made, and the watch was healthy. */
  goodRoundAt: z.number().nullable(),
})
export type WatchStatus = z.infer<typeof WatchStatus>

const WatchEvent = z.enum([
  'down',
  'secondary',
  'recovered',
  'impaired',
  'repaired',
  'certificate',
  'offline',
  'online',
  'degraded',
  'restored',
  'rejected',
  'accepted',
  'unreadable',
  'readable',
  'cut-off',
  'reconnected',
  'not-sending',
  'sending',
  'inbound-lag',
  'inbound-caught-up',
  'held-back',
  'stalled',
  'caught-up',
])
type WatchEvent = z.infer<typeof WatchEvent>

/** Each event that begins a problem, with the event that ends it. */
const ENDINGS = new Map<string, WatchEvent>([
  ['down', 'recovered'],
  ['secondary', 'recovered'],
  ['impaired', 'repaired'],
  ['offline', 'online'],
  ['degraded', 'restored'],
  ['rejected', 'accepted'],
  ['unreadable', 'readable'],
  ['cut-off', 'reconnected'],
  ['not-sending', 'sending'],
  ['inbound-lag', 'inbound-caught-up'],
  ['held-back', 'caught-up'],
  ['stalled', 'caught-up'],
])

/** One change. `message` contains no text from a remote server; `detail` may. */
export const WatchAlert = z.object({
  event: WatchEvent,
  at: z.number(),
  /** Null where it is about this computer, or the watch itself. */
  server: z.string().nullable(),
  message: z.string(),
  cause: StoredCode.nullable(),
  detail: z.string(),
  retry: Retry.nullable(),
  /** Only where it is about a homeserver, which is then the `server`: the other servers that it concerns. */
  destinations: z.array(z.string()).optional(),
  /** The next step for a homeserver's problem. The command's output and its channels have it in `detail` instead. */
  next: Action.nullish(),
})
export type WatchAlert = z.infer<typeof WatchAlert>

export function isRecovery(event: WatchAlert['event']): boolean {
  return [...ENDINGS.values()].includes(event)
}

/** Identifies what an alert is about. On screen, a later alert replaces one with the same key. */
export function alertKeyOf({
  event,
  server,
  destinations,
}: Pick<WatchAlert, 'server' | 'destinations'> & { event: string }): string {
  const ending = ENDINGS.get(event) ?? event
  if (server !== null && destinations === undefined) return server
  return JSON.stringify([server, ending, ending === 'caught-up' ? destinations : null])
}

/** Whether the watch can do all of its job. A server that is down does not count against it. */
export function isHealthy({
  degradations,
  isOffline,
  homeservers,
}: Pick<WatchStatus, 'degradations' | 'isOffline' | 'homeservers'>): boolean {
  return degradations.length === 0 && !isOffline && homeservers.every(({ unreadable }) => unreadable === null)
}

export function acceptsMessages(state: WatchState): boolean {
  return state === 'up' || state === 'impaired'
}

/** Whether the problem is this computer's network, for which the watch gives a single `offline` alert. */
export function isOfflineProblem(problem: WatchProblem | null): boolean {
  return hasTrait(problem?.cause, 'cuts-off-this-computer')
}
