import type { Clock } from '../../../shared/basics/clock.ts'
import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { SenderStore } from './ports.ts'

const PERIOD_MS = MINUTE_MS
const SPACING_MS = 5 * SECOND_MS

/**
 * Synapse's periodic wake-up: once a minute, each destination that is owed something and due, five seconds apart.
 * It sleeps through the minutes in which nobody can be due.
 */
export class WakeUp {
  readonly #clock: Clock
  readonly #store: SenderStore
  readonly #wake: (destination: string) => void
  readonly #startedAt: number
  /** When the next pass begins; -Infinity during one, since it plans its successor when it ends. */
  #passAt = Infinity
  #cancel: (() => void) | null = null

  constructor(clock: Clock, store: SenderStore, wake: (destination: string) => void) {
    this.#clock = clock
    this.#store = store
    this.#wake = wake
    this.#startedAt = clock.now()
    this.expect(this.#startedAt)
  }

  /** Makes sure of a pass at the first whole minute from `dueAt`. */
  expect(dueAt: number): void {
    const passAt = this.#startedAt + Math.ceil((dueAt - this.#startedAt) / PERIOD_MS) * PERIOD_MS
    if (passAt >= this.#passAt) return
    this.#cancel?.()
    this.#passAt = passAt
    this.#cancel = this.#clock.after(passAt - this.#clock.now(), () => {
      this.#passAt = -Infinity
      const now = this.#clock.now()
      const due = this.#store.behind().filter((destination) => this.#dueAt(destination) <= now)
      this.#continuePass(due, 0)
    })
  }

  stop(): void {
    this.#cancel?.()
  }

  #continuePass(due: readonly string[], index: number): void {
    const destination = due[index]
    if (destination === undefined) {
      this.#planNextPass()
      return
    }
    this.#cancel = this.#clock.after(SPACING_MS, () => this.#continuePass(due, index + 1))
    this.#wake(destination)
  }

  #planNextPass(): void {
    const earliest = this.#store.behind().reduce((at, destination) => Math.min(at, this.#dueAt(destination)), Infinity)
    this.#passAt = Infinity
    this.#cancel = null
    this.expect(Math.max(earliest, this.#clock.now() + 1))
  }

  #dueAt(destination: string): number {
    return this.#store.schedule(destination)?.nextAttemptAt ?? -Infinity
  }
}
