import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { hasTrait } from '../../../../shared/findings/codes.ts'
import type { Attempt } from '../../../../shared/history/attempt.ts'
import { catchUpStatus, isOwedRooms, roomsOwedOf } from '../../../../shared/homeserver/catch-up.ts'
import type { Reach } from '../../../../shared/homeserver/reach.ts'
import { isFailing, nextAttemptAt, stateOf } from '../../../../shared/homeserver/state.ts'
import type { Destination } from '../../../../shared/homeserver/types.ts'
import type { Stuck } from '../../../../shared/watch/homeserver.ts'

/** What this computer got from a server. One that `refuses` is there, but takes no message. `untried` is this computer's lack. */
export type Heard = 'answers' | 'refuses' | 'silent' | 'untried'

export function heardIn({ outcome, cause }: Pick<Attempt, 'outcome' | 'cause'>, isConclusive: boolean): Heard {
  if (!isConclusive || cause === 'address.private') return 'untried'
  if (outcome === 'reachable') return 'answers'
  return hasTrait(cause, 'before-http') ? 'silent' : 'refuses'
}

/** Null for one that is simply down, or of which nothing could be learned. */
export type Answering = Pick<Stuck, 'obstacle' | 'withheld'> | null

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
  // The homeserver's question is a GET, which gets through where a message does not.
  if (heard === 'refuses') return null
  if (reach?.status === 'ok') return { obstacle: null }
  if (heard !== 'answers' || !reach) return null
  // The backoff is a fact of the admin API. A stall is told from a failure only by asking.
  if (reach.withheld) return kind === 'held-back' ? { obstacle: null, withheld: reach.withheld } : null
  if (reach.status === 'unknown') return { obstacle: null }
  return kind === 'held-back' ? { obstacle: { cause: reach.cause, detail: reach.detail } } : null
}

export function stuckOf(destination: Destination, kind: Stuck['kind'], answering: NonNullable<Answering>): Stuck {
  const { server, position } = destination
  return {
    server,
    kind,
    isTracked: position !== null,
    roomsOwed: roomsOwedOf(destination),
    nextAttemptAt: nextAttemptAt(destination),
    ...answering,
  }
}
