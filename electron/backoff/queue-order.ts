import type { Schedule } from '../../shared/history/schedule.ts'

interface Queued {
  hintMs: number
  schedule: Schedule | null
}

/** MSC4136: likely-alive servers first. Our own schedule outranks the hint, and ties keep the input's order. */
export function inHintOrder<Item extends Queued>(items: readonly Item[]): Item[] {
  const waitMs = ({ schedule, hintMs }: Queued) => schedule?.intervalMs ?? hintMs
  return items.toSorted((a, b) => waitMs(a) - waitMs(b))
}
