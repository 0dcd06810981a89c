import { create } from 'zustand'
import { SECOND_MS } from '../../shared/time.ts'

const useClock = create(() => ({ now: Date.now() }))
setInterval(() => useClock.setState({ now: Date.now() }), SECOND_MS)

/** The time, from one clock that ticks once a second for the whole window. Without `ticking` it stays at 0. */
export function useNow(ticking = true): number {
  return useClock((clock) => (ticking ? clock.now : 0))
}
