import { moveCursor } from '../components/use-cursor.tsx'

/** What a chart says at one place of its cursor. */
export interface CursorReading {
  title: string
  rows: readonly { label: string; color: string; value: string }[]
  notes?: readonly string[]
}

export function spokenReading({ title, rows, notes = [] }: CursorReading): string {
  const values = rows.map(({ label, value }) => [label, value].filter(Boolean).join(': '))
  return [title, ...values, ...notes].join('. ')
}

/** Where a key takes the cursor among places in lanes, in order of lane. Up and down go to the nearest place of the next lane that has one. */
export function moveInLanes(key: string, index: number, places: readonly { lane: number; from: number }[]) {
  const here = places[index]
  if (!here || (key !== 'ArrowUp' && key !== 'ArrowDown')) return moveCursor(key, index, places.length)
  const next =
    key === 'ArrowUp' ? places.findLast(({ lane }) => lane < here.lane) : places.find(({ lane }) => lane > here.lane)
  if (!next) return index
  const distances = places.map(({ lane, from }) => (lane === next.lane ? Math.abs(from - here.from) : Infinity))
  return indexOfLeast(distances)
}

export function indexOfLeast(values: readonly number[]): number {
  return values.indexOf(values.reduce((a, b) => Math.min(a, b), Infinity))
}

/** Which of these rising values begins the step that contains `at`. Before them all, it is the first. */
export function indexOfStep(starts: readonly number[], at: number): number {
  const index = starts.findLastIndex((start) => start <= at)
  return Math.max(0, index)
}
