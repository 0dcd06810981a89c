import { HOUR_MS } from '../basics/time.ts'
import type { Reset } from './types.ts'

/** Whether what became of a reset is still news. */
export const isRecent = ({ at }: Reset, now: number) => now - at < HOUR_MS
