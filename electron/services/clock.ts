export interface Clock {
  now(): number
  /** Runs `action` once, after `delayMs`. Returns the function that cancels it. */
  after(delayMs: number, action: () => void): () => void
}

/** Node runs a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, Math.min(delayMs, MAX_TIMER_MS))
    return () => clearTimeout(timer)
  },
}
