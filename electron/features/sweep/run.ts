import type { Settings } from '../../../shared/app/settings.ts'
import { plural } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { Sweep, SweepResult } from '../../../shared/sweep/sweep.ts'
import { neverBack } from '../../core/app/clock.ts'
import type { Context } from '../../core/app/context.ts'
import { PROXY_NOTE } from '../../core/app/networks.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { nextSchedule, retryOf } from '../../core/backoff/schedule.ts'
import type { MatrixNetwork } from '../../core/probe/matrix-network.ts'
import { checkStore } from '../../core/store/checks.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import type { QueueEntry } from '../../core/store/sweeps.ts'
import { withAttribution, examine, emptyExamination, type Examination, type ExamineOptions } from '../check/examine.ts'
import type { Attribution } from '../local-network/attribution.ts'
import { staysUnconfirmed } from '../local-network/attributor.ts'
import { openAttributor } from '../local-network/open.ts'
import { describeProblem, type LocalProblem } from '../local-network/problems.ts'
import { NetworkRecorder, SweepRecorder } from './recorder.ts'
import { runQueue } from './run-queue.ts'

export interface RunningSweep {
  /** It changes as the sweep goes. */
  result: SweepResult
  /** Resolves when the sweep ends, cancelled or not. It rejects if the results cannot be stored. */
  finished: Promise<SweepResult>
  /** The results so far are kept. */
  stop(status?: 'cancelled' | 'interrupted'): void
}

/** For another feature that runs a sweep as one of its steps. */
export interface SweepCallerOptions {
  /** The connected homeserver fails to reach these servers too, so it is no surprise if none answers. */
  homeserverFailsToo?: boolean
  /** Called with each server's last examination. */
  onExamined?: (examination: Examination) => void
}

export interface SweepRunOptions extends SweepCallerOptions {
  result: SweepResult
  /** The entries to try, in order. */
  queue: readonly QueueEntry[]
  network: MatrixNetwork
  settings: Settings
}

const NOT_STARTED = { attemptedAt: null, connectingAt: null, sendingAt: null }
const MAX_NAMED_IN_NOTICE = 3
/** A deep examination opens about 8 connections and sends about 30 requests, where a quick one opens 2. */
const DEEP_SLOWDOWN = 5

function paceOf({ deep }: Sweep, { rate, concurrency }: Settings) {
  const scale = deep ? 1 / DEEP_SLOWDOWN : 1
  return { rate: rate * scale, concurrency: Math.ceil(concurrency * scale), scale }
}

function cappedNotice(servers: readonly string[]): string {
  const more = servers.length - MAX_NAMED_IN_NOTICE
  const named =
    servers.slice(0, MAX_NAMED_IN_NOTICE).join(', ') + (more > 0 ? ` and ${plural(more, 'more', 'more')}` : '')
  return `The requested retry interval for ${named} was too long. Fedlens capped it at ${formatDuration(DEFAULT_POLICY.maxMs)}.`
}

/** queue -> probe -> attribution -> schedule -> store -> events */
export function runSweep(context: Context, run: SweepRunOptions): RunningSweep {
  const { result, queue, network, settings, homeserverFailsToo, onExamined } = run
  const capped: string[] = []
  const errors: unknown[] = []
  let status: Sweep['status'] = 'finished'

  function depthFor(server: string): ExamineOptions {
    const { deep, realm } = result.sweep
    return deep ? { depth: 'deep', knownKeys: context.use(checkStore).knownKeys(realm, server) } : { depth: 'quick' }
  }

  async function attempt({ server, order, hintMs, schedule }: QueueEntry): Promise<Examination> {
    networkRecorder.started()
    recorder.change(order, { ...NOT_STARTED, attemptedAt: network.now(), finishedAt: null, cause: null, detail: '' })
    try {
      const examination = await examine(network, server, {
        ...depthFor(server),
        onStep(step, at) {
          if (network.isClosed) return
          if (step === 'connect' && result.destinations[order]?.connectingAt === null)
            recorder.change(order, { connectingAt: at })
          if ((step === 'version' || step === 'send') && result.destinations[order]?.sendingAt === null)
            recorder.change(order, { sendingAt: at })
        },
      })
      examination.failures.isHinted = hintMs > 0 || schedule !== null
      return examination
    } catch (error) {
      // If a server's answer triggers a bug in Fedlens, only that server is left untried, and it is not blamed.
      return emptyExamination(server, network.now(), null, context.explain(error).message)
    }
  }

  function abandon(entry: QueueEntry, problem: LocalProblem): void {
    record(entry, emptyExamination(entry.server, network.now(), problem.code, describeProblem(problem)))
  }

  function settle(entry: QueueEntry, examination: Examination, attribution: Attribution): void {
    const { attempt, result: attemptResult, isTrustedBySystemAlone } = examination
    networkRecorder.settled({
      isUnconfirmed: attemptResult !== null && staysUnconfirmed(attribution, attempt.cause),
      isTrustedBySystemAlone,
    })
    record(entry, withAttribution(examination, attribution))
    onExamined?.(examination)
  }

  function record(
    { server, order, hintMs, schedule: before }: QueueEntry,
    { attempt, result: attemptResult, assessment }: Examination,
  ): void {
    function keepStoredSchedule(): void {
      const retry = retryOf(context.use(scheduleStore).get(result.sweep.realm, server))
      recorder.finish({ order, attempt: { ...attempt, retry }, assessment })
    }

    if (!attemptResult) {
      keepStoredSchedule()
      return
    }
    const circumstances = { now: attempt.finishedAt, random: context.random, policy: DEFAULT_POLICY, hintMs }
    const { schedule, cappedFromMs } = nextSchedule(before, attemptResult, circumstances)
    if (cappedFromMs !== null) capped.push(server)
    // A rerun must not replace the schedules that the hints seeded. Only a wait that the server stated is stored.
    if (result.sweep.rerunOf !== null && schedule?.statedUntil === null) keepStoredSchedule()
    else recorder.finish({ order, attempt: { ...attempt, retry: retryOf(schedule) }, assessment, schedule })
  }

  function stop(reason: Sweep['status'] = 'cancelled'): void {
    if (network.isClosed) return
    status = reason
    runningQueue.stop()
    network.close()
  }

  function fail(error: unknown): void {
    errors.push(error)
    stop('interrupted')
  }

  function finish(): SweepResult {
    network.close()
    attributor.close()
    for (const { order, attemptedAt, finishedAt } of result.destinations) {
      if (attemptedAt !== null && finishedAt === null) recorder.change(order, NOT_STARTED)
    }
    if (capped.length > 0) result.notices.push(cappedNotice(capped))
    // A resumed sweep may have given the same notice before. Notices are only shown, and nothing is decided by them.
    const notices = [...networkRecorder.close(), ...(network.proxy ? [PROXY_NOTE] : [])]
    result.notices.push(...notices.filter((notice) => !result.notices.includes(notice)))
    recorder.end(status)
    if (errors.length > 0) throw errors[0]
    return result
  }

  const recorder = new SweepRecorder(context, result, fail)
  const networkRecorder = new NetworkRecorder(result, context.clock, () => recorder.touch())
  const purpose = { listLength: queue.length, homeserverFailsToo }
  const attributor = openAttributor(context, result.sweep.realm, settings, purpose)
  attributor.monitor.attach(network)
  const runningQueue = runQueue(
    {
      items: queue,
      attempt,
      settle,
      abandon,
      requeued: ({ order }) => recorder.change(order, NOT_STARTED),
      problemFound: (problem) => networkRecorder.problemFound(problem),
      paused: (problem, agoMs) => networkRecorder.paused(problem, agoMs),
    },
    attributor,
    { ...paceOf(result.sweep, settings), clock: neverBack(context.clock) },
  )
  return { result, finished: runningQueue.finished.catch(fail).then(finish), stop }
}

/** Leaves a sweep to run on with nobody waiting for it. */
export function inBackground(context: Context, { result, finished }: RunningSweep): Sweep {
  finished.catch(context.report)
  return result.sweep
}
