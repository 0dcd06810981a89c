import { z } from 'zod'
import { DAY_MS, formatDuration } from '../basics/time.ts'

/** The homeserver's backoff from one destination. An interval of 0 is none. */
export const Backoff = z.object({
  failingSince: z.number().nullable(),
  lastFailureAt: z.number().nullable(),
  retryIntervalMs: z.number(),
})
export type Backoff = z.infer<typeof Backoff>

/** A row of the admin API. `position` is the stream ordering of the last event delivered, where that is tracked. */
export const ListedDestination = Backoff.extend({ server: z.string(), position: z.number().nullable() })
export type ListedDestination = z.infer<typeof ListedDestination>

export const RoomCount = z.object({
  rooms: z.int(),
  roomsOwed: z.int(),
  countedAt: z.number(),
  /** The position that the rooms were compared with, and whether the destination was failing then. */
  position: z.number().nullable(),
  wasFailing: z.boolean(),
  /** Since when it has had undelivered rooms at this position, with no backoff. */
  unmovedSince: z.number().nullable(),
  /** When its backoff was cleared, as long as nothing has been delivered since. */
  clearedAt: z.number().nullish(),
  /** When a wait was last seen to end, in a delivery or a new failure, and when that wait began. */
  woken: z.object({ at: z.number(), since: z.number() }).nullish(),
  /** While it may be waiting for the sender's wake-up: when its turn is expected, and when it is overdue. */
  turnAt: z.number().nullish(),
  turnBy: z.number().nullish(),
})
export type RoomCount = z.infer<typeof RoomCount>

/** `count` is null until its rooms have been fetched. */
export const Destination = ListedDestination.extend({ count: RoomCount.nullable() })
export type Destination = z.infer<typeof Destination>

export const BackoffChange = Backoff.extend({ at: z.number() })
export type BackoffChange = z.infer<typeof BackoffChange>

export const BacklogSample = z.object({ at: z.number(), roomsOwed: z.int() })
export type BacklogSample = z.infer<typeof BacklogSample>

export const TotalsSample = BacklogSample.extend({ failing: z.int() })
export type TotalsSample = z.infer<typeof TotalsSample>

export const DestinationRoom = z.object({ roomId: z.string(), name: z.string().nullable(), owed: z.boolean() })
export type DestinationRoom = z.infer<typeof DestinationRoom>

export const ListedRoom = z.object({ roomId: z.string(), name: z.string().nullable(), members: z.number().nullable() })
export type ListedRoom = z.infer<typeof ListedRoom>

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

export function isNeverRetried(intervalMs: number): boolean {
  return intervalMs >= NEVER_MS
}

/** Null where there is no backoff, or no end to it. */
export function nextAttemptAt(backoff: Backoff): number | null {
  if (!isFailing(backoff) || isNeverRetried(backoff.retryIntervalMs)) return null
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
  return isNeverRetried(intervalMs) ? NEVER_LABEL : formatDuration(intervalMs)
}

/**
 * Whether a row of Synapse's destinations is an address that `between --yes` had it try, as `destinationAt` spells
 * it: IPv4 as one number, or IPv6 in full with a dotted end. Synapse never deletes a row. A server whose name is an
 * address does not spell it so.
 */
export const isAddressRow = (destination: string) =>
  /^(?:\d+|\[(?:[0-9a-f]+:){6}\d+\.\d+\.\d+\.\d+\]):\d+$/.test(destination)
