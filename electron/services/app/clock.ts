import type { Clock } from '../../../shared/basics/clock.ts'

/** Node runs a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, Math.max(0, Math.min(delayMs, MAX_TIMER_MS)))
    return () => clearTimeout(timer)
  },
}
