import type { Handlers } from '../../shared/api/define.ts'
import type { homeserverCommands } from '../../shared/api/homeservers.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { DAY_MS } from '../../shared/basics/time.ts'
import { readMetricsUrl } from '../../shared/homeserver/lag.ts'
import { summariseResetRun } from '../../shared/homeserver/resets.ts'
import { sendJoinFields } from '../../shared/sweep/export.ts'
import type { Context } from '../core/app/context.ts'
import { readProcessMetrics } from '../core/homeserver-api/synapse-metrics.ts'
import { destinationHistoryStore, failureStore, readingStore } from '../core/store/destination-history.ts'
import { destinationStore, resetStore } from '../core/store/destinations.ts'
import { homeserverStore } from '../core/store/homeservers.ts'
import { lagStore } from '../core/store/lag.ts'
import { manageHomeservers } from '../features/homeserver/connected-homeservers.ts'
import { failureTimeline } from '../features/homeserver/failure-timeline.ts'
import { findRooms } from '../features/homeserver/find-rooms.ts'
import { testOutboundAfterTriage } from '../features/homeserver/outbound-test.ts'
import { inspectDestination } from '../features/homeserver/polls.ts'
import { resetDestinations } from '../features/homeserver/resets.ts'
import type { AdminSession } from '../features/homeserver/session.ts'
import { roomTargets, startRoomSweep, startTriage } from '../features/homeserver/sweeps.ts'
import { prepareWake } from '../features/homeserver/wake.ts'
import { inBackground } from '../features/sweep/run.ts'
import { homeserverWatchesForApp } from '../features/watch/homeserver/for-app.ts'
import { offeredFiles } from './inputs.ts'
import { signInRequestFrom } from './sign-in.ts'
import { runningTasks } from './tasks.ts'

const MAX_LISTED_RESETS = 10_000

/** The homeservers that the window is connected to. Each is also watched. */
export const connectedHomeservers = (context: Context) => manageHomeservers(context, homeserverWatchesForApp(context))

export const offeredKey = (context: Context, handle: string | null) =>
  handle === null ? null : context.use(offeredFiles).readSmall(handle, 'signing key')

export function homeserverHandlers(context: Context): Handlers<typeof homeserverCommands> {
  const connected = context.use(connectedHomeservers)
  const destinations = context.use(destinationStore)
  const history = context.use(destinationHistoryStore)
  const adminSessionOf = (id: number) => connected.monitor(id).admin
  const wakeOf = (id: number, keyFile: string | null) => prepareWake(adminSessionOf(id), offeredKey(context, keyFile))
  const tasks = context.use(runningTasks)
  /** By homeserver, the ID of its triage's sweep, until the outbound test that follows the sweep has ended. */
  const runningTriages = new Map<number, number>()

  async function reset(id: number, servers: string[]) {
    const monitor = connected.monitor(id)
    const taskId = `reset ${id}`
    if (tasks.has(taskId))
      throw new FedlensError('refused', 'A reset is already running on this homeserver. Wait for it, or stop it.')
    const stopping = new AbortController()
    const progress = { done: 0, total: new Set(servers).size }
    const endTask = tasks.add({
      id: taskId,
      state: () => ({ kind: 'reset', homeserverId: id, ...progress }),
      stop: () => stopping.abort(),
    })
    try {
      const resets = await resetDestinations(monitor.admin, servers, (done) => (progress.done = done), stopping.signal)
      context.events.emit('app.done', { message: summariseResetRun(resets, progress.total) })
      return resets
    } catch (error) {
      // The page that asked may have been reloaded since.
      context.report(error)
      throw error
    } finally {
      endTask()
      monitor.follow()
    }
  }

  async function triage(admin: AdminSession, room?: string) {
    const running = await startTriage(admin, room)
    if (!running) return null
    const { id } = admin
    const { sweep } = running.result
    runningTriages.set(id, sweep.id)
    const outboundTest = running.finished.then(async (result) => {
      if (result.sweep.status === 'finished') await testOutboundAfterTriage(admin, result)
    })
    void outboundTest.catch(context.report).finally(() => {
      if (runningTriages.get(id) === sweep.id) runningTriages.delete(id)
      context.events.emit('homeservers.changed', { id })
    })
    return sweep
  }

  return {
    async 'homeservers.list'() {
      await connected.resumed
      return connected.list().map((homeserver) => ({ ...homeserver, status: connected.status(homeserver.id) }))
    },
    'homeservers.connect': async (input) => ({ id: await connected.connect(signInRequestFrom(context, input)) }),
    'homeservers.connectDemo': async () => ({ id: await connected.connectDemo() }),
    'homeservers.cancelSignIn': () => connected.cancelSignIn(),
    'homeservers.disconnect': ({ id }) => connected.disconnect(id),
    'homeservers.forget': ({ id }) => connected.forget(id),
    'homeservers.refresh': ({ id }) => connected.monitor(id).refresh(),
    // One read transaction, so that the revision and the rows agree while another process writes.
    'homeservers.get': ({ id, since }) =>
      context.db.transaction(() => ({
        revision: destinations.revision(id),
        total: destinations.totals(id).total,
        destinations: destinations.list(id, since),
        totals: history.totals(id),
        resets: context.use(resetStore).latest(id, MAX_LISTED_RESETS),
      }))(),
    'homeservers.history': ({ id, server }) => ({
      backoff: history.backoff(id, server),
      backlog: history.backlog(id, server),
    }),
    'homeservers.lag'({ id }) {
      const store = context.use(lagStore)
      const reader = connected.lagReader(id)
      const samples = store.since(id, context.clock.now() - DAY_MS)
      return { urls: [...(reader?.urls ?? store.urls(id))], problem: reader?.problem?.text ?? null, samples }
    },
    async 'homeservers.setMetrics'({ id, urls }) {
      const { admin, lag } = connected.monitor(id)
      const given = [...new Set(urls.map(readMetricsUrl))]
      const added = given.filter((url) => !lag.urls.includes(url))
      await Promise.all(
        added.map((url) => readProcessMetrics(admin.connection.httpWithoutPauses, url, admin.serverName)),
      )
      context.use(lagStore).setUrls(id, given)
      await lag.follow(given)
      context.events.emit('homeservers.changed', { id })
    },
    'homeservers.inspect': ({ id, server }) => inspectDestination(adminSessionOf(id), server),
    'homeservers.reset': ({ id, servers }) => reset(id, servers),
    'homeservers.triage': ({ id, room }) => triage(adminSessionOf(id), room),
    'homeservers.reach'({ id }) {
      const sweepId = runningTriages.get(id)
      return sweepId === undefined ? context.use(homeserverStore).reach(id) : { sweepId, reaches: null }
    },
    'homeservers.rooms': ({ id, search }) => findRooms(adminSessionOf(id), search),
    'homeservers.hints': async ({ id, room }) =>
      JSON.stringify(sendJoinFields(await roomTargets(adminSessionOf(id), room)), null, 2),
    'homeservers.sweepRoom': async ({ id, room }) =>
      inBackground(context, await startRoomSweep(adminSessionOf(id), room)),
    'homeservers.planWake': async ({ id, keyFile }) => (await wakeOf(id, keyFile)).plan,
    'homeservers.wake': async ({ id, keyFile }) => inBackground(context, await (await wakeOf(id, keyFile)).start()),

    'timeline.get': ({ id, edges }) => failureTimeline(context, id, edges),
    'timeline.began': ({ id, ...span }) =>
      context.use(failureStore).beganIn(id, span, context.use(readingStore).lastAt(id) ?? 0),
    'timeline.ended': ({ id, ...span }) => context.use(failureStore).endedIn(id, span),
    'timeline.readings': ({ id }) => context.use(readingStore).list(id),
  }
}
