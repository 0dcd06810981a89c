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
  /** What was learned is kept. */
  stop(status?: 'cancelled' | 'interrupted'): void
}

export interface SweepRunOptions {
  report: SweepResult
  /** The entries to try, in order. */
  queue: readonly QueueEntry[]
  network: MatrixNetwork
  settings: Settings
  /** The connected homeserver fails to reach these servers too, so it is no surprise if none answers. */
  isCorroborated?: boolean
  /** Told of each server's examination once it is not to be repeated. */
  onExamined?: (examination: Examination) => void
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
  return `The wait asked for ${named} was capped at the maximum, ${formatDuration(DEFAULT_POLICY.maxMs)}.`
}

/** queue -> probe -> attribution -> schedule -> store -> events */
export function runSweep(context: Context, run: SweepRunOptions): RunningSweep {
  const { report, queue, network, settings, isCorroborated, onExamined } = run
  const capped: string[] = []
  const failures: unknown[] = []
  let status: Sweep['status'] = 'finished'

  function depthFor(server: string): ExamineOptions {
    const { deep, realm } = report.sweep
    return deep ? { depth: 'deep', knownKeys: context.use(checkStore).knownKeys(realm, server) } : { depth: 'quick' }
  }

  async function attempt({ server, order, hintMs, schedule }: QueueEntry): Promise<Examination> {
    journal.started()
    recorder.change(order, { ...NOT_STARTED, attemptedAt: network.now(), finishedAt: null, cause: null, detail: '' })
    try {
      const examination = await examine(network, server, {
        ...depthFor(server),
        onStep(step, at) {
          if (network.isClosed) return
          if (step === 'connect' && report.destinations[order]?.connectingAt === null)
            recorder.change(order, { connectingAt: at })
          if ((step === 'version' || step === 'send') && report.destinations[order]?.sendingAt === null)
            recorder.change(order, { sendingAt: at })
        },
      })
      examination.failures.isHinted = hintMs > 0 || schedule !== null
      return examination
    } catch (error) {
      // A stranger's answer that trips a bug of ours must cost that one destination, and not be held against it.
      return emptyExamination(server, network.now(), null, context.explain(error).message)
    }
  }

  function abandon(entry: QueueEntry, problem: LocalProblem): void {
    record(entry, emptyExamination(entry.server, network.now(), problem.code, describeProblem(problem)))
  }

  function settle(entry: QueueEntry, examination: Examination, attribution: Attribution): void {
    const { attempt, result, isBySystemTrust } = examination
    journal.settled({ isUnconfirmed: result !== null && staysUnconfirmed(attribution, attempt.cause), isBySystemTrust })
    record(entry, withAttribution(examination, attribution))
    onExamined?.(examination)
  }

  function record(
    { server, order, hintMs, schedule: before }: QueueEntry,
    { attempt, result, assessment }: Examination,
  ): void {
    if (!result) {
      recorder.finish({ order, attempt: { ...attempt, retry: retryOf(before) }, assessment })
      return
    }
    const circumstances = { now: attempt.finishedAt, random: context.random, policy: DEFAULT_POLICY, hintMs }
    const { schedule, cappedFromMs } = nextSchedule(before, result, circumstances)
    if (cappedFromMs !== null) capped.push(server)
    // A rerun is a what-if. It must not replace the schedules that the hints seeded, but what a server itself says stands.
    const isWhatIf = report.sweep.rerunOf !== null && schedule?.statedUntil === null
    recorder.finish({
      order,
      attempt: { ...attempt, retry: retryOf(schedule) },
      assessment,
      schedule: isWhatIf ? undefined : schedule,
    })
  }

  function stop(reason: Sweep['status'] = 'cancelled'): void {
    if (network.isClosed) return
    status = reason
    driving.stop()
    network.close()
  }

  function fail(error: unknown): void {
    failures.push(error)
    stop('interrupted')
  }

  function conclude(): SweepResult {
    network.close()
    attributor.close()
    for (const { order, attemptedAt, finishedAt } of report.destinations) {
      if (attemptedAt !== null && finishedAt === null) recorder.change(order, NOT_STARTED)
    }
    if (capped.length > 0) report.notices.push(cappedNotice(capped))
    const notices = [...journal.close(), ...(network.proxy ? [PROXY_NOTE] : [])]
    report.notices.push(...notices.filter((notice) => !report.notices.includes(notice)))
    recorder.end(status)
    if (failures.length > 0) throw failures[0]
    return report
  }

  const recorder = new SweepRecorder(context, report, fail)
  const journal = new NetworkRecorder(report, context.clock, () => recorder.touch())
  const purpose = { listLength: queue.length, isCorroborated }
  const attributor = openAttributor(context, report.sweep.realm, settings, purpose)
  attributor.monitor.attach(network)
  const driving = runQueue(
    {
      items: queue,
      attempt,
      settle,
      abandon,
      requeued: ({ order }) => recorder.change(order, NOT_STARTED),
      problemFound: (problem) => journal.problemFound(problem),
      paused: (problem, agoMs) => journal.paused(problem, agoMs),
    },
    attributor,
    { ...paceOf(report.sweep, settings), clock: neverBack(context.clock) },
  )
  return { result: report, finished: driving.finished.catch(fail).then(conclude), stop }
}

/** Leaves a sweep to run on with nobody waiting for it. */
export function inBackground(context: Context, { result: report, finished }: RunningSweep): Sweep {
  finished.catch(context.report)
  return report.sweep
}
