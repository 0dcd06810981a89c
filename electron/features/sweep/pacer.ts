import TinyQueue from 'tinyqueue'
import { SECOND_MS, type Clock } from '../../../shared/basics/time.ts'
import type { CongestionWindow } from './congestion-window.ts'

/** What becomes of an item after an attempt. */
export type RequeueDecision = 'settled' | 'again' | 'out-of-sockets'

export interface PacedWork<Item> {
  /** In the order to start them. */
  items: readonly Item[]
  /** Calls `landed` when its traffic is over, which may be long before its fate is known. */
  attempt(item: Item, landed: () => void): Promise<RequeueDecision>
  /** Nothing is in flight or waiting, but some fates are still open. */
  drained(): void
}

export interface PaceLimits {
  concurrency: number
  /** The most starts a second. */
  rate: number
}

/** At most this many starts in one turn of the event loop, which keeps a busy process responsive. */
const MAX_BURST = 16
/** Starts are made in steps of this length, since attempts that run together share warm CPU caches. */
const STEP_SECONDS = 0.04
/** How much a late step makes up for. */
const CATCH_UP_SECONDS = 0.06
/** An attempt that has lasted this long without congestion is waiting for a silent host, which costs nothing. */
const YOUTH_MS = SECOND_MS
/** Starts a second during a pause. They find new control servers, where there are none or the old ones have died. */
const PAUSED_RATE = 1

/**
 * Starts attempts in order, as fast as the rate and the window allow. Those spare a router and its resolver, so
 * `concurrency` can be wide enough that silent hosts do not hold up live ones.
 */
export class Pacer<Item> {
  readonly finished: Promise<void>
  readonly #work: PacedWork<Item>
  readonly #pace: PaceLimits
  readonly #window: CongestionWindow
  readonly #clock: Clock
  readonly #again = new TinyQueue<number>()
  /** Those that came back during a pause, and are not started again in it while there are others. */
  #parked: number[] = []
  #end!: { resolve: () => void; reject: (error: unknown) => void }
  #concurrency: number
  #next = 0
  #young = 0
  #inFlight = 0
  #undecided = 0
  #tokens = 1
  #filledAt: number
  #cancelTimer: (() => void) | null = null
  #isPaused = false
  #isStopped = false

  constructor(work: PacedWork<Item>, pace: PaceLimits, window: CongestionWindow, clock: Clock) {
    this.#work = work
    this.#pace = pace
    this.#window = window
    this.#concurrency = pace.concurrency
    this.#clock = clock
    this.#filledAt = clock.now()
    this.finished = new Promise((resolve, reject) => (this.#end = { resolve, reject }))
    this.#wait(0)
  }

  get inFlight(): number {
    return this.#inFlight
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused
    this.#tokens = 0
    this.#unpark()
    if (!this.#isStopped) this.#wait(0)
  }

  /** Attempts in flight are abandoned. */
  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#end.resolve()
  }

  get #hasWaiting(): boolean {
    return this.#again.length + this.#parked.length > 0 || this.#next < this.#work.items.length
  }

  get #hasRoom(): boolean {
    return this.#inFlight < this.#concurrency && this.#young < this.#window.size
  }

  #unpark(): void {
    for (const index of this.#parked) this.#again.push(index)
    this.#parked = []
  }

  #take(): number {
    if (this.#again.length === 0 && this.#next >= this.#work.items.length) this.#unpark()
    return this.#again.pop() ?? this.#next++
  }

  #wait(delayMs: number): void {
    this.#cancelTimer?.()
    this.#cancelTimer = this.#clock.after(delayMs, () => {
      this.#cancelTimer = null
      this.#startWhatIsDue()
    })
  }

  #startWhatIsDue(): void {
    const rate = Math.min(this.#pace.rate, this.#isPaused ? PAUSED_RATE : this.#window.rate)
    const now = this.#clock.now()
    const step = Math.min(MAX_BURST, Math.max(1, rate * STEP_SECONDS))
    const burst = Math.min(MAX_BURST, Math.max(1, rate * CATCH_UP_SECONDS))
    this.#tokens = Math.min(burst, this.#tokens + (Math.max(0, now - this.#filledAt) * rate) / 1000)
    this.#filledAt = now

    let starts = 0
    for (; this.#tokens >= 1 && this.#hasWaiting && this.#hasRoom; this.#tokens--) {
      starts++
      this.#run(this.#take()).catch((error: unknown) => {
        this.#end.reject(error)
        this.stop()
      })
    }
    if (!this.#isPaused) this.#window.use(this.#young, starts, now)
    if (this.#hasWaiting && this.#hasRoom) this.#wait(Math.ceil(((step - this.#tokens) * 1000) / rate))
  }

  #goOn(): void {
    if (this.#isStopped) return
    if (this.#hasWaiting && !this.#cancelTimer) this.#wait(0)
    else if (!this.#hasWaiting && this.#undecided === 0) this.stop()
    else if (!this.#hasWaiting && this.#inFlight === 0) this.#work.drained()
  }

  async #run(index: number): Promise<void> {
    let isYoung = true
    const comeOfAge = () => {
      if (isYoung) this.#young--
      isYoung = false
      this.#goOn()
    }
    const landed = () => {
      this.#inFlight--
      this.#goOn()
    }
    this.#young++
    this.#inFlight++
    this.#undecided++
    const age = () => {
      if (this.#isStopped || !this.#window.isCongested(this.#clock.now())) comeOfAge()
      else cancelAgeing = this.#clock.after(YOUTH_MS / 2, age)
    }
    let cancelAgeing = this.#clock.after(YOUTH_MS, age)
    const fate = await this.#work.attempt(this.#work.items[index] as Item, landed)
    this.#undecided--

    if (fate === 'out-of-sockets')
      this.#concurrency = Math.max(1, Math.min(this.#concurrency, Math.floor(this.#inFlight * 0.9)))
    if (fate === 'settled') this.#concurrency = Math.min(this.#pace.concurrency, this.#concurrency + 0.02)
    else if (this.#isPaused) this.#parked.push(index)
    else this.#again.push(index)
    // One that did not count keeps its place in the window, or instant failures would escape it.
    if (fate !== 'again') {
      cancelAgeing()
      comeOfAge()
    }
    this.#goOn()
  }
}
