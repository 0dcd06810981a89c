import { isDeepStrictEqual } from 'node:util'
import type { Realm } from '../../../shared/app/realm.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { DAY_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import type { PastAttempt } from '../../../shared/history/assessment.ts'
import { withoutHypotheticalRetry } from '../../../shared/sweep/retries.ts'
import type { Deferral, Sweep, SweepDestination, SweepResult } from '../../../shared/sweep/sweep.ts'
import { bulkWrites, letOthersWrite } from '../../core/app/bulk-writes.ts'
import type { Context } from '../../core/app/context.ts'
import { isAlive } from '../../core/app/is-alive.ts'
import { isUnderStatedWait, mayAttempt, retryOf } from '../../core/backoff/schedule.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { eraseOldPages } from '../../core/store/erase.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { hiddenSweepStore, sweepStore, type StoredSweep, type SweepOwner } from '../../core/store/sweeps.ts'
import type { RunningSweep } from './run.ts'

/** Process IDs are reused, so a live process counts as the owner only while its heartbeat is recent. */
const HEARTBEAT_LIFETIME_MS = MINUTE_MS
/** A few milliseconds of work. */
const SERVERS_PER_TRANSACTION = 250

/** The sweeps that this process is running, by ID. */
export function runningSweeps(): Map<number, RunningSweep> {
  return new Map()
}

/** Newest first. */
export function listSweeps(context: Context): Sweep[] {
  return context
    .use(sweepStore)
    .list()
    .map((stored) => withCurrentStatus(context, stored))
}

export function getSweep(context: Context, id: number): Sweep {
  const stored = context.use(sweepStore).get(id)
  if (!stored) throw new FedlensError('not-found', `There is no sweep ${id}.`)
  return withCurrentStatus(context, stored)
}

function isAliveElsewhere(owner: SweepOwner | null, now: number): boolean {
  if (!owner || owner.pid === process.pid || now - owner.heartbeatAt > HEARTBEAT_LIFETIME_MS) return false
  return isAlive(owner.pid)
}

/** A killed process cannot mark its sweep, so "interrupted" is worked out on reading. */
function withCurrentStatus(context: Context, { sweep, owner }: StoredSweep): Sweep {
  const running = context.use(runningSweeps).get(sweep.id)
  if (running) return { ...running.result.sweep, name: sweep.name }
  return sweep.status === 'running' && !isAliveElsewhere(owner, context.clock.now())
    ? { ...sweep, status: 'interrupted' }
    : sweep
}

/** `from` and `to` select a part of the queue, as in `slice`. */
export function getSweepResult(context: Context, id: number, from = 0, to = Infinity): SweepResult {
  const store = context.use(sweepStore)
  // One read transaction, so that the counts and the rows agree while another process writes.
  return context.db.transaction(() => {
    const sweep = getSweep(context, id)
    const live = context.use(runningSweeps).get(id)?.result
    return {
      sweep,
      notices: live?.notices ?? store.notices(id),
      network: live?.network ?? store.network(id),
      destinations:
        live?.destinations.slice(from, to) ??
        store
          .destinations(id, from, to)
          .map((stored) => withCurrentRetry(context, sweep, withoutHypotheticalRetry(sweep, stored))),
    }
  })()
}

/** Adds the server's schedule on this computer, where that differs. A recording's schedules belong to another one. */
export function withCurrentRetry(
  context: Context,
  { imported, realm }: Sweep,
  destination: SweepDestination,
): SweepDestination {
  if (imported) return destination
  const currentRetry = retryOf(context.use(scheduleStore).get(realm, destination.server))
  return isDeepStrictEqual(currentRetry, destination.retry) ? destination : { ...destination, currentRetry }
}

/** The latest attempts at a server, oldest first. */
export function serverHistory(context: Context, realm: Realm, server: string): PastAttempt[] {
  const sweeps = new Map<number | null, Sweep>(listSweeps(context).map((sweep) => [sweep.id, sweep]))
  return context
    .use(attemptStore)
    .history(realm, server)
    .map((attempt) => {
      const sweep = sweeps.get(attempt.sweepId)
      return sweep ? withoutHypotheticalRetry(sweep, attempt) : attempt
    })
}

/** The servers that a sweep would defer if it began now. */
export function listDeferrals(context: Context, realm: Realm): Deferral[] {
  const [now, { ignoreBackoff }] = [context.clock.now(), context.settings()]
  return context
    .use(scheduleStore)
    .all(realm)
    .filter(({ schedule }) => !mayAttempt(schedule, now, ignoreBackoff))
    .map(({ server, schedule }) => ({ server, isStatedWait: isUnderStatedWait(schedule, now) }))
}

export function renameSweep(context: Context, id: number, name: string): Sweep {
  const sweep = getSweep(context, id)
  context.use(sweepStore).rename(id, name)
  const live = context.use(runningSweeps).get(id)?.result.sweep
  if (live) live.name = name
  context.events.emit('sweeps.changed', null)
  return { ...sweep, name }
}

export async function cancelSweep(context: Context, id: number): Promise<void> {
  if (getSweep(context, id).status === 'running' && !context.use(runningSweeps).has(id)) {
    throw new FedlensError('refused', `Sweep ${id} is running in another Fedlens. Stop it there first.`)
  }
  await stopSweep(context, id, 'cancelled')
}

/** Resolves once the sweep has stored its results. If that fails, the caller that started the sweep gets the error. */
export async function stopSweep(context: Context, id: number, status: 'cancelled' | 'interrupted'): Promise<void> {
  const running = context.use(runningSweeps).get(id)
  running?.stop(status)
  await Promise.allSettled([running?.finished])
}

export function forgetSweepSchedules(context: Context, id: number): number {
  const { realm, status, imported } = getSweep(context, id)
  if (status === 'running')
    throw new FedlensError('refused', `Sweep ${id} is still running. Wait until it ends, or cancel it.`)
  if (imported)
    throw new FedlensError('refused', `Sweep ${id} is a recording, so it has no retry schedules on this computer.`)
  const servers = context
    .use(sweepStore)
    .queue(id)
    .map(({ server }) => server)
  return forgetSchedules(context, realm, servers)
}

/** Clears Fedlens's own retry schedules, and returns how many there were. A wait that a server stated is kept. */
export function forgetSchedules(context: Context, realm: Realm, servers: readonly string[]): number {
  const schedules = context.use(scheduleStore)
  const mayForget = (server: string) => {
    const schedule = schedules.get(realm, server)
    return schedule !== null && !isUnderStatedWait(schedule, context.clock.now())
  }
  return context.transaction(() => {
    const forgotten = servers.filter(mayForget)
    for (const server of forgotten) schedules.set(realm, server, null)
    return forgotten.length
  })
}

/** The schedules that it left behind stay. It is gone at once, though a huge one takes seconds more to remove. */
export async function deleteSweep(context: Context, id: number, { waits = true } = {}): Promise<void> {
  await cancelSweep(context, id)
  const removal = discardSweep(context, id)
  context.events.emit('sweeps.changed', null)
  if (waits) await removal
  else removal.catch(context.report)
}

/** Hides a sweep at once, and removes it in small transactions. After a quit, `discardLeftovers` removes the rest. */
export async function discardSweep(context: Context, id: number): Promise<void> {
  if (!context.db.open) return
  const store = context.use(hiddenSweepStore)
  const removeSome = () => context.db.open && context.transaction(() => store.removeSome(id, SERVERS_PER_TRANSACTION))
  context.transaction(() => store.discard(id))
  await context.use(bulkWrites)(async (rest) => {
    for (let done = 1; removeSome(); done++) await Promise.all([rest(done * SERVERS_PER_TRANSACTION), letOthersWrite()])
  })
  eraseOldPages(context.db)
}

/** Removes the rows of imports and deletions that a quit or a crash interrupted. */
export async function discardLeftovers(context: Context): Promise<void> {
  const now = context.clock.now()
  // Process IDs are reused, so after a day a live process no longer counts as the owner.
  const leftovers = context
    .use(hiddenSweepStore)
    .list()
    .filter(({ pid, heartbeatAt }) => pid === null || !isAlive(pid) || now - (heartbeatAt ?? 0) > DAY_MS)
  await Promise.all(leftovers.map(({ id }) => discardSweep(context, id)))
}
