import { Hono } from 'hono'
import type { Clock } from '../../../shared/basics/clock.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import type { MemoryRooms } from '../../sender/memory-rooms.ts'
import { PAST_MS, type DemoRoom } from './community.ts'

/**
 * `/_synapse/admin/v1/rooms`: a room's joins, and its newest message. The demo keeps no times for events, so everyone
 * joined at the beginning, and each message is an hour old.
 */
export function timelineApi(serverName: string, rooms: readonly DemoRoom[], events: MemoryRooms, clock: Clock) {
  const membersOf = (id: string) => rooms.find(({ roomId }) => roomId === id)?.members ?? []

  return new Hono()
    .get('/:id/state', ({ req, json }) => {
      const join = { type: 'm.room.member', content: { membership: 'join' }, origin_server_ts: clock.now() - PAST_MS }
      const members = membersOf(req.param('id'))
      return json({ state: members.map((user, index) => ({ ...join, state_key: user, event_id: `$join${index}` })) })
    })
    .get('/:id/context/:event', ({ json }) => json({ start: 's0', end: 's0' }))
    .get('/:id/messages', ({ req, json }) => {
      const from = Number(req.query('from')?.slice(1) ?? 0)
      const newest = membersOf(req.param('id')).length > 0 ? events.forwardExtremities(req.param('id')) : []
      const message = { type: 'm.room.message', origin_server_ts: clock.now() - HOUR_MS, unsigned: { age: HOUR_MS } }
      const own = newest.filter(({ origin, streamOrdering }) => origin === serverName && streamOrdering > from)
      return json({ chunk: own.map(({ eventId }) => ({ ...message, event_id: eventId })) })
    })
}
