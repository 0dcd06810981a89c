import { formatCount, plural } from '../basics/text.ts'
import { catchUpStatus } from './catch-up.ts'
import { countStates, isNever, stateOf } from './state.ts'
import type { Backoff, Destination, WakePlan } from './types.ts'

/** Who a homeserver is backing off from, in a sentence. */
export function summarise(destinations: readonly Backoff[], now: number): string {
  const { 'backing-off': backingOff, due } = countStates(destinations, now)
  const all = plural(destinations.length, 'destination')
  const dueWords = `${due === 1 ? 'is' : 'are'} due for a retry`
  if (destinations.length === 0) return 'There are no destinations.'
  if (backingOff + due === 0) return `Not backing off from any of ${all}.`
  if (backingOff === 0) return `${formatCount(due)} of ${all} failed last time, and ${dueWords}.`
  const more = due > 0 ? `, and ${formatCount(due)} more ${dueWords}` : ''
  return `Backing off from ${formatCount(backingOff)} of ${all}${more}.`
}

function describeBackoff(destination: Destination, now: number): string {
  if (isNever(destination.retryIntervalMs)) return 'The homeserver will never try it again, until it is reset.'
  return {
    'backing-off': 'The homeserver is backing off from it.',
    due: 'It failed last time, and is tried again with the next event for it.',
    healthy: 'The homeserver is not backing off from it.',
  }[stateOf(destination, now)]
}

export function describeDestination(destination: Destination, now: number): string {
  const { rooms = 0, roomsOwed = 0 } = destination.count ?? {}
  const behind = `behind in ${formatCount(roomsOwed)} of ${plural(rooms, 'room')}`
  const catchUp = {
    untracked: '',
    uncounted: '',
    'caught-up': ' It is caught up.',
    waiting: ` It is ${behind}.`,
    queued: ` It is ${behind}, and waiting for its turn.`,
    'catching-up': ` It is still ${behind}.`,
    stalled: ` It is ${behind}, and stalled.`,
  }[catchUpStatus(destination)]
  return describeBackoff(destination, now) + catchUp
}

export function describeWake({ origin, destinations }: WakePlan): string {
  return (
    `A wake sends one empty transaction, signed as ${origin}, to ${destinations === 1 ? '' : 'each of '}${plural(destinations, 'destination')}. ` +
    'Those that accept it deliver what they held back, so expect a burst of incoming traffic.'
  )
}
