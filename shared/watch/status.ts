import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { DAY_MS } from '../basics/time.ts'
import { Action } from '../findings/action.ts'
import { hasTrait, StoredCode } from '../findings/codes.ts'
import { Retry } from '../history/schedule.ts'

/** What came of asking a homeserver to reach a few servers. Those whose answers told nothing are in neither list. */
export const OutboundHealth = z.object({
  status: z.enum(['ok', 'broken', 'unknown']),
  reached: z.array(z.string()),
  failed: z.array(z.string()),
  /** Whether those that it failed at answer this computer. */
  answerHere: z.boolean(),
  cause: StoredCode.nullable(),
  /** Why it is broken, or why it was not tested. */
  detail: z.string(),
})
export type OutboundHealth = z.infer<typeof OutboundHealth>

/** A destination that answers, and is owed rooms that are not on their way. */
export const StuckDestination = z.object({
  server: z.string(),
  kind: z.enum(['held-back', 'stalled']),
  roomsOwed: z.int(),
  /** Synapse catches a destination up only if it has delivered to it before. */
  isTracked: z.boolean(),
  /** When the homeserver would try it again by itself. Null where it has no backoff, or no end to one. */
  nextAttemptAt: z.number().nullable(),
  /** Why the homeserver does not get through, where only this computer does. */
  obstacle: z.object({ cause: StoredCode.nullable(), detail: z.string() }).nullable(),
  /** Why the homeserver was not asked to reach it. */
  withheld: z.string().optional(),
})
export type StuckDestination = z.infer<typeof StuckDestination>

/** Each has another remedy. */
export type StuckReason = StuckDestination['kind'] | 'beyond-reach'
export const stuckReasonOf = ({ kind, obstacle }: StuckDestination): StuckReason => (obstacle ? 'beyond-reach' : kind)

export const WatchedHomeserver = z.object({
  id: z.int(),
  realm: Realm,
  server: z.string(),
  isOn: z.boolean(),
  checkedAt: z.number().nullable(),
  /** When its list of destinations was last read whole, in this run. */
  readAt: z.number().nullable(),
  /** Why its admin API cannot be read. Nothing below is known meanwhile. */
  unreadable: z.string().nullable(),
  /** Null until it has been asked, and a failure seen twice. */
  wayOut: OutboundHealth.nullable(),
  stuck: z.array(StuckDestination),
  /** `untried` are those that may turn out to be stuck, once they have been counted and tried. */
  totals: z.object({ destinations: z.int(), failing: z.int(), roomsOwed: z.int(), untried: z.int() }).nullable(),
})
export type WatchedHomeserver = z.infer<typeof WatchedHomeserver>

/** `impaired` takes messages but fails a deep examination. `initial` and `secondary` are WEP 106's phases of one that is down. */
export const WatchState = z.enum(['pending', 'up', 'impaired', 'initial', 'secondary'])
export type WatchState = z.infer<typeof WatchState>

export const WatchProblem = z.object({ cause: StoredCode, detail: z.string() })
export type WatchProblem = z.infer<typeof WatchProblem>

/** Uptime looks this far back from the last check. */
export const UPTIME_PERIOD_MS = 7 * DAY_MS

/** The share of the watched time in which a server took messages. Time not watched, or offline, is no part of it. */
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
  failure: WatchProblem.nullable(),
  /** The root cause, while it is `impaired`. */
  impairment: WatchProblem.nullable(),
  /** The first warning of its last deep examination, while it is `up`. */
  warning: WatchProblem.nullable(),
  /** Trouble on this computer that kept the last check from saying anything. */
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

export const WatchStatus = z.object({
  intervalMs: z.number(),
  isOffline: z.boolean(),
  servers: z.array(WatchedServer),
  homeservers: z.array(WatchedHomeserver),
})
export type WatchStatus = z.infer<typeof WatchStatus>

/** The events about a homeserver: a trouble, and then its end. */
const HOMESERVER_EVENTS = [
  'unreadable',
  'readable',
  'cut-off',
  'reconnected',
  'held-back',
  'stalled',
  'caught-up',
] as const

/** One change. `message` holds none of a remote server's words; `detail` may. */
export const WatchAlert = z.object({
  event: z.enum([
    'down',
    'secondary',
    'recovered',
    'impaired',
    'repaired',
    'certificate',
    'offline',
    'online',
    ...HOMESERVER_EVENTS,
  ]),
  at: z.number(),
  /** Null where it is about this computer. */
  server: z.string().nullable(),
  message: z.string(),
  cause: StoredCode.nullable(),
  detail: z.string(),
  retry: Retry.nullable(),
  /** Only where it is about a homeserver, which is then the `server`: the other servers that it concerns. */
  destinations: z.array(z.string()).optional(),
  /** What settles a homeserver's trouble. A watch's output and its channels have a command in `detail` instead. */
  next: Action.nullish(),
})
export type WatchAlert = z.infer<typeof WatchAlert>

export function isRecovery(event: WatchAlert['event']): boolean {
  return ['recovered', 'repaired', 'online', 'readable', 'reconnected', 'caught-up'].includes(event)
}

/** What an alert is about. A later one about the same thing overtakes it. */
export function alertKeyOf({
  event,
  server,
  destinations,
}: Pick<WatchAlert, 'server' | 'destinations'> & { event: string }): string {
  const isOfDestinations = ['held-back', 'stalled', 'caught-up'].includes(event)
  return JSON.stringify([server, destinations !== undefined, isOfDestinations ? destinations : null])
}

export function acceptsMessages(state: WatchState): boolean {
  return state === 'up' || state === 'impaired'
}

/** Whether this is trouble with the network, for which the watch gives its one `offline` alert. */
export function isOfflineProblem(trouble: WatchProblem | null): boolean {
  return hasTrait(trouble?.cause, 'cuts-off-this-computer')
}
