import { z } from 'zod'
import { roomPath, ROOMS, segment, type AdminClient } from './admin-client.ts'
import { Name } from './answers.ts'

const LISTED_ROOMS = 1000
const MESSAGES_AT_ONCE = 50
/** These always go to every server in the room. Some joins, and Synapse's own dummy events, do not. */
const SENT_TYPES = ['m.room.message', 'm.room.encrypted', 'm.reaction']

const RoomSizes = z.object({
  rooms: z.array(z.object({ room_id: Name, joined_members: z.number(), joined_local_members: z.number() })),
})
const Event = z.object({ event_id: Name, origin_server_ts: z.number() })
const Memberships = z.object({
  state: z.array(Event.extend({ state_key: z.string(), content: z.object({ membership: z.unknown() }) })),
})
const Context = z.object({ end: z.string() })
/** What a message says is dropped here, as it is read. */
const Messages = z.object({
  chunk: z.array(Event.extend({ unsigned: z.object({ age: z.number().optional() }).optional() })),
})

/** The rooms with both local and remote members, the smallest first. */
export async function federatedRooms(client: AdminClient): Promise<{ roomId: string; members: number }[]> {
  const page = await client.find(RoomSizes, ROOMS, { limit: LISTED_ROOMS, order_by: 'joined_members' })
  return (page?.rooms ?? [])
    .filter((room) => room.joined_local_members > 0 && room.joined_members > room.joined_local_members)
    .map((room) => ({ roomId: room.room_id, members: room.joined_members }))
    .reverse()
}

export interface Join {
  userId: string
  eventId: string
  at: number
}

/** The joins of a room's present members, oldest first. */
export async function joinsIn(client: AdminClient, roomId: string): Promise<Join[]> {
  const found = await client.find(Memberships, `${roomPath(roomId)}/state`, { type: 'm.room.member' })
  return (found?.state ?? [])
    .filter(({ content }) => content.membership === 'join')
    .map((event) => ({ userId: event.state_key, eventId: event.event_id, at: event.origin_server_ts }))
    .sort((a, b) => a.at - b.at)
}

/** The place in a room's timeline just after an event. */
export async function placeAfter(client: AdminClient, roomId: string, eventId: string): Promise<string | null> {
  const query = { limit: 0, filter: JSON.stringify({ lazy_load_members: true }) }
  return (await client.find(Context, `${roomPath(roomId)}/context/${segment(eventId)}`, query))?.end ?? null
}

/** The place just after a stream ordering. */
export const placeAt = (ordering: number) => `s${ordering}`

/**
 * When these users' next messages were sent, with their age by the homeserver's clock. It reads forwards only:
 * reading backwards makes Synapse backfill from other servers, which can start a backoff.
 */
export async function messagesAfter(
  client: AdminClient,
  roomId: string,
  from: string,
  senders: readonly string[],
): Promise<{ at: number; ageMs: number }[]> {
  const query = { dir: 'f', from, limit: MESSAGES_AT_ONCE, filter: JSON.stringify({ senders, types: SENT_TYPES }) }
  const page = await client.find(Messages, `${roomPath(roomId)}/messages`, query)
  return (page?.chunk ?? []).map((event) => ({ at: event.origin_server_ts, ageMs: event.unsigned?.age ?? 0 }))
}
