import { Hono } from 'hono'
import { HOUR_MS, type Clock } from '../../../../../shared/basics/time.ts'
import type { MemoryDestination, MemoryRooms, MemorySenderStore } from '../../../../core/sender/in-memory.ts'
import type { FederationSender } from '../../../../core/sender/sender.ts'
import { BLOCKED_ROOM, PAST_MS, type DemoRoom, type EventArchive } from './community.ts'
import { compare, direction, invalidParam, matrixError, oneOf, page } from './synapse-http.ts'

const COLUMNS = [
  'destination',
  'retry_last_ts',
  'retry_interval',
  'failure_ts',
  'last_successful_stream_ordering',
] as const

function timings(destination: string, { schedule, position }: Readonly<MemoryDestination>) {
  return {
    destination,
    retry_last_ts: schedule ? schedule.nextAttemptAt - schedule.intervalMs : 0,
    retry_interval: schedule?.intervalMs ?? 0,
    failure_ts: schedule?.failingSince ?? null,
    last_successful_stream_ordering: position,
  }
}

/** `/_synapse/admin/v1/federation/destinations`, read straight from the sender's store. */
export function destinationsApi(store: MemorySenderStore, sender: FederationSender) {
  function rowOf(destination: string): Readonly<MemoryDestination> {
    const row = store.rows.get(destination)
    if (!row) throw matrixError(404, 'M_NOT_FOUND', 'Unknown destination')
    return row
  }

  return new Hono()
    .get('/', ({ req, json }) => {
      const part = req.query('destination')?.toLowerCase() ?? ''
      const column = oneOf(req, 'order_by', COLUMNS)
      const sign = direction(req)
      const all = Array.from(store.rows, ([destination, row]) => timings(destination, row))
        .filter(({ destination }) => destination.toLowerCase().includes(part))
        .sort((a, b) => sign * compare(a[column], b[column]) || compare(a.destination, b.destination))
      const { rows, next } = page(req, all)
      return json({ destinations: rows, total: all.length, next_token: next?.toString() })
    })
    .get('/:name', ({ req, json }) => json(timings(req.param('name'), rowOf(req.param('name')))))
    .get('/:name/rooms', ({ req, json }) => {
      const newest = [...rowOf(req.param('name')).rooms.values()]
      const sign = direction(req)
      const all = newest
        .sort((a, b) => sign * compare(a.roomId, b.roomId))
        .map((pdu) => ({ room_id: pdu.roomId, stream_ordering: pdu.streamOrdering }))
      const { rows, next } = page(req, all)
      return json({ rooms: rows, total: all.length, next_token: next?.toString() })
    })
    .post('/:name/reset_connection', ({ req, json }) => {
      if (!rowOf(req.param('name')).schedule) {
        throw matrixError(400, 'M_UNKNOWN', 'The retry timing does not need to be reset for this destination.')
      }
      sender.notifyServerUp(req.param('name'))
      return json({})
    })
}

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

function stateOf({ name, members, state }: DemoRoom, at: number) {
  const settings = {
    'm.room.create': { room_version: '11' },
    'm.room.join_rules': { join_rule: 'public' },
    'm.room.name': { name },
    ...state,
  }
  const events = [
    ...Object.entries(settings).map(([type, content]) => ({ type, content, state_key: '', sender: members[1] })),
    ...members.map((user) => ({
      type: 'm.room.member',
      content: { membership: 'join' },
      state_key: user,
      sender: user,
    })),
  ]
  return events.map((event, index) => ({ ...event, event_id: `$state${index}`, origin_server_ts: at }))
}

interface TimelineApiParts {
  serverName: string
  rooms: MemoryRooms
  archive: EventArchive
  clock: Clock
}

/**
 * `/_synapse/admin/v1/rooms`: a room's state, and its newest message. The demo keeps no times for events, so everyone
 * joined at the beginning, and each message is an hour old.
 */
export function timelineApi(
  rooms: readonly DemoRoom[],
  { serverName, rooms: events, archive, clock }: TimelineApiParts,
) {
  function stateIn(id: string) {
    const room = rooms.find(({ roomId }) => roomId === id)
    return room ? stateOf(room, clock.now() - PAST_MS) : []
  }

  return new Hono()
    .get('/:id/state', ({ req, json }) => {
      const wanted = req.query('type')
      return json({ state: stateIn(req.param('id')).filter(({ type }) => wanted === undefined || type === wanted) })
    })
    .get('/:id/context/:event', ({ req, json }) => {
      const { id, event } = req.param()
      const state = stateIn(id)
      const isKnown = archive.roomOf(serverName, event) === id || state.some(({ event_id }) => event_id === event)
      if (!isKnown) throw matrixError(404, 'M_NOT_FOUND', 'Event not found.')
      return json({ start: 's0', end: 's0', event: { event_id: event, sender: `@admin:${serverName}` }, state })
    })
    .get('/:id/messages', ({ req, json }) => {
      const from = Number(req.query('from')?.slice(1) ?? 0)
      const newest = rooms.some(({ roomId }) => roomId === req.param('id'))
        ? events.forwardExtremities(req.param('id'))
        : []
      const message = { type: 'm.room.message', origin_server_ts: clock.now() - HOUR_MS, unsigned: { age: HOUR_MS } }
      const own = newest.filter(({ origin, streamOrdering }) => origin === serverName && streamOrdering > from)
      return json({
        chunk: own.map(({ eventId }) => ({ ...message, event_id: eventId, sender: `@admin:${serverName}` })),
      })
    })
}
