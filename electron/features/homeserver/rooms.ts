import { FedlensError } from '../../../shared/basics/errors.ts'
import { isOwed } from '../../../shared/homeserver/catch-up.ts'
import type { Destination, DestinationRoom } from '../../../shared/homeserver/types.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { recordCount, recordSome } from './ledger.ts'
import type { Link } from './link.ts'
import { conclude, mapGently } from './readings.ts'

/** Names come from one page of the largest rooms, which is all of them on most homeservers, then room by room. */
const LISTED_ROOMS = 2000
const MAX_ASKED_SINGLY = 100

const namesByLink = new WeakMap<Link, Map<string, string | null>>()

async function roomNames(link: Link, roomIds: readonly string[]): Promise<Map<string, string | null>> {
  let names = namesByLink.get(link)
  if (!names) {
    const listed = await link.client.rooms(LISTED_ROOMS).catch(orNull)
    names = new Map(listed?.map((room) => [room.roomId, room.name]))
    namesByLink.set(link, names)
  }
  const known = names
  await mapGently(roomIds.filter((roomId) => !known.has(roomId)).slice(0, MAX_ASKED_SINGLY), async (roomId) => {
    known.set(roomId, (await link.client.room(roomId).catch(orNull))?.name ?? null)
  })
  return known
}

/** Reads one destination and its rooms afresh. Rooms that it is owed come first. */
export async function inspectDestination(
  link: Link,
  server: string,
): Promise<{ destination: Destination; rooms: DestinationRoom[] }> {
  const { client, context, id } = link
  // The row is read after the rooms, so that what is delivered meanwhile is not taken for owed.
  const shared = await client.destinationRooms(server)
  const destination = await link.inTurn(async () => {
    const row = await client.destination(server)
    if (!row) throw new FedlensError('not-found', `${link.serverName} has no destination named ${server}.`)
    recordSome(link, [row])
    const stored = () => context.use(destinationStore).get(id, row.server) ?? { ...row, count: null }
    recordCount(
      link,
      stored(),
      shared.map((room) => room.ordering),
    )
    conclude(link)
    return stored()
  })

  const rooms = shared
    .map(({ roomId, ordering }) => ({ roomId, owed: isOwed(ordering, destination.position) }))
    .sort((a, b) => Number(b.owed) - Number(a.owed))
  const names = await roomNames(
    link,
    rooms.map((room) => room.roomId),
  )
  return { destination, rooms: rooms.map((room) => ({ ...room, name: names.get(room.roomId) ?? null })) }
}
