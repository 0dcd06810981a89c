import { DAY_MS } from '../../../shared/basics/time.ts'
import { bulkWrites, letOthersWrite } from '../../core/app/bulk-writes.ts'
import type { Context } from '../../core/app/context.ts'
import { isAlive } from '../../core/app/is-alive.ts'
import { eraseOldPages } from '../../core/store/erase.ts'
import { hiddenSweepStore } from '../../core/store/hidden-sweeps.ts'

/** A few milliseconds of work. */
const SERVERS_A_TRANSACTION = 250

/** Hides a sweep at once, and removes it bit by bit. What a quit leaves is for `discardLeftovers`. */
export async function discardSweep(context: Context, id: number): Promise<void> {
  if (!context.db.open) return
  const store = context.use(hiddenSweepStore)
  const removeSome = () => context.db.open && context.transaction(() => store.removeSome(id, SERVERS_A_TRANSACTION))
  context.transaction(() => store.discard(id))
  await context.use(bulkWrites)(async (rest) => {
    for (let done = 1; removeSome(); done++) await Promise.all([rest(done * SERVERS_A_TRANSACTION), letOthersWrite()])
  })
  eraseOldPages(context.db)
}

/** Frees the room of imports and deletions that a quit or a crash cut short. */
export async function discardLeftovers(context: Context): Promise<void> {
  const now = context.clock.now()
  // Process IDs are reused, so a live one is not believed for ever.
  const leftovers = context
    .use(hiddenSweepStore)
    .list()
    .filter(({ pid, heartbeatAt }) => pid === null || !isAlive(pid) || now - (heartbeatAt ?? 0) > DAY_MS)
  await Promise.all(leftovers.map(({ id }) => discardSweep(context, id)))
}
