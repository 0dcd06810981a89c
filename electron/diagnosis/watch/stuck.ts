import { parseServerName } from '../../../shared/basics/server-name.ts'
import { catchUpStatus, isOwedRooms, roomsOwedOf } from '../../../shared/homeservers/catch-up.ts'
import type { Reach } from '../../../shared/homeservers/reach.ts'
import { isFailing, nextAttemptAt, stateOf } from '../../../shared/homeservers/state.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import type { Stuck } from '../../../shared/watch/homeserver.ts'

/** What this computer got from a server. `untried` is one that it may not or cannot connect to. */
export type Heard = 'answers' | 'silent' | 'untried'

/** Null for one that is simply down, or of which nothing could be learned. */
export type Answering = Pick<Stuck, 'obstacle'> | null

/** The way in which a destination would be stuck, if it turns out to answer. */
export function suspicionOf(destination: Destination): Stuck['kind'] | null {
  if (!isOwedRooms(destination) || !parseServerName(destination.server)) return null
  if (isFailing(destination)) return 'held-back'
  return catchUpStatus(destination) === 'stalled' ? 'stalled' : null
}

/** One that is due has no wait left for a reset to end. */
export const isSuspect = (destination: Destination, now: number) =>
  suspicionOf(destination) !== null && stateOf(destination, now) !== 'due'

/**
 * The homeserver has the last word. A destination that it cannot reach also looks stalled until Synapse gives up on
 * it, which takes up to 20 minutes, so that is never called a stall.
 */
export function judgeSuspect(kind: Stuck['kind'], heard: Heard, reach: Reach | undefined): Answering {
  if (reach?.status === 'ok') return { obstacle: null }
  if (heard !== 'answers' || !reach) return null
  if (reach.status === 'unknown') return { obstacle: null }
  return kind === 'held-back' ? { obstacle: { cause: reach.cause, detail: reach.detail } } : null
}

export function stuckOf(destination: Destination, kind: Stuck['kind'], { obstacle }: Pick<Stuck, 'obstacle'>): Stuck {
  const { server } = destination
  return { server, kind, roomsOwed: roomsOwedOf(destination), nextAttemptAt: nextAttemptAt(destination), obstacle }
}
