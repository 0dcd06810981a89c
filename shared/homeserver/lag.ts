import { z } from 'zod'
import { FedlensError } from '../basics/errors.ts'
import { MINUTE_MS } from '../basics/time.ts'

/** One reading of Synapse's own metrics. A value is null where no process reports it. */
export const LagSample = z.object({
  at: z.number(),
  /** How long the oldest event from another server has waited to be processed, and how many wait. */
  inboundLagMs: z.number().nullable(),
  stagedEvents: z.number().nullable(),
  /** How many stored events the slowest federation sender has not processed. */
  senderLagEvents: z.number().nullable(),
})
export type LagSample = z.infer<typeof LagSample>

/** A federation sender normally processes an event at once. This allows for a busy server. */
export const MAX_SENDER_DELAY_MS = MINUTE_MS
export const MAX_INBOUND_LAG_MS = 5 * MINUTE_MS
/** Far enough below the limit that a lag near it gives one alert, and not many. */
const INBOUND_LAG_OVER_MS = MINUTE_MS

export function isInboundLagging(lagMs: number | null, wasLagging: boolean): boolean | null {
  return lagMs === null ? null : lagMs > (wasLagging ? INBOUND_LAG_OVER_MS : MAX_INBOUND_LAG_MS)
}

const METRICS_PATH = '/_synapse/metrics'
export const EXAMPLE_METRICS_URL = `http://localhost:9000${METRICS_PATH}`

/** The URL of one process's metrics. A bare host and port gets Synapse's path. The error does not quote the text. */
export function readMetricsUrl(text: string): string {
  const address = /^[^/]+:\d+(\/|$)/.test(text.trim()) ? `http://${text.trim()}` : text.trim()
  const url = URL.canParse(address) ? new URL(address) : null
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password)
    throw new FedlensError(
      'invalid-input',
      `That is not the address of Synapse's metrics. Give a URL such as ${EXAMPLE_METRICS_URL}, with no user name or password in it.`,
    )
  if (url.pathname === '/') url.pathname = METRICS_PATH
  return url.href
}
