import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { SYNAPSE_DEFAULTS, type SynapseSettings } from '../../../shared/simulator/synapse-settings.ts'

/** A number in [0, 1). */
export type Random = () => number

export interface Policy {
  /** The pace of a healthy destination, and the one retry that a first network failure gets. */
  normalMs: number
  firstMs: number
  maxMs: number
  /** The interval that follows `lastMs` at the nth failure in a row, before the cap. */
  grow(lastMs: number, failures: number, random: Random): number
}

/** U(0.8, 1.4), which keeps servers that failed together from retrying together. */
export function jitter(random: Random): number {
  return 0.8 + 0.6 * random()
}

export function synapsePolicy({ minMs, multiplier, maxMs }: SynapseSettings): Policy {
  return {
    normalMs: 5 * MINUTE_MS,
    firstMs: minMs,
    maxMs,
    grow: (lastMs, _failures, random) => lastMs * multiplier * jitter(random),
  }
}

export const DEFAULT_POLICY = synapsePolicy(SYNAPSE_DEFAULTS)
