import { SYNAPSE_DEFAULTS } from './synapse-settings.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../basics/time.ts'

/** How long a simulation follows the servers: from the end of the outage, or from the join. */
export const HORIZON_MS = 7 * DAY_MS

/** The range of each input. The window, the command line and the API all check against it. */
export const LIMITS = {
  seed: { min: 0, max: 2 ** 31 - 1 },
  servers: { min: 1, max: 50_000 },
  messagesPerDay: { min: 0.1, max: 100 },
  concurrency: { min: 1, max: 100_000 },
  outageMs: { min: SECOND_MS, max: 30 * DAY_MS },
  resetAfterMs: { min: 0, max: HORIZON_MS },
  timeoutMs: { min: 1, max: 10 * MINUTE_MS },
  intervalMs: { min: SECOND_MS, max: 365 * DAY_MS },
  /** A multiplier up to 1 is in range, so that it is refused with the reason. */
  multiplier: { min: 0, max: 1000 },
} as const

export const OUTAGE_DEFAULTS = {
  seed: 1,
  servers: 1000,
  outageMs: 2 * DAY_MS,
  messagesPerDay: 4,
  resetShare: 0.5,
  resetAfterMs: HOUR_MS,
  periodicWakeUp: true,
  synapse: SYNAPSE_DEFAULTS,
}

export const JOIN_DEFAULTS = {
  seed: 1,
  servers: 10_000,
  deadShare: 0.4,
  concurrency: 100,
  timeoutMs: 10 * SECOND_MS,
  messagesPerDay: 24,
  sweepId: null,
  assumeHints: false,
  synapse: SYNAPSE_DEFAULTS,
}

/** conduwuit's sender clears a backoff only when one of its own transactions succeeds. */
export const IGNORES_WAKE = 'conduwuit'

export const POLICY_LABELS = { synapse: 'Synapse', dendrite: 'Dendrite', conduwuit: 'conduwuit', tuwunel: 'Tuwunel' }
export const REMEDY_LABELS = { none: 'Do nothing', reset: 'Ask for resets', wake: 'Wake them' }
