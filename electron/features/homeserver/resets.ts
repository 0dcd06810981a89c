import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Reset } from '../../../shared/homeserver/resets.ts'
import { destinationStore, resetStore } from '../../core/store/destinations.ts'
import { recordCleared } from './destination-sync.ts'
import { pollSome } from './polls.ts'
import type { AdminSession } from './session.ts'

/**
 * Resets destinations and logs each. One at a time: every reset makes the homeserver send, and a pause that it asks
 * for then halts all that are left. If one fails, those before it stay in the log.
 */
export async function resetDestinations(
  admin: AdminSession,
  servers: readonly string[],
  onReset: (done: number, reset: Reset) => void = () => undefined,
  stop?: AbortSignal,
): Promise<Reset[]> {
  const resets: Reset[] = []
  try {
    for (const server of new Set(servers)) {
      const reset = await resetOne(admin, server, stop)
      onReset(resets.push(reset), reset)
    }
  } catch (error) {
    if (stop?.aborted && error === stop.reason) return resets
    const done = `${formatCount(resets.length)} of ${plural(servers.length, 'destination')}`
    const { code, message } = admin.context.explain(error)
    throw new FedlensError(code, `Resetting stopped after ${done}. ${message}`, { cause: error })
  }
  return resets
}

function resetOne(admin: AdminSession, server: string, stop?: AbortSignal): Promise<Reset> {
  const { context, client, id } = admin
  return admin.serially(async () => {
    const before = context.use(destinationStore).get(id, server)
    const answer = await client.resetConnection(server, stop)
    return context.transaction(() => {
      if (before && answer === 'reset') recordCleared(admin, before)
      return context.use(resetStore).add(id, {
        server,
        at: context.clock.now(),
        retryIntervalMs: before?.retryIntervalMs ?? 0,
        position: before?.position ?? null,
        outcome: answer === 'reset' ? 'following' : answer,
      })
    })
  }, stop)
}

/** Polls until each reset has an outcome, or the time is up, and returns them as they then stand. */
export async function followResets(admin: AdminSession, resets: readonly Reset[], forMs: number): Promise<Reset[]> {
  const { context, id, connection } = admin
  const ids = new Set(resets.map((reset) => reset.id))
  const endsAt = context.clock.now() + forMs
  for (;;) {
    const current = context
      .use(resetStore)
      .since(id, resets[0]?.at ?? Infinity)
      .filter((reset) => ids.has(reset.id))
      .reverse()
    const open = current.filter((reset) => reset.outcome === 'following')
    if (open.length === 0 || context.clock.now() >= endsAt) return current
    await connection.sleep(Math.min(SECOND_MS, endsAt - context.clock.now()))
    await pollSome(
      admin,
      open.map((reset) => reset.server),
    )
  }
}
