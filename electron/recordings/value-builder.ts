import { formatCount } from '../../shared/basics/text.ts'
import { detached } from '../imports/chunks.ts'
import type { Visitor } from '../imports/json/walk.ts'
import { unreadable } from '../imports/limits.ts'

/** A real destination has about 70. */
const MAX_VALUES = 2000

export interface Opening {
  isArray: boolean
  line: number
}

/** Builds one small value out of the stream. */
export function builder(
  { isArray, line }: Opening,
  done: (value: unknown) => void,
  budget = { left: MAX_VALUES },
): Visitor {
  const entries: [key: string, value: unknown][] = []
  function add(key: string | null, value: unknown): void {
    if (--budget.left < 0)
      throw unreadable(`a record holds over ${formatCount(MAX_VALUES)} values, which is the limit.`, line)
    entries.push([key ?? '', typeof value === 'string' ? detached(value) : value])
  }
  return {
    scalar: add,
    open: (key, isInnerArray) => builder({ isArray: isInnerArray, line }, (value) => add(key, value), budget),
    close: () => done(isArray ? entries.map(([, value]) => value) : Object.fromEntries(entries)),
  }
}
