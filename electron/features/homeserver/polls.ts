import { FedlensError } from '../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus, isAfterPosition } from '../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination, type DestinationRoom } from '../../../shared/homeserver/destination.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import {
  mapLimited,
  openResets,
  readAll,
  readSome,
  recordCount,
  recordSome,
  updateDerived,
} from './destination-sync.ts'
import { dueForCount, hasChangedSinceCount, RoomCounter } from './room-counter.ts'
import type { AdminSession } from './session.ts'

const LONG_COUNT_MS = 2 * SECOND_MS

/** Names come from one page of the largest rooms, which is all of them on most homeservers, then room by room. */
const LISTED_ROOMS = 2000
const MAX_NAME_REQUESTS = 100

export const storedAll = ({ context, id }: AdminSession) => context.use(destinationStore).list(id)

export const storedSome = ({ context, id }: AdminSession, servers: readonly string[]) =>
  servers.flatMap((server) => context.use(destinationStore).get(id, server) ?? [])

/** Reads and stores the whole list, and returns it by name. It counts no rooms. */
export async function pollAll(admin: AdminSession): Promise<Destination[]> {
  await readAll(admin)
  updateDerived(admin)
  return storedAll(admin)
}

/** Reads and stores these destinations, and counts their rooms where that is due. Returns those that exist. */
export async function pollSome(admin: AdminSession, servers: readonly string[]): Promise<Destination[]> {
  await readSome(admin, servers)
  await new RoomCounter(admin).count(dueForCount(storedSome(admin, servers), admin.context.clock.now()))
  updateDerived(admin)
  return storedSome(admin, servers)
}

/** Counts the rooms of each of these, the failing first, and returns them by name. One that is refused has no count. */
export async function countEach(admin: AdminSession, servers: readonly string[]): Promise<Destination[]> {
  const chosen = new Set(servers)
  const current = () => storedAll(admin).filter(({ server }) => chosen.has(server))
  const counter = new RoomCounter(admin)
  await readAll(admin)
  const startedAt = admin.context.clock.now()
  await counter.count(current().sort((a, b) => Number(isFailing(b)) - Number(isFailing(a))))
  // Those that were counted early in a long count may have been delivered to since.
  if (admin.context.clock.now() - startedAt > LONG_COUNT_MS) {
    await readAll(admin)
    await counter.count(current().filter(hasChangedSinceCount))
  }
  updateDerived(admin)
  return current().map((one) => (counter.wasRefused(one.server) ? { ...one, count: null } : one))
}

/** Reads one destination and its rooms afresh. Undelivered rooms come first. */
export async function inspectDestination(
  admin: AdminSession,
  server: string,
): Promise<{ destination: Destination; rooms: DestinationRoom[] }> {
  const { client, context, id } = admin
  // The row is read after the rooms, so that what is delivered meanwhile is not counted as undelivered.
  const shared = await client.destinationRooms(server)
  const destination = await admin.serially(async () => {
    const row = await client.destination(server)
    if (!row) throw new FedlensError('not-found', `${admin.serverName} has no destination named ${server}.`)
    recordSome(admin, [row])
    const stored = () => context.use(destinationStore).get(id, row.server) ?? { ...row, count: null }
    recordCount(
      admin,
      stored(),
      shared.map((room) => room.ordering),
    )
    updateDerived(admin)
    return stored()
  })

  const rooms = shared
    .map(({ roomId, ordering }) => ({ roomId, owed: isAfterPosition(ordering, destination.position) }))
    .sort((a, b) => Number(b.owed) - Number(a.owed))
  const names = await roomNames(
    admin,
    rooms.map((room) => room.roomId),
  )
  return { destination, rooms: rooms.map((room) => ({ ...room, name: names.get(room.roomId) ?? null })) }
}

const namesBySession = new WeakMap<AdminSession, Map<string, string | null>>()

async function roomNames(admin: AdminSession, roomIds: readonly string[]): Promise<Map<string, string | null>> {
  let names = namesBySession.get(admin)
  if (!names) {
    const listed = await admin.client.rooms(LISTED_ROOMS).catch(orNull)
    names = new Map(listed?.map((room) => [room.roomId, room.name]))
    namesBySession.set(admin, names)
  }
  const known = names
  await mapLimited(roomIds.filter((roomId) => !known.has(roomId)).slice(0, MAX_NAME_REQUESTS), async (roomId) => {
    known.set(roomId, (await admin.client.room(roomId).catch(orNull))?.name ?? null)
  })
  return known
}

export const isCatchingUp = (destination: Destination) => ['catching-up', 'queued'].includes(catchUpStatus(destination))

/** The destinations where something is about to change: just reset, queued, or being delivered to. */
export function activeServers(admin: AdminSession, destinations: readonly Destination[]): string[] {
  const followed = openResets(admin).filter((reset) => reset.outcome === 'following')
  return [...new Set([...followed, ...destinations.filter(isCatchingUp)].map(({ server }) => server))]
}
