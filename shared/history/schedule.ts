import { z } from 'zod'

export const RetrySource = z.enum(['hint', 'grace', 'policy', 'retry-after', 'retry_after_ms', 'weave-backoff'])
export type RetrySource = z.infer<typeof RetrySource>

/** When a destination is next tried, and where that time came from. */
export const Retry = z.object({
  intervalMs: z.number().nonnegative(),
  nextAttemptAt: z.number(),
  /** Failures in a row. 0 is a healthy server that asked for a pause. */
  failures: z.int().nonnegative(),
  source: RetrySource,
})
export type Retry = z.infer<typeof Retry>

export const Schedule = Retry.extend({
  failingSince: z.number().nullable(),
  /** The end of a wait that the server itself stated. */
  statedUntil: z.number().nullable(),
  /** Whether the one "Retry now" of the initial phase is spent. */
  manualRetryUsed: z.boolean(),
  /** Only after an unconfirmed failure: the interval that confirmed ones had reached, or 0 if there were none. */
  confirmedIntervalMs: z.number().nonnegative().optional(),
})
export type Schedule = z.infer<typeof Schedule>

/** Where the time of a next attempt came from, in words. */
export const RETRY_SOURCES: Record<RetrySource, string> = {
  hint: "the room's retry hint",
  grace: 'one retry at the normal interval',
  policy: 'the backoff policy',
  'retry-after': "the server's Retry-After header",
  retry_after_ms: "the server's retry_after_ms",
  'weave-backoff': "the server's X-Weave-Backoff header",
}
