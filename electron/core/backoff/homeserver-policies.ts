import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { SynapseSettings } from '../../../shared/simulator/synapse-settings.ts'
import { assertGeometric } from './geometric.ts'
import { jitter, synapsePolicy, type Policy } from './policy.ts'

const DENDRITE_FAILURES_BEFORE_GIVING_UP = 16

/** A homeserver backs off from the first failure: it grants no retry at a normal interval. */
function withoutGrace(policy: Omit<Policy, 'normalMs'>): Policy {
  return { ...policy, normalMs: policy.firstMs }
}

/** Synapse as it treats its own destinations. Settings that would not back off are refused. */
export function synapseSenderPolicy(settings: SynapseSettings): Policy {
  assertGeometric(settings)
  return withoutGrace(synapsePolicy(settings))
}

/** 2^n seconds with jitter. Having given up, it waits until it hears from the server. */
export const DENDRITE_POLICY = withoutGrace({
  firstMs: 2 * SECOND_MS,
  maxMs: Infinity,
  grow: (_lastMs, failures, random) =>
    failures >= DENDRITE_FAILURES_BEFORE_GIVING_UP ? Infinity : 2 ** failures * SECOND_MS * jitter(random),
})

/** 180 n² seconds, up to a day. */
export const CONDUWUIT_POLICY = withoutGrace({
  firstMs: 180 * SECOND_MS,
  maxMs: DAY_MS,
  grow: (_lastMs, failures) => 180 * failures ** 2 * SECOND_MS,
})

/** conduwuit's curve, after one quick retry. */
export const TUWUNEL_POLICY = withoutGrace({ ...CONDUWUIT_POLICY, firstMs: 15 * SECOND_MS })
