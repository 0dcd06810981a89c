import { Hono } from 'hono'
import type { DemoRoom } from './community.ts'
import { matrixError } from './matrix-error.ts'
import { compare, direction, invalidParam, oneOf, page } from './query.ts'
import { BLOCKED_ROOM } from './showcase.ts'

const ORDERS = [
  'name',
  'alphabetical',
  'size',
  'canonical_alias',
  'joined_members',
  'joined_local_members',
  'version',
  'creator',
  'encryption',
  'federatable',
  'public',
  'join_rules',
  'guest_access',
  'history_visibility',
  'state_events',
] as const

/** Synapse lists these from the largest down, unless `dir=b`. */
const DESCENDING = new Set(['joined_members', 'joined_local_members', 'version', 'state_events'])

/** A room's create, power levels, join rules, history visibility, name and alias events. */
const FIXED_STATE_EVENTS = 6

/** `/_synapse/admin/v1/rooms`: the list, a room's details and its members. */
export function roomsApi(serverName: string, rooms: readonly DemoRoom[]) {
  const summaryOf = ({ roomId, name, alias, members }: DemoRoom) => ({
    room_id: roomId,
    name,
    canonical_alias: alias,
    joined_members: members.length,
    joined_local_members: members.filter((member) => member.endsWith(`:${serverName}`)).length,
    version: '11',
    creator: members[0] ?? null,
    encryption: null,
    federatable: true,
    public: true,
    join_rules: 'public',
    guest_access: null,
    history_visibility: 'shared',
    state_events: members.length + FIXED_STATE_EVENTS,
    room_type: null,
  })

  function roomOf(roomId: string): DemoRoom {
    const room = rooms.find((candidate) => candidate.roomId === roomId)
    if (!room) throw matrixError(404, 'M_NOT_FOUND', 'Room not found')
    return room
  }

  return new Hono()
    .get('/', ({ req, json }) => {
      const term = req.query('search_term')
      if (term === '') throw invalidParam('search_term cannot be an empty string')
      const order = oneOf(req, 'order_by', ORDERS)
      const column = order === 'alphabetical' ? 'name' : order === 'size' ? 'joined_members' : order
      const sign = direction(req) * (DESCENDING.has(column) ? -1 : 1)
      const all = rooms
        .filter((room) => term === undefined || matches(room, term))
        .map(summaryOf)
        .sort((a, b) => sign * (compare(a[column], b[column]) || compare(a.room_id, b.room_id)))
      const { rows, from, limit, next } = page(req, all)
      const previous = from > 0 ? Math.max(0, from - limit) : undefined
      return json({ offset: from, rooms: rows, total_rooms: all.length, next_batch: next, prev_batch: previous })
    })
    .get('/:id', ({ req, json }) => {
      const summary = summaryOf(roomOf(req.param('id')))
      const extras = { avatar: null, topic: null, forgotten: false, tombstoned: false, replacement_room: null }
      return json({ ...summary, ...extras, joined_local_devices: summary.joined_local_members })
    })
    .get('/:id/forward_extremities', ({ req, json }) =>
      json({ count: roomOf(req.param('id')).forwardExtremities ?? 1 }),
    )
    .get('/:id/block', ({ req, json }) => json({ block: req.param('id') === BLOCKED_ROOM }))
    .get('/:id/members', ({ req, json }) => {
      const { members } = roomOf(req.param('id'))
      return json({ members, total: members.length })
    })
}

function matches({ roomId, name, alias }: DemoRoom, term: string): boolean {
  const localAlias = alias.slice(1, alias.indexOf(':'))
  return roomId === term || [name, localAlias].some((text) => text.toLowerCase().includes(term.toLowerCase()))
}
