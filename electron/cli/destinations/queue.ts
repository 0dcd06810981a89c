import { plural } from '../../../shared/basics/text.ts'
import { catchUpStatus, formatWait, QUEUE_ADVICE, queueWaitMs } from '../../../shared/homeserver/catch-up.ts'
import { waitingSince } from '../../../shared/homeserver/queue.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { dueForCount } from '../../features/homeserver/count-queue.ts'
import { Counter } from '../../features/homeserver/counter.ts'
import type { Link } from '../../features/homeserver/link.ts'
import { pollAll, storedAll } from '../../features/homeserver/polls.ts'
import { tell } from '../output.ts'

/** This many destinations are counted within a few seconds. */
export const QUICK_COUNT = 500

/**
 * Whether a destination is queued shows in the others, which a command may not have looked at. This counts them where
 * that is quick, or where it would otherwise speak of a stall, and returns these destinations as they then stand.
 */
export async function withQueueKnown(link: Link, destinations: Destination[]): Promise<Destination[]> {
  const waiting = destinations.filter((destination) => waitingSince(destination) !== null)
  if (waiting.length === 0) return destinations
  const counted = new Set(destinations.map(({ server }) => server))
  const others = (await pollAll(link)).filter(({ server }) => !counted.has(server))
  const due = dueForCount(others, link.context.clock.now())
  if (due.length > QUICK_COUNT && waiting.some((destination) => catchUpStatus(destination) === 'stalled')) {
    tell(`Counting the rooms of ${plural(due.length, 'destination')}, to tell a queue from a stall.`)
  } else due.splice(QUICK_COUNT)
  await new Counter(link).count(due)

  const stored = new Map(storedAll(link).map((destination) => [destination.server, destination]))
  return destinations.map((destination) => {
    const { count } = destination
    const { turnAt, turnBy } = stored.get(destination.server)?.count ?? {}
    return { ...destination, count: count && { ...count, turnAt, turnBy } }
  })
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
  const whose = queued.length === 1 ? 'whose turn is' : 'with the last turn'
  return [`Queued: ${plural(queued.length, 'destination')}, ${whose} in ${formatWait(longestMs)}. ${QUEUE_ADVICE}`]
}
