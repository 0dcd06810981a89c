import { plural } from '../../../shared/basics/text.ts'
import { SECOND_MS, type Clock } from '../../../shared/basics/time.ts'
import type { Assessment } from '../../../shared/history/assessment.ts'
import type { Attempt } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import {
  assessedFields,
  phaseStarts,
  type Sweep,
  type SweepDestination,
  type SweepNetwork,
  type SweepResult,
} from '../../../shared/sweep/sweep.ts'
import type { Context } from '../../core/app/context.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { sweepStore } from '../../core/store/sweeps.ts'
import { WHY_UNCONFIRMED } from '../local-network/attributor.ts'
import { describeProblem, type LocalProblem } from '../local-network/problems.ts'

/** A finished attempt. `schedule` is left out where the stored one stays as it is. */
interface FinishedSweepAttempt {
  order: number
  attempt: Attempt
  assessment: Assessment | null
  schedule?: Schedule | null
}

const EVENT_INTERVAL_MS = 100
/** A crash may lose at most a second of results. */
const TICKS_PER_WRITE = 4

/** Keeps a running sweep's result, and passes its changes in batches to the database and to listeners. */
export class SweepRecorder {
  readonly result: SweepResult
  readonly #context: Context
  readonly #onFailure: (error: unknown) => void
  readonly #unsent = new Set<number>()
  #unwritten: FinishedSweepAttempt[] = []
  #isTouched = false
  #ticks = 0
  #cancelTimer: () => void

  constructor(context: Context, result: SweepResult, onFailure: (error: unknown) => void) {
    this.#context = context
    this.result = result
    this.#onFailure = onFailure
    this.#cancelTimer = context.clock.after(EVENT_INTERVAL_MS, () => this.#tick())
  }

  /** Records are replaced, never changed, so that a listener can keep what it was given. */
  change(order: number, changes: Partial<SweepDestination>): void {
    const { destinations, sweep } = this.result
    const before = destinations[order] as SweepDestination
    const after = { ...before, ...changes }
    destinations[order] = after
    sweep.counts[before.outcome]--
    sweep.counts[after.outcome]++
    this.#unsent.add(order)
  }

  /** Sends an event even though no destination has changed. */
  touch(): void {
    this.#isTouched = true
  }

  finish(finished: FinishedSweepAttempt): void {
    const { outcome, cause, detail, startedAt, finishedAt, software, retry, steps } = finished.attempt
    this.change(finished.order, {
      outcome,
      cause,
      detail,
      attemptedAt: startedAt,
      finishedAt,
      software,
      retry,
      ...phaseStarts(steps),
      ...assessedFields(finished.assessment),
    })
    // The new record is not sent yet, and its `retry` is the current one.
    delete this.result.destinations[finished.order]?.currentRetry
    this.#unwritten.push(finished)
  }

  /** Stores what is left. If that throws, the result is still complete. */
  end(status: Sweep['status']): void {
    this.#cancelTimer()
    Object.assign(this.result.sweep, { status, finishedAt: this.#context.clock.now() })
    try {
      this.#write()
    } finally {
      this.#send()
    }
  }

  #tick(): void {
    this.#cancelTimer = this.#context.clock.after(EVENT_INTERVAL_MS, () => this.#tick())
    try {
      if (++this.#ticks % TICKS_PER_WRITE === 0) this.#write()
      if (this.#unsent.size > 0 || this.#isTouched) this.#send()
    } catch (error) {
      this.#onFailure(error)
    }
  }

  #write(): void {
    const context = this.#context
    const { sweep, notices, network } = this.result
    const owner = sweep.status === 'running' ? { pid: process.pid, heartbeatAt: context.clock.now() } : null
    const attempts = context.use(attemptStore)
    const schedules = context.use(scheduleStore)
    context.transaction(() => {
      for (const { order, attempt, assessment, schedule } of this.#unwritten) {
        attempts.add({ by: 'sweep', realm: sweep.realm, sweepId: sweep.id, order }, attempt, assessment)
        if (schedule !== undefined) schedules.set(sweep.realm, attempt.server, schedule)
      }
      context.use(sweepStore).update(sweep, notices, owner)
      context.use(sweepStore).setNetwork(sweep.id, network)
    })
    this.#unwritten = []
  }

  #send(): void {
    const { sweep, notices, network, destinations } = this.result
    const changed = Array.from(this.#unsent, (order) => destinations[order] as SweepDestination)
    this.#unsent.clear()
    this.#isTouched = false
    this.#context.events.emit('sweeps.progress', {
      sweep: { ...sweep, counts: { ...sweep.counts } },
      notices,
      network: structuredClone(network),
      destinations: changed,
    })
  }
}

/** Records a sweep's pace, its pauses, and the problems of this computer's own network. */
export class NetworkRecorder {
  readonly #network: SweepNetwork
  readonly #clock: Clock
  readonly #onChange: () => void
  #unconfirmed = 0
  #bySystemTrust = 0

  /** A resumed sweep keeps its pace and pauses, but drops its earlier problems, and the notices that are copies of them. */
  constructor(result: SweepResult, clock: Clock, onChange: () => void) {
    const { network, notices } = result
    result.notices = notices.filter((notice) => !network.findings.some(({ message }) => message === notice))
    this.#network = Object.assign(network, { findings: [] })
    this.#clock = clock
    this.#onChange = onChange
  }

  started(): void {
    const [now, last] = [this.#clock.now(), this.#network.pace.at(-1)]
    const seconds = last ? Math.floor((now - last.at) / SECOND_MS) : 0
    if (last && seconds <= 0) last.starts++
    else this.#network.pace.push({ at: last ? last.at + seconds * SECOND_MS : now, starts: 1 })
  }

  /** One message for each kind of problem, however many servers met it. */
  problemFound(problem: LocalProblem): void {
    const { findings } = this.#network
    if (findings.some(({ code }) => code === problem.code)) return
    findings.push({ code: problem.code, message: describeProblem(problem) })
    this.#onChange()
  }

  paused(problem: LocalProblem | null, agoMs = 0): void {
    const [now, last] = [this.#clock.now(), this.#network.pauses.at(-1)]
    if (last?.to === null) last.to = now
    if (problem)
      this.#network.pauses.push({ from: now - agoMs, to: null, code: problem.code, message: describeProblem(problem) })
    this.#onChange()
  }

  settled({
    isUnconfirmed,
    isTrustedBySystemAlone,
  }: {
    isUnconfirmed: boolean
    isTrustedBySystemAlone: boolean
  }): void {
    this.#unconfirmed += Number(isUnconfirmed)
    this.#bySystemTrust += Number(isTrustedBySystemAlone)
  }

  /** Ends any pause, and returns the notices to add to the sweep. */
  close(): string[] {
    this.paused(null)
    const notices = [
      ...this.#network.findings.map(({ message }) => message),
      this.#unconfirmed > 0 &&
        `${plural(this.#unconfirmed, 'failure is', 'failures are')} unconfirmed: ${WHY_UNCONFIRMED}.`,
      this.#bySystemTrust > 0 &&
        `${plural(this.#bySystemTrust, 'certificate')} passed only by the system's trust store. Other servers may not trust the same authorities.`,
    ]
    return notices.filter((notice) => notice !== false)
  }
}
