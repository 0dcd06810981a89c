import { FedlensError } from '../../../shared/basics/errors.ts'
import { MINUTE_MS, formatRoughWait, SECOND_MS } from '../../../shared/basics/time.ts'
import {
  isHealthy,
  type WatchedHomeserver,
  type WatchedServer,
  type WatchStatus,
} from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import type { WatchListName } from '../../core/store/watch.ts'
import type { ExamineOptions } from '../check/examine.ts'
import { Alerter } from './alerter.ts'
import type { Outbox } from './channels/outbox.ts'
import { WatchHealth } from './health.ts'
import { WatchList, type WatchListOptions } from './list.ts'
import type { ObserveServer } from './observe.ts'
import { policyFor } from './schedule.ts'
import { WatchStorage } from './storage.ts'

/** Timers stand still while a computer sleeps, and other processes store results, so no wait is longer. */
const TICK_MS = 2 * SECOND_MS
/** Between the starts of two checks. A long list has shorter gaps, so that it is started within `MAX_START_MS`. */
const START_GAP_MS = 250
const MAX_START_MS = 5 * SECOND_MS
const MAX_IN_FLIGHT = 32
/** After sleep, the network needs a moment to come back. */
const WAKE_PAUSE_MS = 10 * SECOND_MS
/** A longer gap between two ticks means that the computer slept, or that its clock was set. */
const MAX_TICK_GAP_MS = 30 * SECOND_MS

export interface HomeserverWatchHandle {
  readonly status: WatchedHomeserver
  /** Resolves when the round has ended. */
  checkNow(): Promise<void>
  switchTo(isOn: boolean): void
  stop(): void
}

interface WatcherOptions extends WatchListOptions {
  /** In place of real checks. */
  observe?: ObserveServer
}

/** The watcher of the window and of `fedlens serve`. */
export function appWatcher(context: Context): Watcher {
  return new Watcher(context, { name: 'app', policy: policyFor(DEFAULT_POLICY.normalMs), ignoreBackoff: false })
}

/** Checks each server of a list when it is due, until the context closes. Homeservers and channels attach to it. */
export class Watcher {
  readonly context: Context
  readonly name: WatchListName
  readonly intervalMs: number
  readonly storage: WatchStorage
  readonly alerter: Alerter
  readonly health: WatchHealth
  readonly list: WatchList
  readonly homeservers = new Set<HomeserverWatchHandle>()
  readonly outboxes = new Set<Outbox>()
  readonly onGoodRound = new Set<() => void>()
  /** Called after each check, and for each server that is not due at the start. */
  onCurrent: (server: string) => void = () => undefined
  readonly #checks = new Map<string, AbortController>()
  #observe: ObserveServer | undefined
  #cancelTick: (() => void) | null = null
  #pause = { from: 0, until: 0 }
  #lastTickAt = 0
  #hasStarted = false
  #roundStartsAt: number
  #goodRoundAt: number | null = null

  constructor(context: Context, options: WatcherOptions) {
    this.context = context
    this.name = options.name
    this.intervalMs = options.policy.normalMs
    this.storage = new WatchStorage(context, this.intervalMs)
    this.alerter = new Alerter(context, options.name, this.storage)
    this.health = new WatchHealth(context, this.alerter)
    this.storage.onProblem = (problem) => this.health.report('storage', problem)
    this.list = new WatchList(this, options)
    this.#observe = options.observe
    this.#roundStartsAt = context.clock.now()
    this.#tickAfter(0)
    context.events.on('settings.changed', () => {
      if (!this.health.has('checks') && !this.health.has('signing-key') && !this.list.rejection) return
      this.list.recheckAll()
      this.#pauseFor(0)
      this.#tickAfter(0)
    })
    context.onClose(() => this.stop())
  }

  stop(): void {
    this.#cancelTick?.()
    this.#abandonChecks()
  }

  server(name: string): WatchedServer | undefined {
    const view = this.list.view(name)
    return view && { ...view, isChecking: this.#checks.has(name) }
  }

  status(): WatchStatus {
    this.#followOthers()
    return {
      ...this.#condition(),
      intervalMs: this.intervalMs,
      servers: this.list.names.sort().flatMap((name) => this.server(name) ?? []),
      rejection: this.list.rejection,
      goodRoundAt: this.#goodRoundAt,
    }
  }

  add(servers: ReadonlySet<string>): void {
    this.list.add(servers)
    this.#emitChanged()
    this.#tick()
  }

  /** For a server whose name is learnt after the start, and that an earlier run may have watched. */
  resume(server: string): void {
    this.list.resume(server)
    this.#noteCurrent(server)
    this.#tickAfter(0)
  }

  remove(server: string): void {
    this.list.remove(server)
    this.#checks.get(server)?.abort()
    this.#checks.delete(server)
    this.#emitChanged()
    this.#tick()
  }

  /** WEP 106's one manual retry. It resolves when the check has ended. */
  async retryNow(server: string): Promise<void> {
    const options = this.list.nextCheckOptions(server)
    const watched = this.server(server)
    if (!watched) throw new FedlensError('not-found', `${server} is not being watched.`)
    if (watched.isChecking) throw new FedlensError('refused', `${server} is already being checked.`)
    if (!watched.mayRetryNow || !options)
      throw new FedlensError('refused', whyNoRetry(watched, this.context.clock.now()))
    await this.#check(server, options, true)
  }

  /** After sleep. A check that was in flight would time out, through no fault of its server. */
  wake(): void {
    this.#abandonChecks()
    this.list.recordGap()
    this.#pauseFor(WAKE_PAUSE_MS)
    this.#emitChanged()
    this.#tick()
  }

  #condition(): Pick<WatchStatus, 'degradations' | 'isOffline' | 'homeservers'> {
    const homeservers = [...this.homeservers].map(({ status }) => status)
    return { degradations: this.health.degradations, isOffline: this.list.isOffline, homeservers }
  }

  #detectSleep(): void {
    const now = this.context.clock.now()
    if (Math.abs(now - this.#lastTickAt) > MAX_TICK_GAP_MS) this.list.recordGap()
    this.#lastTickAt = now
  }

  #followOthers(): void {
    if (this.list.followOthers()) this.#emitChanged()
  }

  #tick(): void {
    this.#detectSleep()
    try {
      if (!this.#hasStarted) this.#start()
      this.#followOthers()
      this.#tickAfter(Math.min(TICK_MS, this.#startNext(), this.#endRoundIfGood()))
    } catch (error) {
      this.#tickAfter(MINUTE_MS)
      this.health.report('checks', this.context.explain(error).message)
    }
  }

  /** At the first tick, when the channels have been attached. */
  #start(): void {
    this.#hasStarted = true
    this.storage.checkDatabase(this.health.wasAlerted('storage'))
    this.list.recheckUnannounced()
    for (const server of this.list.names) this.onCurrent(server)
  }

  /** Starts the most overdue check if it may, and returns how long to wait before the next tick. */
  #startNext(): number {
    const now = this.context.clock.now()
    if (now >= this.#pause.from && now < this.#pause.until) return this.#pause.until - now
    const next = this.list.next(this.#checks)
    if (!next || this.#checks.size >= MAX_IN_FLIGHT) return Infinity
    if (next.dueAt > now) return next.dueAt - now

    const options = this.list.nextCheckOptions(next.server)
    if (options) void this.#check(next.server, options, false)
    else this.#noteCurrent(next.server)
    return this.#pauseFor(Math.min(START_GAP_MS, Math.min(this.intervalMs, MAX_START_MS) / this.list.size))
  }

  /** A round is good once all that was due at its start has been checked, and the watch is healthy. */
  #endRoundIfGood(): number {
    const now = this.context.clock.now()
    // A later start means that the clock was set back.
    const startsAt = (this.#roundStartsAt = Math.min(this.#roundStartsAt, now + this.intervalMs))
    if (now < startsAt) return startsAt - now
    if ((this.list.next()?.dueAt ?? Infinity) <= startsAt) return Infinity
    const condition = this.#condition()
    const homeservers = condition.homeservers.filter(({ isOn }) => isOn)
    const isRead = homeservers.every(({ checkedAt }) => checkedAt !== null && checkedAt >= startsAt - this.intervalMs)
    const isDelivering = [...this.outboxes].every(({ delivery }) => delivery.waiting === 0)
    if (this.list.size + homeservers.length === 0 || !isRead || !isDelivering || !isHealthy(condition)) return Infinity

    this.#goodRoundAt = now
    this.#roundStartsAt = now - startsAt < this.intervalMs ? startsAt + this.intervalMs : now + this.intervalMs
    for (const call of this.onGoodRound) call()
    return this.#roundStartsAt - now
  }

  async #check(server: string, options: ExamineOptions, isManual: boolean): Promise<void> {
    const check = new AbortController()
    const isAbandoned = () => check.signal.aborted
    this.#checks.set(server, check)
    this.#emitChanged()
    try {
      this.#observe ??= this.context.use((await import('./observe.ts')).serverObserver)
      if (isAbandoned()) return
      const observation = await this.#observe(server, options, check.signal)
      this.#detectSleep()
      if (isAbandoned()) return
      this.health.report('signing-key', observation.keyProblem)
      this.list.record(observation, isManual)
    } catch (error) {
      if (!isAbandoned()) this.list.recordError(server, this.context.explain(error).message)
      if (isManual) throw error
    } finally {
      if (!isAbandoned()) {
        this.#checks.delete(server)
        this.#noteCurrent(server)
        this.#tickAfter(0)
      }
    }
  }

  #noteCurrent(server: string): void {
    this.onCurrent(server)
    this.#emitChanged()
  }

  #emitChanged(): void {
    this.context.events.emit('watch.changed', null)
  }

  #abandonChecks(): void {
    this.#checks.forEach((check) => check.abort())
    this.#checks.clear()
  }

  #pauseFor(ms: number): number {
    const from = this.context.clock.now()
    this.#pause = { from, until: from + ms }
    return ms
  }

  #tickAfter(delayMs: number): void {
    this.#cancelTick?.()
    if (!this.context.signal.aborted) this.#cancelTick = this.context.clock.after(delayMs, () => this.#tick())
  }
}

function whyNoRetry({ server, state, isUnderStatedWait, nextAttemptAt }: WatchedServer, now: number): string {
  const next = `The next attempt is ${formatRoughWait(nextAttemptAt, now)}.`
  if (isUnderStatedWait) return `${server} asked for this pause, so Fedlens will not retry earlier. ${next}`
  if (state === 'impaired') return `${server} accepts messages, so there is no backoff to skip. ${next}`
  if (state === 'secondary')
    return `${server} has failed three retries, so a manual retry is no longer allowed. ${next}`
  return state === 'initial'
    ? `You have already used the one manual retry for ${server}. ${next}`
    : `${server} is not failing. ${next}`
}
