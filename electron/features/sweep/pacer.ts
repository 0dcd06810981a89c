import TinyQueue from 'tinyqueue'
import { SECOND_MS, type Clock } from '../../../shared/basics/time.ts'
import type { CongestionWindow } from './congestion-window.ts'

/** `out-of-sockets` is a retry that also lowers the concurrency. */
export type RequeueDecision = 'settled' | 'retry' | 'out-of-sockets'

export interface PacedWork<Item> {
  /** In the order to start them. */
  items: readonly Item[]
  /** Calls `onTrafficEnded` when it has no more requests open, which may be long before the decision. */
  attempt(item: Item, onTrafficEnded: () => void): Promise<RequeueDecision>
  /** Nothing is in flight or waiting, but some items are still undecided. */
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
/** The most lost time that a late step makes up for. */
const CATCH_UP_SECONDS = 0.06
/** After this long without congestion an attempt is waiting for a silent host, and so leaves the congestion window. */
const WINDOW_TIME_MS = SECOND_MS
/** Starts a second during a pause. They find new control servers, where there are none or the old ones have died. */
const PAUSED_RATE = 1

/**
 * Starts attempts in order, as fast as the rate and the congestion window allow. Those two protect the router and the
 * resolver, so `concurrency` can be high enough that silent hosts do not delay live ones.
 */
export class Pacer<Item> {
  readonly finished: Promise<void>
  readonly #work: PacedWork<Item>
  readonly #pace: PaceLimits
  readonly #window: CongestionWindow
  readonly #clock: Clock
  readonly #retries = new TinyQueue<number>()
  /** Items that were requeued during a pause. They are retried in that pause only if no other item is left. */
  #retriesAfterPause: number[] = []
  #end!: { resolve: () => void; reject: (error: unknown) => void }
  #concurrency: number
  #next = 0
  #inWindow = 0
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
    this.#startAfter(0)
  }

  get inFlight(): number {
    return this.#inFlight
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused
    this.#tokens = 0
    this.#releaseRetries()
    if (!this.#isStopped) this.#startAfter(0)
  }

  /** Attempts in flight are abandoned. */
  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#end.resolve()
  }

  get #hasWaiting(): boolean {
    return this.#retries.length + this.#retriesAfterPause.length > 0 || this.#next < this.#work.items.length
  }

  get #hasRoom(): boolean {
    return this.#inFlight < this.#concurrency && this.#inWindow < this.#window.size
  }

  #releaseRetries(): void {
    for (const index of this.#retriesAfterPause) this.#retries.push(index)
    this.#retriesAfterPause = []
  }

  #takeNext(): number {
    if (this.#retries.length === 0 && this.#next >= this.#work.items.length) this.#releaseRetries()
    return this.#retries.pop() ?? this.#next++
  }

  #startAfter(delayMs: number): void {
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
      this.#run(this.#takeNext()).catch((error: unknown) => {
        this.#end.reject(error)
        this.stop()
      })
    }
    if (!this.#isPaused) this.#window.recordUse(this.#inWindow, starts, now)
    if (this.#hasWaiting && this.#hasRoom) this.#startAfter(Math.ceil(((step - this.#tokens) * 1000) / rate))
  }

  #advance(): void {
    if (this.#isStopped) return
    if (this.#hasWaiting && !this.#cancelTimer) this.#startAfter(0)
    else if (!this.#hasWaiting && this.#undecided === 0) this.stop()
    else if (!this.#hasWaiting && this.#inFlight === 0) this.#work.drained()
  }

  async #run(index: number): Promise<void> {
    let isInWindow = true
    const leaveWindow = () => {
      if (isInWindow) this.#inWindow--
      isInWindow = false
      this.#advance()
    }
    const onTrafficEnded = () => {
      this.#inFlight--
      this.#advance()
    }
    this.#inWindow++
    this.#inFlight++
    this.#undecided++
    const leaveUnlessCongested = () => {
      if (this.#isStopped || !this.#window.isCongested(this.#clock.now())) leaveWindow()
      else cancelLeaving = this.#clock.after(WINDOW_TIME_MS / 2, leaveUnlessCongested)
    }
    let cancelLeaving = this.#clock.after(WINDOW_TIME_MS, leaveUnlessCongested)
    const decision = await this.#work.attempt(this.#work.items[index] as Item, onTrafficEnded)
    this.#undecided--

    if (decision === 'out-of-sockets')
      this.#concurrency = Math.max(1, Math.min(this.#concurrency, Math.floor(this.#inFlight * 0.9)))
    if (decision === 'settled') this.#concurrency = Math.min(this.#pace.concurrency, this.#concurrency + 0.02)
    else if (this.#isPaused) this.#retriesAfterPause.push(index)
    else this.#retries.push(index)
    // An attempt that is retried stays in the window for its full time, or instant failures would bypass the limit.
    if (decision !== 'retry') {
      cancelLeaving()
      leaveWindow()
    }
    this.#advance()
  }
}
