import { Hono } from 'hono'
import { z } from 'zod'
import type { Clock } from '../../../../../shared/basics/clock.ts'
import { serverIn } from '../../../../../shared/basics/server-name.ts'
import { nextSchedule } from '../../../../core/backoff/engine.ts'
import type { Policy, Random } from '../../../../core/backoff/policy.ts'
import type { MemoryStore } from '../../../../core/sender/memory-store.ts'
import { answerErrand, type Reach } from '../way-out.ts'
import type { Accounts } from './accounts.ts'

export interface ErrandParts {
  accounts: Accounts
  store: MemoryStore
  reach: Reach
  clock: Clock
  random: Random
  policy: Policy
}

const KeyQuery = z.object({ device_keys: z.record(z.string(), z.unknown()) }).catch({ device_keys: {} })

/** The client requests that make a homeserver contact another. */
export function errandsApi({ accounts, store, reach, clock, random, policy }: ErrandParts) {
  /** As in Synapse, this obeys the backoff, and a failure starts one. */
  async function failureAt(destination: string): Promise<string | null> {
    const schedule = store.schedule(destination)
    if (schedule && schedule.nextAttemptAt > clock.now()) return 'Not ready for retry'
    const reached = await reach(destination)
    if (reached.kind === 'answered') return null
    const circumstances = { now: clock.now(), random, policy }
    store.setSchedule(destination, nextSchedule(schedule, { kind: 'failure' }, circumstances).schedule)
    return reached.reason
  }

  return new Hono()
    .get('/profile/:user/displayname', async ({ req }) => {
      const { status, body } = await answerErrand(reach, req.param('user'))
      return Response.json(body, { status })
    })
    .post('/keys/query', async ({ req, json }) => {
      accounts.sessionOf(req)
      const query = KeyQuery.parse(await req.json<unknown>().catch(() => null))
      const failures = new Map<string, object>()
      for (const destination of Object.keys(query.device_keys).map(serverIn)) {
        const message = await failureAt(destination)
        if (message !== null) failures.set(destination, { status: 503, message })
      }
      return json({ device_keys: {}, failures: Object.fromEntries(failures) })
    })
}
