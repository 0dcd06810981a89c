import { DAY_MS, formatDuration } from '../basics/time.ts'
import type { Backoff } from './types.ts'

export const DESTINATION_STATES = ['backing-off', 'due', 'healthy'] as const
export type DestinationState = (typeof DESTINATION_STATES)[number]

export const STATE_LABELS: Record<DestinationState, string> = {
  'backing-off': 'Backing off',
  due: 'Due for a retry',
  healthy: 'Healthy',
}

export const NEVER_LABEL = 'Never, until reset'

/** Synapse once let an interval grow up to 2^62 ms. No one waits out anything past a century. */
const NEVER_MS = 36_500 * DAY_MS

export function isFailing(backoff: Backoff): boolean {
  return backoff.retryIntervalMs > 0
}

/** A destination's backoff, without the rest of its row. */
export function backoffIn({ failingSince, lastFailureAt, retryIntervalMs }: Backoff): Backoff {
  return { failingSince, lastFailureAt, retryIntervalMs }
}

export function isNever(intervalMs: number): boolean {
  return intervalMs >= NEVER_MS
}

/** Null where there is no backoff, or no end to it. */
export function nextAttemptAt(backoff: Backoff): number | null {
  if (!isFailing(backoff) || isNever(backoff.retryIntervalMs)) return null
  return (backoff.lastFailureAt ?? 0) + backoff.retryIntervalMs
}

/** `due`: the wait is over, and the homeserver tries again as soon as it has something to send. */
export function stateOf(backoff: Backoff, now: number): DestinationState {
  if (!isFailing(backoff)) return 'healthy'
  return now < (nextAttemptAt(backoff) ?? Infinity) ? 'backing-off' : 'due'
}

export function countStates(destinations: readonly Backoff[], now: number): Record<DestinationState, number> {
  const counts = { 'backing-off': 0, due: 0, healthy: 0 }
  for (const destination of destinations) counts[stateOf(destination, now)]++
  return counts
}

export function formatInterval(intervalMs: number): string {
  return isNever(intervalMs) ? NEVER_LABEL : formatDuration(intervalMs)
}
