import { describeUntested } from '../../core/probe/software.ts'
import type { Pair, Party } from './observe/observations.ts'

/** Whether the direction that starts at this server was not tested, for the sake of its backoff. */
export const isUntested = ({ testimony }: Party) => testimony.withheld === 'all'

/** One sentence for each direction that was not tested. */
export function untestedDirections([a, b]: Pair): string[] {
  const describe = (from: Party, to: Party) =>
    isUntested(from) ? [describeUntested(from.name, to.name, from.testimony.software)] : []
  return [...describe(a, b), ...describe(b, a)]
}
