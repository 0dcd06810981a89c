import type { Clock } from '../../../shared/basics/time.ts'

/** Node runs a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, Math.max(0, Math.min(delayMs, MAX_TIMER_MS)))
    return () => clearTimeout(timer)
  },
}

/** For spans of real time. Setting the computer's clock does not move it. */
export const steadyClock: Clock = { ...systemClock, now: () => performance.now() }

/** A clock that never goes backwards, even if the given one is set back. */
export function neverBack(clock: Clock): Clock {
  let [last, offsetMs] = [clock.now(), 0]
  function now(): number {
    const read = clock.now()
    offsetMs += Math.max(0, last - read)
    last = read
    return read + offsetMs
  }
  return { now, after: (delayMs, action) => clock.after(delayMs, action) }
}
