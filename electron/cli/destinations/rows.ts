import { formatRelative, SECOND_MS } from '../../../shared/basics/time.ts'
import { formatInterval, isFailing, NEVER_LABEL, nextAttemptAt, stateOf } from '../../../shared/homeserver/state.ts'
import type { Backoff, ListedDestination } from '../../../shared/homeserver/types.ts'
import { styled, type Text } from '../output.ts'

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
export function backoffCells(backoff: Backoff, now: number): Text[] {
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

export function headings(...names: string[]): Text[] {
  return names.map((name) => styled('dim', name))
}
