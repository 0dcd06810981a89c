import { FedlensError } from '../../../shared/basics/errors.ts'
import { DAY_MS, formatDuration, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { SYNAPSE_DEFAULTS, type SynapseSettings } from '../../../shared/simulator/synapse-settings.ts'

/** A number in [0, 1). */
export type Random = () => number

/** A destination's failures in a row, up to and including the one at `failedAt`. */
interface FailureStreak {
  failures: number
  failingSince: number
  failedAt: number
  lastIntervalMs: number
}

export interface BackoffPolicy {
  /** The pace of a healthy destination, and the one retry that a first network failure gets. */
  normalMs: number
  firstMs: number
  maxMs: number
  /** The interval after a second or later failure, before the cap. */
  grow(streak: FailureStreak, random: Random): number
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
    grow: ({ lastIntervalMs }, random) => lastIntervalMs * multiplier * jitter(random),
  }
}

export const DEFAULT_POLICY = synapsePolicy(SYNAPSE_DEFAULTS)

/** A homeserver backs off from the first failure, with no retry at the normal interval. */
function withoutGrace(policy: Omit<BackoffPolicy, 'normalMs'>): BackoffPolicy {
  return { ...policy, normalMs: policy.firstMs }
}

/** Synapse as it treats its own destinations. Settings that would not back off are refused. */
export function synapseSenderPolicy(settings: SynapseSettings): BackoffPolicy {
  assertGeometric(settings)
  return withoutGrace(synapsePolicy(settings))
}

/** Dendrite's `send_max_retries`, which does not count the first attempt. */
const DENDRITE_MAX_RETRIES = 16

/** Dendrite's federationapi/statistics/statistics.go. After giving up, it waits for a request from the server. */
export const DENDRITE_POLICY = withoutGrace({
  firstMs: 2 * SECOND_MS,
  maxMs: Infinity,
  grow: ({ failures }, random) =>
    failures > DENDRITE_MAX_RETRIES ? Infinity : 2 ** failures * SECOND_MS * jitter(random),
})

/** The default `sender_timeout` of conduwuit and Tuwunel, which is also the unit of their backoff. */
const SENDER_TIMEOUT_MS = 3 * MINUTE_MS

/** conduwuit's src/service/sending/sender.rs. */
export const CONDUWUIT_POLICY = withoutGrace({
  firstMs: SENDER_TIMEOUT_MS,
  maxMs: DAY_MS,
  grow: ({ failures }) => SENDER_TIMEOUT_MS * failures ** 2,
})

/** Tuwunel's `sender_retry_grace`. */
const TUWUNEL_FIRST_MS = 15 * SECOND_MS

/**
 * Tuwunel 1.9's src/service/federation/peer.rs. It divides the clock into windows, and counts those from the first
 * failure to the last, whether or not anything failed in between.
 */
export const TUWUNEL_POLICY = withoutGrace({
  firstMs: TUWUNEL_FIRST_MS,
  maxMs: DAY_MS,
  grow({ failingSince, failedAt }) {
    const windows = Math.floor(failedAt / SENDER_TIMEOUT_MS) - Math.floor(failingSince / SENDER_TIMEOUT_MS) + 1
    return windows > 1 ? SENDER_TIMEOUT_MS * windows ** 2 : TUWUNEL_FIRST_MS
  },
})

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
