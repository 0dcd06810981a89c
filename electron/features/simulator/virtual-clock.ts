import TinyQueue from 'tinyqueue'
import type { Clock } from '../../../shared/basics/time.ts'

interface Timer {
  at: number
  /** Timers for the same instant run in the order in which they were set. */
  sequence: number
  action: (() => void) | null
}

const inFiringOrder = (a: Timer, b: Timer) => a.at - b.at || a.sequence - b.sequence

/** A clock that jumps from one timer to the next. */
export class VirtualClock implements Clock {
  readonly #timers = new TinyQueue<Timer>([], inFiringOrder)
  #now: number
  #sequence = 0

  constructor(now = 0) {
    this.#now = now
  }

  now(): number {
    return this.#now
  }

  after(delayMs: number, action: () => void): () => void {
    const timer: Timer = { at: this.#now + Math.max(0, delayMs), sequence: this.#sequence++, action }
    this.#timers.push(timer)
    return () => {
      timer.action = null
    }
  }

  /** Runs the next timer, if there is one up to `limit`. */
  step(limit: number): boolean {
    while (this.#timers.peek()?.action === null) this.#timers.pop()
    const timer = this.#timers.peek()
    if (!timer || timer.at > limit) return false
    this.#timers.pop()
    this.#now = timer.at
    timer.action?.()
    return true
  }

  advanceTo(at: number): void {
    while (this.step(at));
    this.#now = Math.max(this.#now, at)
  }
}
