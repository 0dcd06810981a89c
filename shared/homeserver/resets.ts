import { SECOND_MS } from '../time.ts'
import { isFailing } from './state.ts'
import type { Destination, Reset, ResetOutcome } from './types.ts'

const FOLLOW_MS = 30 * SECOND_MS
/** With no room owed, the homeserver has little reason to call. */
const FOLLOW_IDLE_MS = 3 * SECOND_MS

export const RESET_LABELS: Record<ResetOutcome, string> = {
  following: 'Reset, following',
  recovered: 'Recovered',
  'failed-again': 'Failed again',
  quiet: 'Reset, no attempt seen yet',
  'nothing-to-reset': 'Nothing to reset',
  'unknown-destination': 'Unknown destination',
}

/** What became of a reset. The reset itself clears the backoff, so only a delivery shows a recovery. */
export function resetOutcome(reset: Reset, destination: Destination, now: number): ResetOutcome {
  if (isFailing(destination)) return 'failed-again'
  if ((destination.position ?? -1) > (reset.position ?? -1)) return 'recovered'
  const isIdle = destination.position === null || destination.count?.roomsOwed === 0
  return now - reset.at < (isIdle ? FOLLOW_IDLE_MS : FOLLOW_MS) ? 'following' : 'quiet'
}
