import { DAY_MS } from '../../../../shared/basics/time.ts'
import type { Context } from '../../../core/app/context.ts'
import { attemptStore } from '../../../core/store/attempts.ts'
import { checkStore } from '../../../core/store/checks.ts'
import { destinationHistoryStore } from '../../../core/store/destination-history.ts'
import { failureStore } from '../../../core/store/failures.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import { pairStore } from '../../../core/store/pairs.ts'
import { readingStore } from '../../../core/store/readings.ts'
import { resetStore } from '../../../core/store/resets.ts'
import { watchStore } from '../../../core/store/watch.ts'

type History = (context: Context) => { prune(before: number): void }

const HISTORIES: History[] = [
  attemptStore,
  checkStore,
  destinationHistoryStore,
  failureStore,
  homeserverStore,
  pairStore,
  readingStore,
  resetStore,
  watchStore,
]

/** Removes history that is older than the retention. Sweeps and schedules are not history. */
export function pruneHistory(context: Context): void {
  const before = context.clock.now() - context.settings().retentionDays * DAY_MS
  context.transaction(() => {
    for (const history of HISTORIES) context.use(history).prune(before)
  })
}
