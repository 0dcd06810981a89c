import { Hono } from 'hono'
import type { Clock } from '../../../../../shared/basics/clock.ts'
import { HOUR_MS } from '../../../../../shared/basics/time.ts'
import type { MemoryRooms } from '../../../../core/sender/memory-rooms.ts'
import type { Archive } from './archive.ts'
import { PAST_MS, type DemoRoom } from './community.ts'
import { matrixError } from './matrix-error.ts'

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

interface Parts {
  serverName: string
  rooms: MemoryRooms
  archive: Archive
  clock: Clock
}

/**
 * `/_synapse/admin/v1/rooms`: a room's state, and its newest message. The demo keeps no times for events, so everyone
 * joined at the beginning, and each message is an hour old.
 */
export function timelineApi(rooms: readonly DemoRoom[], { serverName, rooms: events, archive, clock }: Parts) {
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
      return json({ chunk: own.map(({ eventId }) => ({ ...message, event_id: eventId })) })
    })
}
