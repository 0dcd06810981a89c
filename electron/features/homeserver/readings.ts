import pLimit from 'p-limit'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { placeInQueue } from '../../../shared/homeserver/queue.ts'
import { RESET_MEMORY_MS } from '../../../shared/homeserver/resets.ts'
import { AdminError, needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { resetStore } from '../../core/store/resets.ts'
import { recordConclusions, recordList, recordSome } from './ledger.ts'
import type { Link } from './link.ts'

const REQUESTS_AT_ONCE = 4
/** Past this many destinations, the whole list takes fewer requests than asking for each. */
export const MAX_ASKED_SINGLY = 40
/** The sender's turns can go on for hours, at 720 an hour. */
const TURN_MEMORY_MS = DAY_MS

/** A few at a time. After a failure no more are begun, and it is thrown once those under way have ended. */
export async function mapGently<Item, Value>(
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

/** One destination whose rooms the homeserver will not give stays uncounted, and does not hold up the rest. */
export function skipIfRefused(error: unknown): null {
  if (error instanceof AdminError && error.problem !== 'unreachable' && !needsSignIn(error)) return null
  throw error
}

/** Reads and stores the whole list. */
export function readAll(link: Link): Promise<void> {
  return link.inTurn(async () => recordList(link, await link.client.destinations()))
}

/** Reads and stores these destinations, and drops those that are gone. */
export function readSome(link: Link, servers: readonly string[]): Promise<void> {
  if (servers.length > MAX_ASKED_SINGLY) return readAll(link)
  return link.inTurn(async () => {
    const rows = await mapGently(servers, (server) => link.client.destination(server))
    const gone = servers.filter((_, index) => rows[index] === null)
    recordSome(
      link,
      rows.filter((row) => row !== null),
    )
    link.context.use(destinationStore).delete(link.id, gone)
  })
}

/** Draws the conclusions from what was just stored, beginning with who is waiting for the sender. */
export function conclude(link: Link): void {
  const { context, id } = link
  const now = context.clock.now()
  const store = context.use(destinationStore)
  context.transaction(() => {
    const resets = context.use(resetStore).since(id, now - RESET_MEMORY_MS)
    store.write(id, placeInQueue(store.inMotion(id, { now, since: now - TURN_MEMORY_MS }), resets, now))
  })
  recordConclusions(link)
}
