import pLimit from 'p-limit'
import { catchUpStatus } from '../../../shared/homeservers/catch-up.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import { destinationStore } from '../../store/destinations.ts'
import { AdminError, needsSignIn } from '../../synapse/admin-error.ts'
import { dueForCount } from './count-queue.ts'
import { openResets, recordConclusions, recordCount, recordList, recordSome } from './ledger.ts'
import type { Link } from './link.ts'

const REQUESTS_AT_ONCE = 4
/** Past this many destinations, the whole list takes fewer requests than asking for each. */
export const MAX_ASKED_SINGLY = 40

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

const stored = ({ context, id }: Link) => context.use(destinationStore).list(id)

/** One destination whose rooms the homeserver will not give stays uncounted, and does not hold up the rest. */
export function skipIfRefused(error: unknown): null {
  if (error instanceof AdminError && error.problem !== 'unreachable' && !needsSignIn(error)) return null
  throw error
}

async function orderingsOf({ client }: Link, server: string): Promise<(number | null)[] | undefined> {
  const rooms = await client.destinationRooms(server).catch(skipIfRefused)
  return rooms?.map((room) => room.ordering)
}

async function countRooms(link: Link, destinations: readonly Destination[], all = false): Promise<void> {
  await mapGently(dueForCount(destinations, link.context.clock.now(), all), async (destination) => {
    const orderings = await orderingsOf(link, destination.server)
    if (orderings) recordCount(link, destination, orderings)
  })
}

/** Reads and stores the whole list, and returns it by name. `rooms` says whose rooms to count as well. */
export function pollAll(link: Link, rooms: 'none' | 'due' | 'all'): Promise<Destination[]> {
  return link.inTurn(async () => {
    recordList(link, await link.client.destinations())
    if (rooms !== 'none') {
      link.context.events.emit('homeservers.changed', { id: link.id })
      await countRooms(link, stored(link), rooms === 'all')
    }
    recordConclusions(link)
    return stored(link)
  })
}

/**
 * Counts the rooms of each of these, however many, and returns them. The list is read after the rooms, so that what
 * was delivered during a long count is not taken for owed. One whose rooms are refused has no count.
 */
export function countEach(link: Link, servers: readonly string[]): Promise<Destination[]> {
  return link.inTurn(async () => {
    const orderings = new Map(
      await mapGently(servers, async (server) => [server, await orderingsOf(link, server)] as const),
    )
    recordList(link, await link.client.destinations())
    const counted = link.context.transaction(() =>
      stored(link)
        .filter(({ server }) => orderings.has(server))
        .map((destination) => {
          const found = orderings.get(destination.server)
          return found ? recordCount(link, destination, found) : { ...destination, count: null }
        }),
    )
    recordConclusions(link)
    return counted
  })
}

/** The destinations where something is about to change: just reset, or being delivered to. */
export function activeServers(link: Link, destinations: readonly Destination[]): string[] {
  const followed = openResets(link).filter((reset) => reset.outcome === 'following')
  const moving = destinations.filter((destination) => catchUpStatus(destination) === 'catching-up')
  return [...new Set([...followed, ...moving].map(({ server }) => server))]
}

/** Reads and stores these destinations, and counts their rooms where that is due. Returns those that exist. */
export function pollSome(link: Link, servers: readonly string[]): Promise<Destination[]> {
  const { client, context, id } = link
  const current = () => servers.flatMap((server) => context.use(destinationStore).get(id, server) ?? [])
  return link.inTurn(async () => {
    if (servers.length > MAX_ASKED_SINGLY) {
      recordList(link, await client.destinations())
    } else {
      const rows = await mapGently(servers, (server) => client.destination(server))
      recordSome(
        link,
        rows.filter((row) => row !== null),
      )
      context.use(destinationStore).delete(
        id,
        servers.filter((_, index) => rows[index] === null),
      )
    }
    await countRooms(link, current())
    recordConclusions(link)
    return current()
  })
}
