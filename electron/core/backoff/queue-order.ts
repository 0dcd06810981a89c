import type { Schedule } from '../../../shared/history/schedule.ts'
import { confirmedIntervalOf, takesHint } from './engine.ts'

interface Queued {
  hintMs: number
  schedule: Schedule | null
}

/** MSC4136: likely-alive servers first. Our own schedule outranks the hint, and ties keep the input's order. */
export function inHintOrder<Item extends Queued>(items: readonly Item[]): Item[] {
  const waitMs = ({ schedule, hintMs }: Queued) => (takesHint(schedule) ? hintMs : confirmedIntervalOf(schedule))
  return items.toSorted((a, b) => waitMs(a) - waitMs(b))
}
