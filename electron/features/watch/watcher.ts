import { FedlensError } from '../../../shared/basics/errors.ts'
import { MINUTE_MS, formatRoughWait, SECOND_MS } from '../../../shared/basics/time.ts'
import type { WatchedHomeserver, WatchedServer, WatchStatus } from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { WatchList, type WatchListOptions } from './list.ts'

/** Timers stand still while a computer sleeps, and other processes change schedules, so no wait is longer. */
const TICK_MS = 2 * SECOND_MS
const START_GAP_MS = 250
const MAX_IN_FLIGHT = 32
/** After sleep, the network needs a moment to come back. */
const WAKE_PAUSE_MS = 10 * SECOND_MS
/** A longer gap between two ticks means that the computer slept, or that its clock was set. */
const MAX_TICK_GAP_MS = 30 * SECOND_MS

/** The watcher of the window and of `fedlens serve`. */
export function appWatcher(context: Context): Watcher {
  return new Watcher(context, { name: 'app', policy: DEFAULT_POLICY, ignoreBackoff: false })
}

/** Checks each server of a list when it is due, one start at a time, until the context closes. */
export class Watcher {
  readonly #context: Context
  readonly #list: WatchList
  readonly #checks = new Map<string, AbortController>()
  #cancelTick: (() => void) | null = null
  #pause = { from: 0, until: 0 }
  #lastStatus = ''
  #lastTickAt = 0

  constructor(context: Context, options: WatchListOptions) {
    this.#context = context
    this.#list = new WatchList(context, options)
    this.#tickAfter(0)
    context.onClose(() => {
      this.#cancelTick?.()
      this.#abandonChecks()
    })
  }

  status(): WatchStatus {
    const homeservers = [...this.#context.use(homeserverWatches).values()].map(({ status }) => status)
    return { ...this.#list.status(this.#checks), homeservers }
  }

  add(servers: ReadonlySet<string>): void {
    this.#list.add(servers)
    this.#tick()
  }

  remove(server: string): void {
    this.#list.remove(server)
    this.#checks.get(server)?.abort()
    this.#checks.delete(server)
    this.#tick()
  }

  /** WEP 106's one manual retry. It resolves when the check has ended. */
  async retryNow(server: string): Promise<void> {
    const watched = this.status().servers.find((candidate) => candidate.server === server)
    if (!watched) throw new FedlensError('not-found', `${server} is not being watched.`)
    if (watched.isChecking) throw new FedlensError('refused', `${server} is already being checked.`)
    if (!watched.mayRetryNow) throw new FedlensError('refused', whyNoRetry(watched, this.#context.clock.now()))
    const check = this.#check(server, true)
    this.#tick()
    await check
  }

  /** After sleep. A check that was in flight would time out, through no fault of its server. */
  wake(): void {
    this.#abandonChecks()
    this.#list.recordGap()
    this.#pauseFor(WAKE_PAUSE_MS)
    this.#tick()
  }

  #detectSleep(): void {
    const now = this.#context.clock.now()
    if (Math.abs(now - this.#lastTickAt) > MAX_TICK_GAP_MS) this.#list.recordGap()
    this.#lastTickAt = now
  }

  #tick(): void {
    this.#detectSleep()
    try {
      this.#list.alertOnOutsideChanges()
      this.#tickAfter(Math.min(TICK_MS, this.#startNext()))
      const status = JSON.stringify(this.status())
      if (status !== this.#lastStatus) this.#context.events.emit('watch.changed', null)
      this.#lastStatus = status
    } catch (error) {
      this.#tickAfter(MINUTE_MS)
      this.#context.report(error)
    }
  }

  /** Starts the most overdue check if it may, and returns how long to wait before the next tick. */
  #startNext(): number {
    const now = this.#context.clock.now()
    if (now >= this.#pause.from && now < this.#pause.until) return this.#pause.until - now
    const { servers, intervalMs } = this.status()
    const [next] = servers.filter(({ isChecking }) => !isChecking).sort((a, b) => a.nextAttemptAt - b.nextAttemptAt)
    if (!next || this.#checks.size >= MAX_IN_FLIGHT) return Infinity
    if (next.nextAttemptAt > now) return next.nextAttemptAt - now

    this.#check(next.server, false).catch((error: unknown) => {
      // A bad setting or a full disk would otherwise fail again at once.
      this.#pauseFor(MINUTE_MS)
      this.#list.recordGap()
      this.#context.report(error)
    })
    return this.#pauseFor(Math.min(START_GAP_MS, intervalMs / servers.length))
  }

  async #check(server: string, isManual: boolean): Promise<void> {
    const check = new AbortController()
    const isAbandoned = () => check.signal.aborted
    this.#checks.set(server, check)
    try {
      const { serverObserver } = await import('./observe.ts')
      if (isAbandoned()) return
      const examination = await this.#context.use(serverObserver)(
        server,
        this.#list.nextCheckOptions(server),
        check.signal,
      )
      this.#detectSleep()
      if (!isAbandoned()) this.#list.record(examination, isManual)
    } finally {
      if (!isAbandoned()) {
        this.#checks.delete(server)
        this.#tickAfter(0)
      }
    }
  }

  #abandonChecks(): void {
    this.#checks.forEach((check) => check.abort())
    this.#checks.clear()
  }

  #pauseFor(ms: number): number {
    const from = this.#context.clock.now()
    this.#pause = { from, until: from + ms }
    return ms
  }

  #tickAfter(delayMs: number): void {
    this.#cancelTick?.()
    this.#cancelTick = this.#context.clock.after(delayMs, () => this.#tick())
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

export interface HomeserverWatchHandle {
  readonly status: WatchedHomeserver
  /** Resolves when the round has ended. */
  checkNow(): Promise<void>
  switchTo(isOn: boolean): void
  stop(): void
}

/** The homeservers that a context watches, by their IDs. It is here so that homeserver/ loads only when one is watched. */
export function homeserverWatches(): Map<number, HomeserverWatchHandle> {
  return new Map()
}
