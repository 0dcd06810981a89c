import { DAY_MS, MINUTE_MS } from '../basics/time.ts'

/** Synapse's three `federation.destination_*` settings. */
export interface SynapseSettings {
  minMs: number
  multiplier: number
  maxMs: number
}

export const SYNAPSE_DEFAULTS: SynapseSettings = { minMs: 10 * MINUTE_MS, multiplier: 2, maxMs: 7 * DAY_MS }
