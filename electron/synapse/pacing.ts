import type { Schedule } from '../../shared/history/schedule.ts'
import { DAY_MS, SECOND_MS } from '../../shared/basics/time.ts'
import { nextSchedule, resultOfRefusal, type Result } from '../backoff/engine.ts'
import { synapsePolicy, type Random } from '../backoff/policy.ts'
import { weaveBackoffMs } from '../backoff/stated-wait.ts'
import { AdminError } from './admin-error.ts'
import type { Exchange, Reply } from './exchange.ts'

/** For a 429 that states no wait. Someone is waiting for the result, so it starts at seconds. */
const POLICY = synapsePolicy({ minMs: 2 * SECOND_MS, multiplier: 2, maxMs: DAY_MS })
const SHORTEST_PAUSE_MS = 250
const MAX_PAUSES = 20

export interface Pacing {
  now(): number
  random: Random
  /** The schedule of one origin. It outlives the process, so running a command again does not cut a wait short. */
  schedule(origin: string): Schedule | null
  setSchedule(origin: string, schedule: Schedule | null): void
  /** Tells the user, and resolves at that time. Rejects with the reason of `stop`. */
  pauseUntil(at: number, stop?: AbortSignal): Promise<void>
}

/** Null for a reply that asks for no pause. */
function pauseAskedBy(reply: Reply, now: number): Result | null {
  const result = resultOfRefusal(reply, now)
  return result.kind === 'stated-wait' || reply.status === 429 ? result : null
}

/** Halts every request while the homeserver asks for a pause, then repeats those that it refused. */
export function paced(exchange: Exchange, pacing: Pacing): Exchange {
  return async (request) => {
    const { origin } = request.url
    const resumesAt = () => pacing.schedule(origin)?.nextAttemptAt ?? 0

    for (let pauses = 0; pauses <= MAX_PAUSES; pauses++) {
      while (resumesAt() > pacing.now()) await pacing.pauseUntil(resumesAt(), request.stop)
      const reply = await exchange(request)
      const now = pacing.now()
      const pause = pauseAskedBy(reply, now)
      const previous = pacing.schedule(origin)
      const result = pause ?? { kind: 'success', floorMs: weaveBackoffMs(reply.headers) }
      const { schedule } = nextSchedule(previous, result, { now, random: pacing.random, policy: POLICY })
      if (schedule) schedule.nextAttemptAt = Math.max(schedule.nextAttemptAt, now + SHORTEST_PAUSE_MS, resumesAt())
      // A reply that was already on its way must not end the pause that another one began.
      if (schedule ?? (previous && previous.nextAttemptAt <= now)) pacing.setSchedule(origin, schedule)
      if (!pause) return reply
    }
    throw new AdminError('overloaded', `${origin} asked for a pause ${MAX_PAUSES} times in a row. Try again later.`)
  }
}
