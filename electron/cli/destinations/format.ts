import { plural } from '../../../shared/basics/text.ts'
import { formatRelative, SECOND_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus, formatWait, QUEUE_ADVICE, queueWaitMs } from '../../../shared/homeserver/catch-up.ts'
import {
  formatInterval,
  isFailing,
  NEVER_LABEL,
  nextAttemptAt,
  stateOf,
  type Backoff,
  type Destination,
  type ListedDestination,
} from '../../../shared/homeserver/destination.ts'
import { styled, type TerminalText } from '../output.ts'

const COLOURS = { healthy: 'green', 'backing-off': 'red', due: 'yellow' } as const

export const BACKOFF_HEADINGS = ['State', 'Failing since', 'Interval', 'Next attempt']

/** A destination as `--json` prints it. */
export function destinationJson(destination: ListedDestination, now: number) {
  const { server, failingSince, lastFailureAt, retryIntervalMs, position } = destination
  const state = stateOf(destination, now)
  return {
    server,
    state,
    failingSince,
    lastFailureAt,
    retryIntervalMs,
    nextAttemptAt: nextAttemptAt(destination),
    position,
  }
}

/** The cells under `BACKOFF_HEADINGS`. A failure is in the past, whatever the homeserver's clock says. */
export function backoffCells(backoff: Backoff, now: number): TerminalText[] {
  const state = stateOf(backoff, now)
  const label = styled(COLOURS[state], state)
  if (!isFailing(backoff)) return [label]
  const next = nextAttemptAt(backoff)
  return [
    label,
    backoff.failingSince === null ? '' : formatRelative(Math.min(backoff.failingSince, now - SECOND_MS), now),
    next === null ? 'unlimited' : formatInterval(backoff.retryIntervalMs),
    next === null ? NEVER_LABEL : next > now ? formatRelative(next, now) : 'at the next event',
  ]
}

export function headings(...names: string[]): TerminalText[] {
  return names.map((name) => styled('dim', name))
}

/** What `--json` says of the sender's queue for one destination. */
export function queueJson(destination: Destination | null, now: number) {
  const waitMs = destination && queueWaitMs(destination, now)
  return { queued: waitMs !== null, waitMs }
}

/** One notice where any of these is waiting for its turn, and otherwise none. */
export function queueNotices(destinations: readonly Destination[], now: number): string[] {
  const queued = destinations.filter((destination) => catchUpStatus(destination) === 'queued')
  if (queued.length === 0) return []
  const longestMs = queued.reduce((most, destination) => Math.max(most, queueWaitMs(destination, now) ?? 0), 0)
  const wait = `${queued.length === 1 ? 'The' : 'The longest'} wait is ${formatWait(longestMs)}.`
  return [`Queued: ${plural(queued.length, 'destination')}. ${wait} ${QUEUE_ADVICE}`]
}
