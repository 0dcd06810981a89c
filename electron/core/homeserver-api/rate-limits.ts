import { createHash } from 'node:crypto'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { synapsePolicy, type Random } from '../backoff/policy.ts'
import { nextSchedule, resultOfRefusal, type BackoffResult } from '../backoff/schedule.ts'
import { weaveBackoffMs } from '../backoff/stated-wait.ts'
import { isTooManyRequests } from '../probe/responses.ts'
import { AdminError } from './admin-error.ts'
import type { HttpClient, ApiReply } from './http-client.ts'

/** For a 429 that states no wait. Someone is waiting for the result, so it starts at seconds. */
const POLICY = synapsePolicy({ minMs: 2 * SECOND_MS, multiplier: 2, maxMs: DAY_MS })
const SHORTEST_PAUSE_MS = 250
const MAX_PAUSES = 20

interface RateLimitPause {
  resumesAt: number
  /** The pause delays only logins, so a token would still work. */
  isLoginLimit: boolean
}

export interface RateLimitOptions {
  now(): number
  random: Random
  /** The schedule of an origin, or of logins there. It outlives the process, so a new command cuts no wait short. */
  schedule(scope: string): Schedule | null
  setSchedule(scope: string, schedule: Schedule | null): void
  /** Tells the user, and resolves when it is over. Rejects with the reason of `stop`. */
  waitOut(pause: RateLimitPause, stop?: AbortSignal): Promise<void>
}

/** Null for a reply that asks for no pause. */
function pauseAskedBy(reply: ApiReply, now: number): BackoffResult | null {
  const result = resultOfRefusal(reply, now)
  return result.kind === 'stated-wait' || isTooManyRequests(reply) ? result : null
}

/**
 * Synapse limits logins by address, by account and by an account's failures, and does not say which limit was met.
 * So each user has a schedule. The name is hashed, since it may be a password in the wrong field.
 */
function loginScope(origin: string, user: string): string {
  return `${origin} login ${createHash('sha256').update(user.toLowerCase()).digest('hex').slice(0, 4)}`
}

/** Notes a reply in one schedule. `pause` is null where it asks for none there. */
function updateSchedule(options: RateLimitOptions, scope: string, pause: BackoffResult | null, floorMs: number): void {
  const now = options.now()
  const previous = options.schedule(scope)
  const circumstances = { now, random: options.random, policy: POLICY }
  const { schedule } = nextSchedule(previous, pause ?? { kind: 'success', floorMs }, circumstances)
  const resumesAt = previous?.nextAttemptAt ?? 0
  if (schedule) schedule.nextAttemptAt = Math.max(schedule.nextAttemptAt, now + SHORTEST_PAUSE_MS, resumesAt)
  // A reply that was already on its way must not end the pause that another one began.
  if (schedule ?? (previous && resumesAt <= now)) options.setSchedule(scope, schedule)
}

/**
 * Halts every request while the homeserver asks for a pause, then repeats those that it refused.
 * A 429 to a login halts only that user's logins.
 */
export function obeyingRateLimits(http: HttpClient, options: RateLimitOptions): HttpClient {
  const resumesAt = (scope: string | null) => (scope === null ? 0 : (options.schedule(scope)?.nextAttemptAt ?? 0))

  return async (request) => {
    const { origin } = request.url
    const logins = request.loginOf === undefined ? null : loginScope(origin, request.loginOf)
    const nextPause = (): RateLimitPause => {
      const [all, login] = [resumesAt(origin), resumesAt(logins)]
      return { resumesAt: Math.max(all, login), isLoginLimit: login > all }
    }

    for (let pauses = 0; pauses <= MAX_PAUSES; pauses++) {
      for (let next = nextPause(); next.resumesAt > options.now(); next = nextPause())
        await options.waitOut(next, request.stop)
      const reply = await http(request)
      const pause = pauseAskedBy(reply, options.now())
      const isLoginLimit = logins !== null && isTooManyRequests(reply)
      if (logins !== null) updateSchedule(options, logins, isLoginLimit ? pause : null, 0)
      updateSchedule(options, origin, isLoginLimit ? null : pause, weaveBackoffMs(reply.headers))
      if (!pause) return reply
    }
    throw new AdminError('overloaded', `${origin} asked for a pause ${MAX_PAUSES} times in a row. Try again later.`)
  }
}
