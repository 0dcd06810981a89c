import { create } from 'zustand'
import { SECOND_MS } from '../../shared/basics/time.ts'

const useClock = create(() => ({ now: Date.now() }))
setInterval(() => useClock.setState({ now: Date.now() }), SECOND_MS)

/** The time, from one clock that ticks once a second for the whole window. */
export function useNow(): number {
  return useClock((clock) => clock.now)
}
