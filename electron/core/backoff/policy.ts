import { FedlensError } from '../../../shared/basics/errors.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { SYNAPSE_DEFAULTS, type SynapseSettings } from '../../../shared/simulator/synapse-settings.ts'

/** A number in [0, 1). */
export type Random = () => number

export interface BackoffPolicy {
  /** The pace of a healthy destination, and the one retry that a first network failure gets. */
  normalMs: number
  firstMs: number
  maxMs: number
  /** The interval that follows `lastMs` at the nth failure in a row, before the cap. */
  grow(lastMs: number, failures: number, random: Random): number
}

/** U(0.8, 1.4), which keeps servers that failed together from retrying together. */
function jitter(random: Random): number {
  return 0.8 + 0.6 * random()
}

export function synapsePolicy({ minMs, multiplier, maxMs }: SynapseSettings): BackoffPolicy {
  return {
    normalMs: 5 * MINUTE_MS,
    firstMs: minMs,
    maxMs,
    grow: (lastMs, _failures, random) => lastMs * multiplier * jitter(random),
  }
}

export const DEFAULT_POLICY = synapsePolicy(SYNAPSE_DEFAULTS)

const DENDRITE_FAILURES_BEFORE_GIVING_UP = 16

/** A homeserver backs off from the first failure, with no retry at the normal interval. */
function withoutGrace(policy: Omit<BackoffPolicy, 'normalMs'>): BackoffPolicy {
  return { ...policy, normalMs: policy.firstMs }
}

/** Synapse as it treats its own destinations. Settings that would not back off are refused. */
export function synapseSenderPolicy(settings: SynapseSettings): BackoffPolicy {
  assertGeometric(settings)
  return withoutGrace(synapsePolicy(settings))
}

/** 2^n seconds with jitter. After giving up, Dendrite waits for an inbound request from the server. */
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

const WHY =
  'MSC4136 forbids linear retries, because every server in a room would keep retrying a dead server at a constant rate.'

/** MSC4136: servers "MUST NOT retry linearly". */
function assertGeometric({ minMs, multiplier, maxMs }: SynapseSettings): void {
  if (!(minMs > 0))
    refuse('A first interval of 0 stays 0 however often it is multiplied.', 'Use a first interval above 0.')
  if (!(multiplier > 1)) {
    refuse(`A multiplier of ${multiplier} is a linear policy: the interval does not grow.`, 'Use a multiplier above 1.')
  }
  if (!(maxMs > minMs)) {
    refuse(
      `A longest interval of ${formatDuration(maxMs)} is a linear policy: the first interval is already ${formatDuration(minMs)}, so the interval cannot grow.`,
      'Make the longest interval longer than the first.',
    )
  }
}

function refuse(problem: string, nextStep: string): never {
  throw new FedlensError('invalid-input', `${problem} ${WHY} ${nextStep}`)
}
