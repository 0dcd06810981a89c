import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import type { ListedDestination } from '../../../../shared/homeserver/types.ts'
import { messagesAfter, placeAt } from '../../../core/homeserver-api/timeline.ts'
import type { Unsent } from '../../between/observe/observations.ts'
import { MAX_MEMBERS, MAX_SENDERS, unsentIn } from '../../between/observe/unsent.ts'
import type { Link } from '../../homeserver/link.ts'
import { mapGently, MAX_ASKED_SINGLY, skipIfRefused } from '../../homeserver/readings.ts'
import type { Joined } from './observations.ts'

/** In a lively room some event is always on its way. One that is still owed after this long is not. */
const DELIVERY_MS = 2 * SECOND_MS

/** The homeserver's rows for these servers. It has none for a server that it never had to do with. */
export async function readRows({ client }: Link, servers: readonly string[]): Promise<Map<string, ListedDestination>> {
  const rows =
    servers.length > MAX_ASKED_SINGLY
      ? await client.destinations()
      : await mapGently(servers, (server) => client.destination(server))
  return new Map(rows.flatMap((row) => (row ? [[row.server, row]] : [])))
}

/** The newest event in a room that the sender took up for each server. Null is none. */
type Orderings = ReadonlyMap<string, number | null>

/** Undefined where the homeserver refuses to say. */
async function orderingAt({ client }: Link, server: string, roomId: string): Promise<number | null | undefined> {
  const rooms = await client.destinationRooms(server).catch(skipIfRefused)
  return rooms ? (rooms.find((room) => room.roomId === roomId)?.ordering ?? null) : undefined
}

/** Synapse has no position before a first delivery, and then all that it took up is owed. */
const isPast = (ordering: number | null, row: ListedDestination | undefined) =>
  ordering !== null && ordering > (row?.position ?? -Infinity)

/** Fills in who is owed this room, the largest first, at one request for each. */
export async function countOwed(
  link: Link,
  seen: Joined,
  servers: readonly string[],
  stop: AbortSignal,
): Promise<Orderings> {
  const { roomId, rows, owed } = seen
  const orderings = new Map<string, number | null>()
  const inDoubt: string[] = []

  await mapGently(servers, async (server) => {
    if (stop.aborted) return
    const row = rows?.get(server)
    const ordering = row ? await orderingAt(link, server, roomId) : null
    if (ordering === undefined) return
    orderings.set(server, ordering)
    if (row && !isFailing(row) && isPast(ordering, row)) inDoubt.push(server)
    else owed.set(server, isPast(ordering, row))
  })

  if (inDoubt.length === 0 || stop.aborted) return orderings
  await link.wire.sleep(DELIVERY_MS)
  const again = await readRows(link, inDoubt)
  for (const server of inDoubt) {
    const row = again.get(server)
    if (row) rows?.set(server, row)
    owed.set(server, isPast(orderings.get(server) ?? null, row))
  }
  return orderings
}

/** A large room always has somebody to send to, so no member's history need be read. */
async function unsentInLarge({ client }: Link, seen: Joined, orderings: Orderings): Promise<Unsent | null> {
  const { roomId, localUsers } = seen
  const newest = [...orderings.values()].reduce<number>((most, ordering) => Math.max(most, ordering ?? 0), 0)
  const [first] =
    newest === 0 ? [] : await messagesAfter(client, roomId, placeAt(newest), localUsers.slice(0, MAX_SENDERS))
  return first ? { roomId, ageMs: first.ageMs } : null
}

/** A message that no sender has taken up. One that has stopped has stopped for every server, so any one tells. */
export async function findUnsentIn(
  link: Link,
  seen: Joined,
  orderings: Orderings,
  server: string,
): Promise<Joined['unsent']> {
  const { roomId, facts } = seen
  const ordering = orderings.get(server)
  if (ordering === undefined) return null
  const isLarge = (facts.members ?? 0) > MAX_MEMBERS
  const unsent = await (isLarge ? unsentInLarge(link, seen, orderings) : unsentIn(link, server, { roomId, ordering }))
  if (!unsent) return null
  // It may have been written since the count.
  await link.wire.sleep(DELIVERY_MS)
  return (await orderingAt(link, server, roomId)) === ordering ? { ...unsent, server } : null
}
