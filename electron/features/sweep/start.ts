import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import {
  countOutcomes,
  emptySweepNetwork,
  type Sweep,
  type SweepOrder,
  type SweepResult,
  type SweepTarget,
} from '../../../shared/sweep/sweep.ts'
import { stopsOf } from '../../../shared/sweep/timeline.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork, UNSIGNED } from '../../core/app/networks.ts'
import { mayAttempt } from '../../core/backoff/schedule.ts'
import type { EventTrace } from '../../core/probe/event-trace.ts'
import type { MatrixNetwork } from '../../core/probe/matrix-network.ts'
import type { Signer } from '../../core/probe/signing.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { sweepStore, untriedDestination, type QueueEntry } from '../../core/store/sweeps.ts'
import { settingsFor } from '../demo/realm.ts'
import { planQueue, withoutHints } from './plan-queue.ts'
import { runSweep, type SweepCallerOptions, type SweepRunOptions, type RunningSweep } from './run.ts'
import { getSweep, runningSweeps, stopSweep, getSweepResult, withCurrentRetry } from './stored.ts'

export interface SweepRequest extends SweepCallerOptions {
  name: string
  targets: readonly SweepTarget[]
  /** The notices from reading the input. */
  notices?: readonly string[]
  order?: SweepOrder
  /** Also tests what a first join needs, at a slower pace. */
  deep?: boolean
  realm?: Realm
  /** For this sweep alone, such as a signing key or `ignoreBackoff`. */
  settings?: Partial<Settings>
  /** Signs with this key, and not with that of the settings. */
  signer?: Signer
  /** Also asks each server for this event. */
  trace?: EventTrace
}

type NewSweep = Pick<Sweep, 'name' | 'realm' | 'order' | 'deep' | 'rerunOf'> &
  SweepCallerOptions & { notices: readonly string[] }

const DEMO_RATE = 30
/** A deep sweep goes at a fraction of its rate, so this comes to less than `DEMO_RATE`. */
const DEEP_DEMO_RATE = 100

/** Stores a sweep and starts it. Bad settings throw before anything is stored. */
export async function startSweep(context: Context, request: SweepRequest): Promise<RunningSweep> {
  const { name, targets, notices = [], order = 'hints', deep = false, realm = 'own' } = request
  const { homeserverFailsToo, onExamined, trace = null } = request
  const settings = await settingsFor(context, realm, request.settings)
  const network = openNetwork(context, settings)
  network.trace = trace
  network.signer = request.signer ?? network.signer
  const schedules = context.use(scheduleStore)
  const scheduleOf = (server: string) => schedules.get(realm, server)
  const plan = () =>
    planQueue(targets, { order, scheduleOf, now: context.clock.now(), ignoreBackoff: settings.ignoreBackoff }).map(
      (entry) => withLastCause(context, realm, entry),
    )
  return createAndLaunch(
    context,
    { name, realm, order, deep, rerunOf: null, notices, homeserverFailsToo, onExamined },
    context.db.transaction(plan)(),
    network,
    settings,
  )
}

/** The demo always plays a first join, whatever earlier demos left behind. */
export async function startDemoSweep(
  context: Context,
  { order = 'hints', name = 'Demo room', deep = false }: Partial<Pick<Sweep, 'order' | 'name' | 'deep'>> = {},
): Promise<RunningSweep> {
  const { DEMO_TARGETS } = await import('../demo/lab/demo-population.ts')
  const settings = await demoSettings(context, deep)
  await warmDemo(context)
  const queue = planQueue(DEMO_TARGETS, {
    order,
    scheduleOf: () => null,
    now: context.clock.now(),
    ignoreBackoff: false,
  })
  const newSweep = { name, realm: 'demo', order, deep, rerunOf: null, notices: [] } as const
  return createAndLaunch(context, newSweep, queue, openNetwork(context, settings, { fresh: true }), settings)
}

/** Repeats a sweep from the schedules that it began with and an empty cache, so that the two differ only in the hints. */
export async function rerunWithoutHints(context: Context, id: number): Promise<RunningSweep> {
  const first = sweepToRepeat(context, id)
  const settings = await settingsToRepeat(context, first)
  const newSweep = {
    name: `${first.name}, without hints`,
    realm: first.realm,
    order: 'listed',
    deep: first.deep,
    rerunOf: id,
    notices: [],
  } as const
  if (first.realm === 'demo') await warmDemo(context)
  const queue = withoutHints(context.use(sweepStore).queue(id))
  return createAndLaunch(context, newSweep, queue, openNetwork(context, settings, { fresh: true }), settings)
}

/** A deep sweep of another sweep's servers. Those that are not due are deferred, as in any sweep. */
export async function examineDeeply(context: Context, id: number): Promise<RunningSweep> {
  const first = sweepToRepeat(context, id)
  return startSweep(context, await requestToRepeat(context, { ...first, name: `${first.name}, in depth`, deep: true }))
}

const AGAIN = ', again'

/** A new sweep of another's servers and hints, from today's schedules. */
export async function sweepAgain(context: Context, id: number, { ignoreBackoff = false } = {}): Promise<RunningSweep> {
  const first = sweepToRepeat(context, id)
  const name = first.name.endsWith(AGAIN) ? first.name : first.name + AGAIN
  const request = await requestToRepeat(context, { ...first, name })
  return startSweep(context, { ...request, settings: { ...request.settings, ...(ignoreBackoff && { ignoreBackoff }) } })
}

async function requestToRepeat(context: Context, sweep: Sweep): Promise<SweepRequest> {
  const { id, name, realm, order, deep } = sweep
  const settings = await settingsToRepeat(context, sweep)
  const targets = context
    .use(sweepStore)
    .queue(id)
    .sort((a, b) => a.listed - b.listed)
  return { name, targets, order, realm, deep, settings }
}

/** Tries the servers that an interrupted or cancelled sweep did not get to. */
export async function resumeSweep(context: Context, id: number): Promise<RunningSweep> {
  const settings = await settingsToRepeat(context, getSweep(context, id))
  const network = openNetwork(context, settings)
  const store = context.use(sweepStore)

  const markRunning = () => {
    const result = getSweepResult(context, id)
    const { sweep, destinations } = result
    if (sweep.imported) throw new FedlensError('refused', `Sweep ${id} is a recording, which cannot be resumed.`)
    if (sweep.status === 'running') throw new FedlensError('refused', `Sweep ${id} is already running.`)
    if (sweep.status === 'finished' && sweep.counts['not-tried'] === 0)
      throw new FedlensError('refused', `Sweep ${id} has no server left to try.`)

    const now = context.clock.now()
    // A sweep that was killed, or could not store its end, is known to have run until its last write.
    recordStop(result, sweep.finishedAt ?? store.get(id)?.owner?.heartbeatAt ?? sweep.startedAt, now)
    const left = store.queue(id).filter(({ order }) => destinations[order]?.outcome === 'not-tried')
    const queue = left.map((entry) => withCurrentSchedule(context, sweep, entry, settings))
    store.requeue(id, queue)
    for (const entry of queue) destinations[entry.order] = untriedDestination(entry)
    Object.assign(sweep, { status: 'running', finishedAt: null, counts: countOutcomes(destinations) })
    store.update(sweep, result.notices, { pid: process.pid, heartbeatAt: now })
    store.setNetwork(id, result.network)
    return { result, queue }
  }
  return launch(context, { ...context.transaction(markRunning), network, settings })
}

function recordStop(result: SweepResult, from: number, to: number): void {
  for (const pause of result.network.pauses) pause.to ??= from
  result.sweep.stops = [...stopsOf(result, from), { from, to, guessed: false }]
}

function sweepToRepeat(context: Context, id: number): Sweep {
  const sweep = getSweep(context, id)
  if (sweep.status === 'running')
    throw new FedlensError('refused', `Sweep ${id} is still running. Wait until it ends, or cancel it.`)
  if (sweep.imported)
    throw new FedlensError(
      'refused',
      `Sweep ${id} is a recording, which cannot be run again. Export it as hints, and sweep that file.`,
    )
  return sweep
}

/** The demo starts from no schedules, and a rerun from those that its first run found. */
const playsFromOtherSchedules = ({ realm, rerunOf }: Sweep) => realm === 'demo' || rerunOf !== null

/** Something else may have tried the server since the sweep was planned. */
function withCurrentSchedule(context: Context, sweep: Sweep, entry: QueueEntry, settings: Settings): QueueEntry {
  const schedule = context.use(scheduleStore).get(sweep.realm, entry.server)
  const keepsItsPlan = playsFromOtherSchedules(sweep) || schedule?.nextAttemptAt === entry.schedule?.nextAttemptAt
  return keepsItsPlan
    ? entry
    : withLastCause(context, sweep.realm, {
        ...entry,
        schedule,
        deferred: !mayAttempt(schedule, context.clock.now(), settings.ignoreBackoff),
      })
}

function withLastCause(context: Context, realm: Realm, entry: QueueEntry): QueueEntry {
  return entry.deferred ? { ...entry, lastCause: context.use(attemptStore).lastCause(realm, entry.server) } : entry
}

/** At full pace the lab's few hundred servers finish too quickly to watch, or for their order to matter. */
function demoSettings(context: Context, deep: boolean): Promise<Settings> {
  return settingsFor(context, 'demo', { rate: context.flags.rate ?? (deep ? DEEP_DEMO_RATE : DEMO_RATE) })
}

async function warmDemo(context: Context): Promise<void> {
  const { demoLab } = await import('../demo/demo-lab.ts')
  await (await context.use(demoLab)).warmUp()
}

/** A resumed or repeated sweep is signed as the same server as before, or is unsigned as before. */
async function settingsToRepeat(context: Context, { id, realm, origin, imported, deep }: Sweep): Promise<Settings> {
  if (realm === 'demo') return demoSettings(context, deep)
  const settings = await settingsFor(context, realm)
  if (origin === null || imported) return { ...settings, ...UNSIGNED }
  if (settings.origin?.toLowerCase() === origin.toLowerCase()) return settings
  throw new FedlensError(
    'invalid-input',
    `Sweep ${id} was signed as ${origin}. Give that origin and its signing key again.`,
  )
}

function createAndLaunch(
  context: Context,
  { notices, homeserverFailsToo, onExamined, ...newSweep }: NewSweep,
  queue: QueueEntry[],
  network: MatrixNetwork,
  settings: Settings,
): RunningSweep {
  const destinations = queue.map(untriedDestination)
  const startedAt = context.clock.now()
  const progress = {
    status: 'running',
    startedAt,
    finishedAt: null,
    total: queue.length,
    counts: countOutcomes(destinations),
  } as const
  const origin = (network.trace?.signer ?? network.signer)?.origin ?? null
  const fields = { ...newSweep, imported: false, origin, stops: [], ...progress }
  const sweep = context.use(sweepStore).create(fields, notices, queue, { pid: process.pid, heartbeatAt: startedAt })
  const result = { sweep, notices: [...notices], network: emptySweepNetwork(), destinations }
  return launch(context, { result, queue, network, settings, homeserverFailsToo, onExamined })
}

function launch(context: Context, run: SweepRunOptions): RunningSweep {
  const { result } = run
  const { id } = result.sweep
  if (playsFromOtherSchedules(result.sweep))
    result.destinations = result.destinations.map((destination) => withCurrentRetry(context, result.sweep, destination))
  const running = context.use(runningSweeps)
  const sweep = runSweep(context, { ...run, queue: run.queue.filter((entry) => !entry.deferred) })
  const finished = sweep.finished.finally(() => {
    running.delete(id)
    context.events.emit('sweeps.changed', null)
  })
  running.set(id, { ...sweep, finished })
  context.onClose(() => stopSweep(context, id, 'interrupted'))
  context.events.emit('sweeps.changed', null)
  return { ...sweep, finished }
}
