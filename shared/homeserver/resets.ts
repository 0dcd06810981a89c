import { z } from 'zod'
import { formatCount, plural, sentences } from '../basics/text.ts'
import { HOUR_MS, SECOND_MS } from '../basics/time.ts'
import { catchUpStatus, describeCatchUp } from './catch-up.ts'
import { isFailing, type Destination } from './destination.ts'

export const ResetOutcome = z.enum([
  'following',
  'recovered',
  'failed-again',
  'quiet',
  'nothing-to-reset',
  'unknown-destination',
])
export type ResetOutcome = z.infer<typeof ResetOutcome>

export const Reset = z.object({
  id: z.int(),
  server: z.string(),
  at: z.number(),
  /** The interval that it cleared, and the position at that time. */
  retryIntervalMs: z.number(),
  position: z.number().nullable(),
  outcome: ResetOutcome,
})
export type Reset = z.infer<typeof Reset>

const FOLLOW_MS = 30 * SECOND_MS
/** With nothing undelivered, the homeserver has little reason to send a request. */
const FOLLOW_IDLE_MS = 3 * SECOND_MS

/**
 * How long a reset counts as recent. Synapse can take 20 minutes to give up on a request, so a quiet one may yet turn out to
 * have failed. An older one says nothing about the sender's queue.
 */
export const RESET_MEMORY_MS = HOUR_MS

const RESET_LABELS: Record<ResetOutcome, string> = {
  following: 'Waiting for a result',
  recovered: 'Recovered',
  'failed-again': 'Failed again',
  quiet: 'No result seen yet',
  'nothing-to-reset': 'Nothing to reset',
  'unknown-destination': 'Not a destination',
}

/** Whether the homeserver cleared a backoff for it. */
export const wasMade = ({ outcome }: Reset) => outcome !== 'nothing-to-reset' && outcome !== 'unknown-destination'

/** Whether the reset is recent and has this outcome. */
export function isRecentOutcome(outcome: ResetOutcome, reset: Reset | undefined, now: number): boolean {
  return reset?.outcome === outcome && now - reset.at < RESET_MEMORY_MS
}

/** What became of a reset. The reset itself clears the backoff, so only a delivery shows a recovery. */
export function resetOutcome(reset: Reset, destination: Destination, now: number): ResetOutcome {
  if (isFailing(destination)) return 'failed-again'
  if ((destination.position ?? -1) > (reset.position ?? -1)) return 'recovered'
  const isIdle = destination.position === null || destination.count?.roomsOwed === 0
  return now - reset.at < (isIdle ? FOLLOW_IDLE_MS : FOLLOW_MS) ? 'following' : 'quiet'
}

/** Whether a reset has no result because its destination is waiting for its turn. */
export function isQueuedReset({ outcome, at }: Reset, destination: Destination | null | undefined): boolean {
  if (!destination || (outcome !== 'following' && outcome !== 'quiet')) return false
  return catchUpStatus(destination) === 'queued' && at >= (destination.count?.clearedAt ?? at)
}

/** What became of a reset, or how long it is likely to wait. */
export function describeReset(reset: Reset, destination: Destination | null | undefined, now: number): string {
  return destination && isQueuedReset(reset, destination)
    ? describeCatchUp(destination, now)
    : RESET_LABELS[reset.outcome]
}

/** "Recovered: 3. Failed again: 1." */
export function tallyResets(resets: readonly Reset[]): string {
  return Object.entries(RESET_LABELS)
    .map(([outcome, label]) => ({ label, count: resets.filter((reset) => reset.outcome === outcome).length }))
    .filter(({ count }) => count > 0)
    .map(({ label, count }) => `${label}: ${formatCount(count)}.`)
    .join(' ')
}

/** How a run of resets ended, where `total` were asked for. */
export function summariseResetRun(resets: readonly Reset[], total: number): string {
  const cleared = resets.filter(({ outcome }) => outcome === 'following').length
  return sentences(
    `Reset ${plural(cleared, 'destination')}.`,
    cleared < resets.length && `${formatCount(resets.length - cleared)} had nothing to reset.`,
    resets.length < total && `Stopped with ${formatCount(total - resets.length)} left.`,
  )
}
