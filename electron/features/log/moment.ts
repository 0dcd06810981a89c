import { MINUTE_MS } from '../../../shared/basics/time.ts'

/** A place in the order of events: the time in microseconds, which lines of one time or of none count up. 0 is never. */
export type Moment = number

export const momentOf = (at: number): Moment => at * 1000

/** How long Synapse goes on retrying one transaction, with room to spare. */
export const A_WHILE: Moment = momentOf(15 * MINUTE_MS)
