import { z } from 'zod'
import { serverIn } from '../../../shared/basics/server-name.ts'
import { roomPath, ROOMS, segment, type AdminClient } from './admin-client.ts'
import { Name } from './answers.ts'
import { textAt } from './http-client.ts'

export const StateEvent = z.object({
  type: z.string(),
  state_key: z.string(),
  sender: z.string().nullable().catch(null),
  content: z.unknown(),
})
export type StateEvent = z.infer<typeof StateEvent>

/** Who sent an event, and the servers that were in the room then. What it says is dropped here, as it is read. */
export const EventContext = z
  .object({ event: z.object({ sender: z.string() }), state: z.array(StateEvent).catch([]) })
  .transform(({ event, state }) => {
    const joins = state.filter(({ content }) => textAt(content, 'membership') === 'join')
    return { origin: serverIn(event.sender), present: new Set(joins.map((join) => serverIn(join.state_key))) }
  })
export type EventContext = z.output<typeof EventContext>

export const contextQuery = (withMembers: boolean) => ({
  limit: '0',
  filter: JSON.stringify({ types: ['m.room.member'], lazy_load_members: !withMembers }),
})

/** Where a room's members and state are read: the admin API where it is open, and else the client API. */
export interface RoomReader {
  members(roomId: string): Promise<string[]>
  /** The event of that type with the empty state key. */
  state(roomId: string, type: string): Promise<StateEvent | null>
  context(roomId: string, eventId: string, withMembers: boolean): Promise<EventContext | null>
}

export const adminReader = (client: AdminClient): RoomReader => ({
  members: async (roomId) => (await client.members(roomId)) ?? [],
  async state(roomId, type) {
    const found = await client.find(z.object({ state: z.array(StateEvent) }), `${roomPath(roomId)}/state`, { type })
    return found?.state.find((event) => event.type === type && event.state_key === '') ?? null
  },
  context: (roomId, eventId, withMembers) =>
    client.find(EventContext, `${roomPath(roomId)}/context/${segment(eventId)}`, contextQuery(withMembers)),
})

export async function hasLocalMembers(client: AdminClient, roomId: string): Promise<boolean> {
  const room = await client.find(z.object({ joined_local_members: z.number() }), roomPath(roomId))
  return (room?.joined_local_members ?? 0) > 0
}

export async function forwardExtremities(client: AdminClient, roomId: string): Promise<number | null> {
  return (await client.find(z.object({ count: z.int() }), `${roomPath(roomId)}/forward_extremities`))?.count ?? null
}

/** Whether the homeserver's admin has forbidden its users to join. */
export async function isBlocked(client: AdminClient, roomId: string): Promise<boolean> {
  return (await client.find(z.object({ block: z.boolean() }), `${roomPath(roomId)}/block`))?.block ?? false
}

const Listed = z.object({ rooms: z.array(z.object({ room_id: z.string(), canonical_alias: z.unknown() })) })

/** A room of the homeserver's whose main address this is. Synapse searches only the part before the colon. */
export async function roomWithAlias(client: AdminClient, alias: string): Promise<string | null> {
  const query = { limit: 1000, search_term: alias.slice(1, alias.indexOf(':')) }
  const listed = await client.find(Listed, ROOMS, query)
  const matches = (name: unknown) => typeof name === 'string' && name.toLowerCase() === alias.toLowerCase()
  return listed?.rooms.find((room) => matches(room.canonical_alias))?.room_id ?? null
}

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
  chunk: z.array(
    Event.extend({ sender: z.string().catch(''), unsigned: z.object({ age: z.number().optional() }).optional() }),
  ),
  end: z.string().optional(),
})

/** The rooms with both local and remote members, the smallest first. */
export async function federatedRooms(client: AdminClient): Promise<{ roomId: string; members: number }[]> {
  const page = await client.find(RoomSizes, ROOMS, { limit: LISTED_ROOMS, order_by: 'joined_members' })
  return (page?.rooms ?? [])
    .filter((room) => room.joined_local_members > 0 && room.joined_members > room.joined_local_members)
    .map((room) => ({ roomId: room.room_id, members: room.joined_members }))
    .reverse()
}

interface MemberJoin {
  userId: string
  eventId: string
  at: number
}

/** The joins of a room's present members, oldest first. */
export async function joinsIn(client: AdminClient, roomId: string): Promise<MemberJoin[]> {
  const found = await client.find(Memberships, `${roomPath(roomId)}/state`, { type: 'm.room.member' })
  return (found?.state ?? [])
    .filter(({ content }) => content.membership === 'join')
    .map((event) => ({ userId: event.state_key, eventId: event.event_id, at: event.origin_server_ts }))
    .sort((a, b) => a.at - b.at)
}

/** The pagination token just after an event. */
export async function tokenAfterEvent(client: AdminClient, roomId: string, eventId: string): Promise<string | null> {
  const query = { limit: 0, filter: JSON.stringify({ lazy_load_members: true }) }
  return (await client.find(Context, `${roomPath(roomId)}/context/${segment(eventId)}`, query))?.end ?? null
}

/** The pagination token just after a stream ordering. */
export const tokenAfterOrdering = (ordering: number) => `s${ordering}`

/** The pagination token after a room's newest event. */
export async function tokenAtEnd(client: AdminClient, roomId: string): Promise<string | null> {
  const Extremities = z.object({ results: z.array(z.object({ event_id: Name, depth: z.number() })) })
  const found = await client.find(Extremities, `${roomPath(roomId)}/forward_extremities`)
  const [newest] = (found?.results ?? []).sort((a, b) => b.depth - a.depth)
  return newest ? tokenAfterEvent(client, roomId, newest.event_id) : null
}

/**
 * Who sent the next messages and when, with their age by the homeserver's clock. It reads forwards only:
 * reading backwards makes Synapse backfill from other servers, which can start a backoff.
 */
export async function readMessages(client: AdminClient, roomId: string, from: string, senders?: readonly string[]) {
  const query = { dir: 'f', from, limit: MESSAGES_AT_ONCE, filter: JSON.stringify({ senders, types: SENT_TYPES }) }
  const { chunk = [], end } = (await client.find(Messages, `${roomPath(roomId)}/messages`, query)) ?? {}
  const messages = chunk.map(({ event_id: eventId, sender, origin_server_ts: at, unsigned }) => ({
    eventId,
    sender,
    at,
    ageMs: unsigned?.age ?? 0,
  }))
  return { messages, end, hasMore: chunk.length >= MESSAGES_AT_ONCE }
}

/** These users' next messages. */
export const messagesAfter = async (client: AdminClient, roomId: string, from: string, senders: readonly string[]) =>
  (await readMessages(client, roomId, from, senders)).messages
