import { SECOND_MS } from '../../../shared/basics/time.ts'
import { isFailing } from '../../../shared/homeservers/state.ts'
import type { ListedDestination } from '../../../shared/homeservers/types.ts'
import type { Joined } from '../../probe/room/observations.ts'
import { orNull } from '../../synapse/admin-error.ts'
import { unsentIn } from '../between/unsent.ts'
import type { Link } from '../homeservers/link.ts'
import { mapGently, MAX_ASKED_SINGLY, skipIfRefused } from '../homeservers/polls.ts'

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

/** Synapse has no position before a first delivery, and then all that it took up is owed. */
const isPast = (ordering: number | null, row: ListedDestination | undefined) =>
  ordering !== null && ordering > (row?.position ?? -Infinity)

/**
 * Fills in who is owed this room, the largest first, at one request for each. Returns the newest event that the sender
 * took up there for each.
 */
export async function countOwed(link: Link, seen: Joined, servers: readonly string[], stop: AbortSignal) {
  const { roomId, rows, owed } = seen
  const orderings = new Map<string, number | null>()
  const inDoubt: string[] = []

  await mapGently(servers, async (server) => {
    if (stop.aborted) return
    const row = rows?.get(server)
    const rooms = row ? await link.client.destinationRooms(server).catch(skipIfRefused) : []
    if (!rooms) return
    const ordering = rooms.find((room) => room.roomId === roomId)?.ordering ?? null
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

/** A sender that has stopped has stopped for every server, so the largest tells. */
export async function findUnsentIn(
  link: Link,
  roomId: string,
  orderings: ReadonlyMap<string, number | null>,
  server: string,
): Promise<Joined['unsent']> {
  const ordering = orderings.get(server)
  const unsent = ordering === undefined ? null : await unsentIn(link, server, { roomId, ordering }).catch(orNull)
  return unsent && { ...unsent, server }
}
