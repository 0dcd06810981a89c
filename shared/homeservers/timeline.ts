import { MINUTE_MS } from '../basics/time.ts'

/** A homeserver is read every 30 s. Readings further apart than this have time between them that was not seen. */
export const LONGEST_PAUSE_MS = 2 * MINUTE_MS

export interface Span {
  from: number
  to: number
}
