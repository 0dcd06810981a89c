import type { RetrySource } from './schedule.ts'

/** Where the time of a next attempt came from, in words. */
export const RETRY_SOURCES: Record<RetrySource, string> = {
  hint: "the room's retry hint",
  grace: 'one retry at the normal interval',
  policy: 'the backoff policy',
  'retry-after': "the server's Retry-After header",
  retry_after_ms: "the server's retry_after_ms",
  'weave-backoff': "the server's X-Weave-Backoff header",
}
