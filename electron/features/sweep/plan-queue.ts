import type { Schedule } from '../../../shared/history/schedule.ts'
import type { SweepOrder, SweepTarget } from '../../../shared/sweep/sweep.ts'
import { inHintOrder, mayAttempt } from '../../core/backoff/schedule.ts'
import type { QueueEntry } from '../../core/store/sweeps.ts'

export interface PlanOptions {
  order: SweepOrder
  scheduleOf: (server: string) => Schedule | null
  now: number
  ignoreBackoff: boolean
}

/** The queue for these targets. Of a server that is named twice, the first mention counts. */
export function planQueue(
  targets: readonly SweepTarget[],
  { order, scheduleOf, now, ignoreBackoff }: PlanOptions,
): QueueEntry[] {
  const entries = new Map<string, QueueEntry>()
  for (const { server, hintMs } of targets) {
    if (entries.has(server)) continue
    const schedule = scheduleOf(server)
    const deferred = !mayAttempt(schedule, now, ignoreBackoff)
    entries.set(server, { server, hintMs, order: 0, listed: entries.size, schedule, deferred })
  }
  const listed = [...entries.values()]
  return numbered(order === 'hints' ? inHintOrder(listed) : listed)
}

/** The same servers from the same starting schedules, in the input's order and with no hints. */
export function withoutHints(queue: readonly QueueEntry[]): QueueEntry[] {
  return numbered(queue.map((entry) => ({ ...entry, hintMs: 0 })).sort((a, b) => a.listed - b.listed))
}

function numbered(queue: QueueEntry[]): QueueEntry[] {
  queue.forEach((entry, order) => (entry.order = order))
  return queue
}
