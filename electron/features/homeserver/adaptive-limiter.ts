import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { AdminSession } from './session.ts'

const MAX_CONCURRENCY = 4
/** Concurrency follows the median time of this many responses, so one large or late response does not change it. */
const SAMPLE_SIZE = 8
/** Slow is this many times the best median, and by more than a margin for jitter. */
const SLOW_FACTOR = 3
const JITTER_MS = 50
const ALWAYS_SLOW_MS = SECOND_MS
const LONGEST_REST_MS = 5 * SECOND_MS

/** Runs many small requests four at a time, and fewer while the homeserver answers more slowly than it did. */
export class AdaptiveLimiter {
  readonly #admin: AdminSession
  #concurrency = MAX_CONCURRENCY
  #bestMs = Infinity
  #timesMs: number[] = []

  constructor(admin: AdminSession) {
    this.#admin = admin
  }

  get concurrency(): number {
    return this.#concurrency
  }

  /**
   * Calls `ask` for each item from `next`. `ask` returns false for a refusal, which counts as a slow response.
   * After an error no more requests start, and the error is thrown once those in flight have ended.
   */
  async run<Item>(next: () => Item | undefined, ask: (item: Item) => Promise<boolean>): Promise<void> {
    const running = new Set<Promise<unknown>>()
    const errors: unknown[] = []
    for (;;) {
      while (running.size >= this.#concurrency) await Promise.race(running)
      const item = errors.length === 0 ? next() : undefined
      if (item === undefined) break
      const task: Promise<unknown> = this.#timed(() => ask(item))
        .catch((error: unknown) => errors.push(error))
        .finally(() => running.delete(task))
      running.add(task)
    }
    await Promise.all(running)
    if (errors.length > 0) throw errors[0]
  }

  async #timed(ask: () => Promise<boolean>): Promise<void> {
    const { context, connection } = this.#admin
    const startedAt = context.clock.now()
    const wasAnswered = await ask()
    const tookMs = context.clock.now() - startedAt
    // Where one at a time is still too many, the homeserver is left alone for half of the time.
    const mustRest = this.#concurrency === 1 && this.#isSlow(tookMs)
    this.#adjust(wasAnswered ? tookMs : Infinity)
    if (mustRest) await connection.sleep(Math.min(tookMs, LONGEST_REST_MS))
  }

  #isSlow(ms: number): boolean {
    return ms > Math.min(Math.max(SLOW_FACTOR * this.#bestMs, this.#bestMs + JITTER_MS), ALWAYS_SLOW_MS)
  }

  #adjust(tookMs: number): void {
    if (this.#timesMs.push(tookMs) < SAMPLE_SIZE) return
    const medianMs = this.#timesMs.sort((a, b) => a - b)[SAMPLE_SIZE / 2 - 1] ?? tookMs
    this.#timesMs = []
    // At lower concurrency each response is faster, so only full concurrency sets the baseline.
    if (this.#concurrency === MAX_CONCURRENCY) this.#bestMs = Math.min(this.#bestMs, medianMs)
    this.#concurrency = this.#isSlow(medianMs)
      ? Math.ceil(this.#concurrency / 2)
      : Math.min(this.#concurrency + 1, MAX_CONCURRENCY)
  }
}
