import pLimit from 'p-limit'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { nextCount } from '../../../shared/homeserver/catch-up.ts'
import {
  isFailing,
  type Backoff,
  type Destination,
  type ListedDestination,
} from '../../../shared/homeserver/destination.ts'
import { RESET_MEMORY_MS, resetOutcome, type Reset } from '../../../shared/homeserver/resets.ts'
import { placeInQueue } from '../../../shared/homeserver/sender-queue.ts'
import { LONGEST_PAUSE_MS } from '../../../shared/homeserver/timeline.ts'
import { AdminError, needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import {
  destinationHistoryStore,
  failureStore,
  readingStore,
  type PollTimes,
} from '../../core/store/destination-history.ts'
import { destinationStore, resetStore } from '../../core/store/destinations.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import type { AdminSession } from './session.ts'

const REQUESTS_AT_ONCE = 4
/** Past this many destinations, the whole list takes fewer requests than asking for each. */
export const MAX_ASKED_SINGLY = 40
/** Synapse's sender wakes 720 destinations an hour, so a destination can wait in its queue for many hours. */
const TURN_MEMORY_MS = DAY_MS

const NO_BACKOFF: Backoff = { failingSince: null, lastFailureAt: null, retryIntervalMs: 0 }

/** Reads and stores the whole list. */
export function readAll(admin: AdminSession): Promise<void> {
  return admin.serially(async () => recordList(admin, await admin.client.destinations()))
}

/** Reads and stores these destinations, and drops those that are gone. */
export function readSome(admin: AdminSession, servers: readonly string[]): Promise<void> {
  if (servers.length > MAX_ASKED_SINGLY) return readAll(admin)
  return admin.serially(async () => {
    const rows = await mapLimited(servers, (server) => admin.client.destination(server))
    const gone = servers.filter((_, index) => rows[index] === null)
    recordSome(
      admin,
      rows.filter((row) => row !== null),
    )
    admin.context.use(destinationStore).delete(admin.id, gone)
  })
}

/** Updates what follows from the stored rows: the sender's queue, the outcomes of resets, and the totals. */
export function updateDerived(admin: AdminSession): void {
  const { context, id } = admin
  const now = context.clock.now()
  const store = context.use(destinationStore)
  context.transaction(() => {
    const resets = context.use(resetStore).since(id, now - RESET_MEMORY_MS)
    store.write(id, placeInQueue(store.recentlyActive(id, { now, since: now - TURN_MEMORY_MS }), resets, now))
    for (const reset of openResets(admin)) {
      const destination = store.get(id, reset.server)
      const outcome = destination ? resetOutcome(reset, destination, now) : 'unknown-destination'
      if (outcome !== reset.outcome) context.use(resetStore).setOutcome(reset.id, outcome)
    }
    // Until the whole list has been read, there is nothing to total.
    if (context.use(homeserverStore).get(id)?.polledAt)
      context.use(destinationHistoryStore).addTotals(id, { ...store.totals(id), at: now })
  })
  context.events.emit('homeservers.changed', { id })
}

/** The recent resets whose outcome may still change: those with no delivery or failure yet. */
export function openResets({ context, id }: AdminSession): Reset[] {
  const recent = context.use(resetStore).since(id, context.clock.now() - RESET_MEMORY_MS)
  return recent.filter(({ outcome }) => outcome === 'following' || outcome === 'quiet')
}

function sameBackoff(a: Backoff, b: Backoff): boolean {
  return (
    a.retryIntervalMs === b.retryIntervalMs && a.lastFailureAt === b.lastFailureAt && a.failingSince === b.failingSince
  )
}

/** A failure that ended while Fedlens was not polling is known only up to the last reading before that. */
function recordReading({ context, id }: AdminSession, extent: 'whole' | 'part'): PollTimes {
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
  { context, id, realm }: AdminSession,
  rows: readonly ListedDestination[],
  known: (server: string) => Destination | null | undefined,
  times: PollTimes,
): void {
  const changed: Destination[] = []
  for (const row of rows) {
    const before = known(row.server)
    const backoffChanged = !sameBackoff(before ?? NO_BACKOFF, row)
    if (backoffChanged)
      context.use(destinationHistoryStore).addBackoff(id, row.server, { ...row, at: context.clock.now() })
    // After a pause there may be no span of readings for an unchanged failure to last through.
    if (backoffChanged || !before || (isFailing(row) && times.knownUntil < times.at))
      context.use(failureStore).note(id, row, times)
    // Synapse clears a backoff when it hears from the server, and traffic clears ours too.
    if (before && isFailing(before) && !isFailing(row)) context.use(scheduleStore).set(realm, row.server, null)
    if (backoffChanged || before?.position !== row.position) changed.push({ ...row, count: before?.count ?? null })
  }
  context.use(destinationStore).write(id, changed)
}

/** Stores the homeserver's whole list. */
export function recordList(admin: AdminSession, rows: readonly ListedDestination[]): void {
  const { context, id } = admin
  const store = context.use(destinationStore)
  context.transaction(() => {
    const known = new Map(store.list(id).map((row) => [row.server, row]))
    const times = recordReading(admin, 'whole')
    recordChanges(admin, rows, (server) => known.get(server), times)
    for (const { server } of rows) known.delete(server)
    store.delete(id, known.keys())
    context.use(failureStore).endUnlisted(id, times.knownUntil)
    context.use(homeserverStore).setPolledAt(id, context.clock.now())
  })
}

export function recordSome(admin: AdminSession, rows: readonly ListedDestination[]): void {
  const store = admin.context.use(destinationStore)
  admin.context.transaction(() => {
    recordChanges(admin, rows, (server) => store.get(admin.id, server), recordReading(admin, 'part'))
  })
}

/** The homeserver had a backoff to clear, so the failure lasted until now. */
export function recordCleared(admin: AdminSession, destination: ListedDestination): void {
  const store = admin.context.use(destinationStore)
  admin.context.transaction(() => {
    const times = recordReading(admin, 'part')
    const cleared = { ...destination, ...NO_BACKOFF }
    recordChanges(admin, [cleared], (server) => store.get(admin.id, server), { ...times, knownUntil: times.at })
  })
}

/** Stores a count of a destination's rooms, from the stream ordering of each. */
export function recordCount(
  { context, id }: AdminSession,
  destination: Destination,
  orderings: readonly (number | null)[],
): Destination {
  const at = context.clock.now()
  const count = nextCount(destination, orderings, at)
  context.transaction(() => {
    context.use(destinationStore).write(id, [{ ...destination, count }])
    if (count.roomsOwed === (destination.count?.roomsOwed ?? 0)) return
    context.use(destinationHistoryStore).addBacklog(id, destination.server, { at, roomsOwed: count.roomsOwed })
  })
  return { ...destination, count }
}

/** Maps a few items at a time. After an error no more start, and it is thrown once those in flight have ended. */
export async function mapLimited<Item, Value>(
  items: readonly Item[],
  work: (item: Item) => Promise<Value>,
): Promise<Value[]> {
  const values: Value[] = []
  const errors: unknown[] = []
  await pLimit(REQUESTS_AT_ONCE).map(items, async (item, index) => {
    try {
      if (errors.length === 0) values[index] = await work(item)
    } catch (error) {
      errors.push(error)
    }
  })
  if (errors.length > 0) throw errors[0]
  return values
}

/** Turns a refusal for one destination into null, so that the other destinations are still read. */
export function skipIfRefused(error: unknown): null {
  if (error instanceof AdminError && error.problem !== 'unreachable' && !needsSignIn(error)) return null
  throw error
}
