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
  /** Each item is settled or abandoned once, unless the drive is stopped. */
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

/** How long an outage is waited out: one minute is a rate limit's usual span. Where nothing has ever answered, less. */
const PATIENCE_MS = { usual: 75 * SECOND_MS, fromTheStart: 30 * SECOND_MS, shortList: 8 * SECOND_MS }
/** A hiccup makes the window shrink once or twice, and is no finding. */
const OVERLOAD = { cuts: 3, withinMs: 20 * SECOND_MS }

function patienceFor({ code }: LocalProblem, attributor: Attributor): number {
  if (code === 'local.clock') return 0
  if (attributor.monitor.hasAnswers) return PATIENCE_MS.usual
  return attributor.isLongList ? PATIENCE_MS.fromTheStart : PATIENCE_MS.shortList
}

/** Takes every item to a verdict that this computer's own network cannot explain, at the pace that the network bears. */
export function runQueue<Item extends { server: string }, Outcome extends { failures: AttemptFailures }>(
  job: QueueJob<Item, Outcome>,
  attributor: Attributor,
  { clock, scale, ...pace }: PaceLimits & { clock: Clock; scale: number },
): RunningQueue {
  const unsettled = new Set(job.items)
  const window = new CongestionWindow(clock.now(), scale)
  let cuts: Record<Bottleneck, number[]> = { link: [], resolver: [] }
  const state = { outage: null as LocalProblem | null, isOver: false, cancelPatience: () => undefined as unknown }

  async function attempt(item: Item, landed: () => void): Promise<RequeueDecision> {
    const finish = attributor.begin(item.server)
    const outcome = await job.attempt(item)
    // Sockets come back as the others finish, so this does not count as a try.
    const isOutOfSockets = outcome.failures.reported?.code === 'local.out-of-sockets' && pacer.inFlight > 1
    const pending = isOutOfSockets || state.isOver ? null : finish(outcome.failures)
    landed()
    const answer = await pending
    if (state.isOver) return 'settled'
    if (!answer || answer.kind === 'retry') {
      job.requeued(item)
      return answer ? 'again' : 'out-of-sockets'
    }
    if (answer.kind === 'local') job.problemFound(answer.problem)
    unsettled.delete(item)
    job.settle(item, outcome, answer)
    return 'settled'
  }

  function stop(): void {
    state.isOver = true
    state.cancelPatience()
    pacer.stop()
  }

  function waitOut(problem: LocalProblem): void {
    state.cancelPatience()
    state.cancelPatience = clock.after(patienceFor(problem, attributor), () => {
      job.problemFound(problem)
      for (const item of unsettled) job.abandon(item, problem)
      stop()
    })
  }

  attributor.monitor.listener = {
    onOutage(problem) {
      const ended = state.outage
      state.outage = problem
      cuts = { link: [], resolver: [] }
      state.cancelPatience()
      if (problem) waitOut(problem)
      else window.restart(clock.now())
      if (ended) job.problemFound(ended)
      job.paused(problem, 0)
      pacer.setPaused(problem !== null)
    },
    onSleep(problem, ms) {
      job.problemFound(problem)
      if (state.outage) {
        waitOut(state.outage)
      } else {
        job.paused(problem, ms)
        job.paused(null, 0)
        window.restart(clock.now())
      }
    },
    onCongestionSignal(signal, isLate) {
      const bottleneck = state.outage ? null : window.record(signal, isLate, clock.now())
      if (!bottleneck) return
      cuts[bottleneck] = [...cuts[bottleneck].filter((at) => clock.now() - at < OVERLOAD.withinMs), clock.now()]
      if (cuts[bottleneck].length < OVERLOAD.cuts) return
      attributor.monitor.recordOverload(bottleneck)
      job.problemFound(LOCAL_PROBLEMS.congested(bottleneck))
    },
    onWorkaround: (problem) => job.problemFound(problem),
  }

  const pacer = new Pacer({ items: job.items, attempt, drained: () => attributor.drain() }, pace, window, clock)
  if (job.items.length === 0) stop()
  return { finished: pacer.finished.finally(stop), stop }
}
