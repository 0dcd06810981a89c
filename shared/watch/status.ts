import { z } from 'zod'
import { DAY_MS } from '../basics/time.ts'
import { Action } from '../findings/action.ts'
import { StoredCode, hasTrait } from '../findings/codes.ts'
import { Retry } from '../history/schedule.ts'
import { WatchedHomeserver } from './homeserver.ts'

/** `impaired` takes messages but fails a deep examination. `initial` and `secondary` are WEP 106's phases of one that is down. */
export const WatchState = z.enum(['pending', 'up', 'impaired', 'initial', 'secondary'])
export type WatchState = z.infer<typeof WatchState>

export const Problem = z.object({ cause: StoredCode, detail: z.string() })
export type Problem = z.infer<typeof Problem>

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
  failure: Problem.nullable(),
  /** The root cause, while it is `impaired`. */
  impairment: Problem.nullable(),
  /** The first warning of its last deep examination, while it is `up`. */
  warning: Problem.nullable(),
  /** Trouble on this computer that kept the last check from saying anything. */
  localTrouble: Problem.nullable(),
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

export function isGoodNews(event: WatchAlert['event']): boolean {
  return ['recovered', 'repaired', 'online', 'readable', 'reconnected', 'caught-up'].includes(event)
}

/** What an alert is about. A later one about the same thing overtakes it. */
export function subjectOf({
  event,
  server,
  destinations,
}: Pick<WatchAlert, 'server' | 'destinations'> & { event: string }): string {
  const isOfDestinations = ['held-back', 'stalled', 'caught-up'].includes(event)
  return JSON.stringify([server, destinations !== undefined, isOfDestinations ? destinations : null])
}

export function takesMessages(state: WatchState): boolean {
  return state === 'up' || state === 'impaired'
}

/** Whether this is trouble with the network, for which the watch gives its one `offline` alert. */
export function cutsOff(trouble: Problem | null): boolean {
  return hasTrait(trouble?.cause, 'cuts-off-this-computer')
}
