import { SECOND_MS, type Clock } from '../../../shared/basics/time.ts'
import type { Attribution } from '../local-network/attribution.ts'
import type { Attributor } from '../local-network/attributor.ts'
import type { Bottleneck } from '../local-network/congestion.ts'
import type { AttemptFailures } from '../local-network/failures.ts'
import { LOCAL_PROBLEMS, type LocalProblem } from '../local-network/problems.ts'
import { CongestionWindow } from './congestion-window.ts'
import { Pacer, type RequeueDecision, type PaceLimits } from './pacer.ts'

export interface QueueJob<Item, Outcome> {
  /** In the order to start them. */
  items: readonly Item[]
  attempt(item: Item): Promise<Outcome>
  /** Each item is settled or abandoned once, unless the queue is stopped. */
  settle(item: Item, outcome: Outcome, attribution: Attribution): void
  abandon(item: Item, problem: LocalProblem): void
  requeued(item: Item): void
  /** Something is wrong with this network. */
  problemFound(problem: LocalProblem): void
  /** A pause began this long ago, or with null has ended. */
  paused(problem: LocalProblem | null, agoMs: number): void
}

export interface RunningQueue {
  finished: Promise<void>
  stop(): void
}

/** How long a sweep waits for an outage to end. A rate limit usually lasts a minute. The wait is shorter if no server has answered. */
const MAX_PAUSE_MS = { usual: 75 * SECOND_MS, noAnswers: 30 * SECOND_MS, shortList: 8 * SECOND_MS }
/** A brief delay shrinks the window once or twice. Only this many times is reported as congestion. */
const OVERLOAD = { shrinks: 3, withinMs: 20 * SECOND_MS }

function maxPauseFor({ code }: LocalProblem, attributor: Attributor): number {
  if (code === 'local.clock') return 0
  if (attributor.monitor.hasAnswers) return MAX_PAUSE_MS.usual
  return attributor.isLongList ? MAX_PAUSE_MS.noAnswers : MAX_PAUSE_MS.shortList
}

/**
 * Tries each item until it has an attribution. It slows down under congestion, and pauses in an outage.
 * `scale` is the share of a quick sweep's attempts that may run at once: less than 1 for a deep sweep.
 */
export function runQueue<Item extends { server: string }, Outcome extends { failures: AttemptFailures }>(
  job: QueueJob<Item, Outcome>,
  attributor: Attributor,
  { clock, scale, ...pace }: PaceLimits & { clock: Clock; scale: number },
): RunningQueue {
  const unsettled = new Set(job.items)
  const window = new CongestionWindow(clock.now(), scale)
  let shrinks: Record<Bottleneck, number[]> = { link: [], resolver: [] }
  const state = { outage: null as LocalProblem | null, isStopped: false, cancelGivingUp: () => undefined as unknown }

  async function attempt(item: Item, onTrafficEnded: () => void): Promise<RequeueDecision> {
    const finish = attributor.begin(item.server)
    const outcome = await job.attempt(item)
    // Sockets are freed as the other attempts end, so this one does not count.
    const isOutOfSockets = outcome.failures.reported?.code === 'local.out-of-sockets' && pacer.inFlight > 1
    const pending = isOutOfSockets || state.isStopped ? null : finish(outcome.failures)
    onTrafficEnded()
    const answer = await pending
    if (state.isStopped) return 'settled'
    if (!answer || answer.kind === 'retry') {
      job.requeued(item)
      return answer ? 'retry' : 'out-of-sockets'
    }
    if (answer.kind === 'local') job.problemFound(answer.problem)
    unsettled.delete(item)
    job.settle(item, outcome, answer)
    return 'settled'
  }

  function stop(): void {
    state.isStopped = true
    state.cancelGivingUp()
    pacer.stop()
  }

  function giveUpLater(problem: LocalProblem): void {
    state.cancelGivingUp()
    state.cancelGivingUp = clock.after(maxPauseFor(problem, attributor), () => {
      job.problemFound(problem)
      for (const item of unsettled) job.abandon(item, problem)
      stop()
    })
  }

  attributor.monitor.listener = {
    onOutage(problem) {
      const ended = state.outage
      state.outage = problem
      shrinks = { link: [], resolver: [] }
      state.cancelGivingUp()
      if (problem) giveUpLater(problem)
      else window.restart(clock.now())
      if (ended) job.problemFound(ended)
      job.paused(problem, 0)
      pacer.setPaused(problem !== null)
    },
    onSleep(problem, ms) {
      job.problemFound(problem)
      if (state.outage) {
        giveUpLater(state.outage)
      } else {
        job.paused(problem, ms)
        job.paused(null, 0)
        window.restart(clock.now())
      }
    },
    onCongestionSignal(signal, isLate) {
      const bottleneck = state.outage ? null : window.record(signal, isLate, clock.now())
      if (!bottleneck) return
      shrinks[bottleneck] = [...shrinks[bottleneck].filter((at) => clock.now() - at < OVERLOAD.withinMs), clock.now()]
      if (shrinks[bottleneck].length < OVERLOAD.shrinks) return
      attributor.monitor.recordOverload(bottleneck)
      job.problemFound(LOCAL_PROBLEMS.congested(bottleneck))
    },
    onWorkaround: (problem) => job.problemFound(problem),
  }

  const pacer = new Pacer({ items: job.items, attempt, drained: () => attributor.drain() }, pace, window, clock)
  if (job.items.length === 0) stop()
  return { finished: pacer.finished.finally(stop), stop }
}
