import type { Step } from '../../shared/history/attempt.ts'

/** Told as each step begins. */
export type StepListener = (name: Step['name'], at: number) => void

/** The steps of one attempt, with their times. */
export class Trace {
  readonly steps: Step[] = []
  readonly #now: () => number
  readonly #onStep: StepListener | undefined

  constructor(now: () => number, onStep?: StepListener) {
    this.#now = now
    this.#onStep = onStep
  }

  /** Begins a step, and returns the function that ends it. */
  begin(
    name: Step['name'],
    startedAt = this.#now(),
  ): (status: Step['status'], detail: string, finishedAt?: number) => void {
    this.#onStep?.(name, startedAt)
    return (status, detail, finishedAt = this.#now()) =>
      this.steps.push({ name, startedAt, finishedAt, status, detail })
  }
}
