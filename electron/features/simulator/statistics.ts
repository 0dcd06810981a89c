import type { SimulatedCurve, Milestones } from '../../../shared/api/simulator.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'

const CURVE_STEPS = 120

/** A simulation in progress. It yields wherever it can be paused, so that its caller can stay responsive. */
export type Simulation<Result> = Generator<undefined, Result>

/** The times at which things happened, such as servers coming back. Infinity is one that never did. */
export class TimeDistribution {
  readonly #sorted: Float64Array

  constructor(times: readonly number[]) {
    this.#sorted = Float64Array.from(times).sort()
  }

  get total(): number {
    return this.#sorted.length
  }

  get lastMs(): number {
    return this.#sorted.findLast(Number.isFinite) ?? 0
  }

  countBy(atMs: number): number {
    let [low, high] = [0, this.total]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.#sorted[middle] ?? Infinity) <= atMs) low = middle + 1
      else high = middle
    }
    return low
  }

  /** 1 if there are no times at all. */
  shareBy(atMs: number): number {
    return this.total === 0 ? 1 : this.countBy(atMs) / this.total
  }

  /** By nearest rank. */
  percentile(percent: number): number {
    return this.#sorted[Math.ceil((percent * this.total) / 100) - 1] ?? 0
  }

  milestones(): Milestones {
    const at = (percent: number) => (Number.isFinite(this.percentile(percent)) ? this.percentile(percent) : null)
    return { p50: at(50), p90: at(90), p99: at(99), all: at(100) }
  }
}

/** For things too many to keep a time for each. */
export class MinuteCounts {
  readonly #counts: Uint32Array

  constructor(untilMs: number) {
    this.#counts = new Uint32Array(Math.ceil(untilMs / MINUTE_MS) + 1)
  }

  add(atMs: number): void {
    const minute = Math.ceil(atMs / MINUTE_MS)
    this.#counts[minute] = (this.#counts[minute] ?? 0) + 1
  }

  countBy(atMs: number): number {
    return this.#counts.subarray(0, Math.floor(atMs / MINUTE_MS) + 1).reduce((sum, count) => sum + count, 0)
  }
}

export function curve(untilMs: number, valueAt: (atMs: number) => number): SimulatedCurve {
  const stepMs = Math.max(1, Math.ceil(untilMs / CURVE_STEPS))
  return Array.from({ length: CURVE_STEPS + 1 }, (_, step) => ({ atMs: step * stepMs, value: valueAt(step * stepMs) }))
}
