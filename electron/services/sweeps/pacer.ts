import TinyQueue from 'tinyqueue'
import type { Clock } from '../../../shared/basics/clock.ts'

/** How an attempt ended, as far as the pace cares. */
export type Trouble = 'none' | 'out-of-sockets' | 'offline'

export interface Work<Item, Outcome> {
  /** In the order to start them. */
  items: readonly Item[]
  attempt(item: Item): Promise<Outcome>
  troubleOf(outcome: Outcome): Trouble
  /** Each item is settled or abandoned once, unless the pacer is stopped. */
  settle(item: Item, outcome: Outcome): void
  /** For an item that was still waiting when the pacer gave up, because of another's outcome. */
  abandon(item: Item, because: Outcome): void
  requeued?(item: Item): void
}

export interface Pace {
  concurrency: number
  /** Starts a second. */
  rate: number
}

/** At most this many starts in one turn of the event loop, which keeps a busy process responsive. */
const MAX_BURST = 16
/** Starts are made in steps of this length, since attempts that run together share warm CPU caches. */
const STEP_SECONDS = 0.04
/** How much a late step makes up for. */
const CATCH_UP_SECONDS = 0.06
const MIN_RATE = 10
const MAX_TRIES = 4
/** Pauses in a row with nothing getting through, after which the rest is not tried. */
const MAX_PAUSES = 5
const FIRST_PAUSE_MS = 1000
const MAX_PAUSE_MS = 4000

/**
 * Starts attempts in order, at a steady rate. The rate is what spares a router and its resolver, so `concurrency` can be
 * wide enough that silent hosts, which cost nothing while they are waited for, do not hold up live ones.
 * Trouble on this computer slows it down and sends the item back to its place in the queue.
 */
export class Pacer<Item, Outcome> {
  readonly finished: Promise<void>
  readonly #work: Work<Item, Outcome>
  readonly #wanted: Pace
  readonly #pace: Pace
  readonly #clock: Clock
  readonly #again = new TinyQueue<number>()
  readonly #tries = new Map<number, number>()
  #end!: { resolve: () => void; reject: (error: unknown) => void }
  #next = 0
  #inFlight = 0
  #tokens = 1
  #filledAt: number
  #cancelTimer: (() => void) | null = null
  #isStopped = false
  /** Attempts that began before the latest pause say nothing about what has happened since. */
  #epoch = 0
  #pauses = 0

  constructor(work: Work<Item, Outcome>, pace: Pace, clock: Clock) {
    this.#work = work
    this.#wanted = pace
    this.#pace = { ...pace }
    this.#clock = clock
    this.#filledAt = clock.now()
    this.finished = new Promise((resolve, reject) => (this.#end = { resolve, reject }))
    this.#wait(0)
  }

  /** Attempts in flight are abandoned. */
  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#end.resolve()
  }

  get #hasWaiting(): boolean {
    return this.#again.length > 0 || this.#next < this.#work.items.length
  }

  #take(): number {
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
    const { rate, concurrency } = this.#pace
    const now = this.#clock.now()
    const step = Math.min(MAX_BURST, Math.max(1, rate * STEP_SECONDS))
    const burst = Math.min(MAX_BURST, Math.max(1, rate * CATCH_UP_SECONDS))
    this.#tokens = Math.min(burst, this.#tokens + (Math.max(0, now - this.#filledAt) * rate) / 1000)
    this.#filledAt = now

    for (; this.#tokens >= 1 && this.#hasWaiting && this.#inFlight < concurrency; this.#tokens--) {
      this.#run(this.#take()).catch((error: unknown) => {
        this.#end.reject(error)
        this.stop()
      })
    }
    if (!this.#hasWaiting && this.#inFlight === 0) this.stop()
    else if (this.#hasWaiting && this.#inFlight < concurrency)
      this.#wait(Math.ceil(((step - this.#tokens) * 1000) / rate))
  }

  async #run(index: number): Promise<void> {
    const item = this.#work.items[index] as Item
    const epoch = this.#epoch
    this.#inFlight++
    const outcome = await this.#work.attempt(item)
    this.#inFlight--
    if (this.#isStopped) return

    const trouble = this.#work.troubleOf(outcome)
    if (trouble === 'none') {
      this.#speedUp(epoch)
      this.#work.settle(item, outcome)
    } else if (trouble === 'out-of-sockets' && this.#inFlight > 0) {
      // Sockets come back as the others finish, so this does not count as a try.
      this.#pace.concurrency = Math.max(1, Math.min(this.#pace.concurrency, Math.floor(this.#inFlight * 0.9)))
      this.#requeue(index)
    } else {
      this.#retryLater(index, outcome, epoch)
    }
    if (!this.#cancelTimer || (!this.#hasWaiting && this.#inFlight === 0)) this.#startWhatIsDue()
  }

  #requeue(index: number): void {
    this.#again.push(index)
    this.#work.requeued?.(this.#work.items[index] as Item)
  }

  #retryLater(index: number, outcome: Outcome, epoch: number): void {
    const tries = (this.#tries.get(index) ?? 0) + 1
    this.#tries.set(index, tries)
    if (epoch === this.#epoch) {
      this.#epoch++
      this.#pace.rate = Math.max(Math.min(MIN_RATE, this.#wanted.rate), this.#pace.rate / 2)
      this.#wait(Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** this.#pauses++))
    }

    const isHopeless = this.#pauses > MAX_PAUSES
    if (tries < MAX_TRIES && !isHopeless) this.#requeue(index)
    else this.#work.settle(this.#work.items[index] as Item, outcome)
    while (isHopeless && this.#hasWaiting) this.#work.abandon(this.#work.items[this.#take()] as Item, outcome)
  }

  #speedUp(epoch: number): void {
    if (epoch === this.#epoch) this.#pauses = 0
    this.#pace.rate = Math.min(this.#wanted.rate, this.#pace.rate + 0.5)
    this.#pace.concurrency = Math.min(this.#wanted.concurrency, this.#pace.concurrency + 0.02)
  }
}
