import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { AdminSession } from './session.ts'

const MOST_AT_ONCE = 4
/** The pace is judged by the median of this many answers, so one large or late answer does not change it. */
const ANSWERS_JUDGED = 8
/** Slow is this many times the best median, and by more than a margin for jitter. */
const SLOW_FACTOR = 3
const JITTER_MS = 50
const SLOW_ANYWAY_MS = SECOND_MS
const LONGEST_REST_MS = 5 * SECOND_MS

/** Runs many small requests four at a time, and fewer while the homeserver answers more slowly than it did. */
export class AdaptiveLimiter {
  readonly #admin: AdminSession
  #atOnce = MOST_AT_ONCE
  #bestMs = Infinity
  #timesMs: number[] = []

  constructor(admin: AdminSession) {
    this.#admin = admin
  }

  get atOnce(): number {
    return this.#atOnce
  }

  /**
   * Asks about each item that `next` gives, until it gives none. `ask` says whether it was answered, and a refusal
   * counts as slow. After a failure no more are begun, and it is thrown once those under way have ended.
   */
  async run<Item>(next: () => Item | undefined, ask: (item: Item) => Promise<boolean>): Promise<void> {
    const running = new Set<Promise<unknown>>()
    const errors: unknown[] = []
    for (;;) {
      while (running.size >= this.#atOnce) await Promise.race(running)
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
    const { context, wire } = this.#admin
    const startedAt = context.clock.now()
    const wasAnswered = await ask()
    const tookMs = context.clock.now() - startedAt
    // Where one at a time is still too many, the homeserver is left alone for half of the time.
    const mustRest = this.#atOnce === 1 && this.#isSlow(tookMs)
    this.#judge(wasAnswered ? tookMs : Infinity)
    if (mustRest) await wire.sleep(Math.min(tookMs, LONGEST_REST_MS))
  }

  #isSlow(ms: number): boolean {
    return ms > Math.min(Math.max(SLOW_FACTOR * this.#bestMs, this.#bestMs + JITTER_MS), SLOW_ANYWAY_MS)
  }

  #judge(tookMs: number): void {
    if (this.#timesMs.push(tookMs) < ANSWERS_JUDGED) return
    const medianMs = this.#timesMs.sort((a, b) => a - b)[ANSWERS_JUDGED / 2 - 1] ?? tookMs
    this.#timesMs = []
    // Fewer at once are each answered sooner, which is no measure for the full pace.
    if (this.#atOnce === MOST_AT_ONCE) this.#bestMs = Math.min(this.#bestMs, medianMs)
    this.#atOnce = this.#isSlow(medianMs) ? Math.ceil(this.#atOnce / 2) : Math.min(this.#atOnce + 1, MOST_AT_ONCE)
  }
}
