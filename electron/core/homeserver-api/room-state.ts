import { z } from 'zod'
import { serverIn } from '../../../shared/basics/server-name.ts'
import { roomPath, ROOMS, segment, type AdminClient } from './admin-client.ts'
import { textAt } from './exchange.ts'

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
  const isIt = (name: unknown) => typeof name === 'string' && name.toLowerCase() === alias.toLowerCase()
  return listed?.rooms.find((room) => isIt(room.canonical_alias))?.room_id ?? null
}
