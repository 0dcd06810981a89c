import { nextCount } from '../../../shared/homeserver/catch-up.ts'
import { RESET_MEMORY_MS, resetOutcome } from '../../../shared/homeserver/resets.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import { LONGEST_PAUSE_MS } from '../../../shared/homeserver/timeline.ts'
import type { Backoff, Destination, ListedDestination, Reset } from '../../../shared/homeserver/types.ts'
import { destinationHistoryStore } from '../../core/store/destination-history.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { failureStore, type Moment } from '../../core/store/failures.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { readingStore } from '../../core/store/readings.ts'
import { resetStore } from '../../core/store/resets.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import type { Link } from './link.ts'

const NO_BACKOFF: Backoff = { failingSince: null, lastFailureAt: null, retryIntervalMs: 0 }

function sameBackoff(a: Backoff, b: Backoff): boolean {
  return (
    a.retryIntervalMs === b.retryIntervalMs && a.lastFailureAt === b.lastFailureAt && a.failingSince === b.failingSince
  )
}

/** A failure that ended while Fedlens was away is known only up to the last reading before that. */
function recordReading({ context, id }: Link, extent: 'whole' | 'part'): Moment {
  const readings = context.use(readingStore)
  const lastAt = readings.lastAt(id) ?? 0
  // A clock that is set back must not undo what was seen.
  const at = Math.max(context.clock.now(), lastAt)
  const since = extent === 'whole' ? lastAt : (context.use(homeserverStore).get(id)?.polledAt ?? 0)
  const continues = lastAt > 0 && at - since <= LONGEST_PAUSE_MS
  if (continues) readings.extend(id, at)
  else if (extent === 'whole') readings.begin(id, at)
  return { at, lastAt, knownUntil: continues ? at : lastAt }
}

/** Writes the rows that differ from `known`, and a line of history for each backoff that does. */
function recordChanges(
  { context, id, realm }: Link,
  rows: readonly ListedDestination[],
  known: (server: string) => Destination | null | undefined,
  moment: Moment,
): void {
  const changed: Destination[] = []
  for (const row of rows) {
    const before = known(row.server)
    const backoffChanged = !sameBackoff(before ?? NO_BACKOFF, row)
    if (backoffChanged)
      context.use(destinationHistoryStore).addBackoff(id, row.server, { ...row, at: context.clock.now() })
    // After a pause there may be no span of readings for an unchanged failure to last through.
    if (backoffChanged || !before || (isFailing(row) && moment.knownUntil < moment.at))
      context.use(failureStore).note(id, row, moment)
    // Synapse clears a backoff when it hears from the server, and traffic clears ours too.
    if (before && isFailing(before) && !isFailing(row)) context.use(scheduleStore).set(realm, row.server, null)
    if (backoffChanged || before?.position !== row.position) changed.push({ ...row, count: before?.count ?? null })
  }
  context.use(destinationStore).write(id, changed)
}

/** Stores the homeserver's whole list. */
export function recordList(link: Link, rows: readonly ListedDestination[]): void {
  const { context, id } = link
  const store = context.use(destinationStore)
  context.transaction(() => {
    const known = new Map(store.list(id).map((row) => [row.server, row]))
    const moment = recordReading(link, 'whole')
    recordChanges(link, rows, (server) => known.get(server), moment)
    for (const { server } of rows) known.delete(server)
    store.delete(id, known.keys())
    context.use(failureStore).endUnlisted(id, moment.knownUntil)
    context.use(homeserverStore).setPolledAt(id, context.clock.now())
  })
}

export function recordSome(link: Link, rows: readonly ListedDestination[]): void {
  const store = link.context.use(destinationStore)
  link.context.transaction(() => {
    recordChanges(link, rows, (server) => store.get(link.id, server), recordReading(link, 'part'))
  })
}

/** The homeserver had a backoff to clear, so the failure lasted until now. */
export function recordCleared(link: Link, destination: ListedDestination): void {
  const store = link.context.use(destinationStore)
  link.context.transaction(() => {
    const moment = recordReading(link, 'part')
    const cleared = { ...destination, ...NO_BACKOFF }
    recordChanges(link, [cleared], (server) => store.get(link.id, server), { ...moment, knownUntil: moment.at })
  })
}

/** Stores a count of a destination's rooms, from the stream ordering of each. */
export function recordCount(
  { context, id }: Link,
  destination: Destination,
  orderings: readonly (number | null)[],
): Destination {
  const at = context.clock.now()
  const count = nextCount(destination, orderings, at)
  context.transaction(() => {
    context.use(destinationStore).write(id, [{ ...destination, count }])
    if (count.roomsOwed === (destination.count?.roomsOwed ?? 0)) return
    context.use(destinationHistoryStore).addOwed(id, destination.server, { at, roomsOwed: count.roomsOwed })
  })
  return { ...destination, count }
}

/** The recent resets whose outcome may still change: those with no delivery or failure yet. */
export function openResets({ context, id }: Link): Reset[] {
  const recent = context.use(resetStore).since(id, context.clock.now() - RESET_MEMORY_MS)
  return recent.filter(({ outcome }) => outcome === 'following' || outcome === 'quiet')
}

/** Draws the conclusions from what was just stored: the totals, and what became of resets. */
export function recordConclusions(link: Link): void {
  const { context, id } = link
  const at = context.clock.now()
  const store = context.use(destinationStore)
  context.transaction(() => {
    for (const reset of openResets(link)) {
      const destination = store.get(id, reset.server)
      const outcome = destination ? resetOutcome(reset, destination, at) : 'unknown-destination'
      if (outcome !== reset.outcome) context.use(resetStore).setOutcome(reset.id, outcome)
    }
    // Until the whole list has been read, there is nothing to total.
    if (context.use(homeserverStore).get(id)?.polledAt)
      context.use(destinationHistoryStore).addTotals(id, { ...store.totals(id), at })
  })
  context.events.emit('homeservers.changed', { id })
}
