import { DAY_MS } from '../../../shared/basics/time.ts'
import { alertQueueStore } from '../store/alerts.ts'
import { attemptStore } from '../store/attempts.ts'
import { checkStore } from '../store/checks.ts'
import { destinationHistoryStore, failureStore, readingStore } from '../store/destination-history.ts'
import { resetStore } from '../store/destinations.ts'
import { homeserverStore } from '../store/homeservers.ts'
import { lagStore } from '../store/lag.ts'
import { pairStore } from '../store/pairs.ts'
import { requestStore } from '../store/requests.ts'
import { watchStore } from '../store/watch.ts'
import type { Context } from './context.ts'

type History = (context: Context) => { prune(before: number): void }

const HISTORIES: History[] = [
  alertQueueStore,
  attemptStore,
  checkStore,
  destinationHistoryStore,
  failureStore,
  homeserverStore,
  lagStore,
  pairStore,
  readingStore,
  requestStore,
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
