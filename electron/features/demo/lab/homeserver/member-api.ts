import { Hono } from 'hono'
import type { Accounts } from './accounts.ts'
import type { DemoRoom } from './community.ts'
import { matrixError } from './matrix-error.ts'

const VERSIONS = Array.from({ length: 12 }, (_, index) => [String(index + 1), 'stable'])

/** `/_matrix/client`: what a user is told about rooms. Nobody here has an invite or a ban. */
export function memberApi(accounts: Accounts, rooms: readonly DemoRoom[]) {
  return new Hono()
    .get('/v3/capabilities', ({ json }) =>
      json({
        capabilities: { 'm.room_versions': { default: '11', available: Object.fromEntries(VERSIONS) as object } },
      }),
    )
    .get('/v3/sync', ({ json }) => json({ next_batch: 's0' }))
    .get('/v3/joined_rooms', ({ req, json }) => {
      const { user_id: userId } = accounts.sessionOf(req)
      return json({ joined_rooms: rooms.filter(({ members }) => members.includes(userId)).map(({ roomId }) => roomId) })
    })
    .get('/v1/room_summary/:id', ({ req, json }) => {
      const room = rooms.find(({ roomId }) => roomId === req.param('id'))
      if (!room) throw matrixError(400, 'M_UNKNOWN', 'Missing via to query remote room')
      const { roomId, name, members } = room
      return json({
        room_id: roomId,
        name,
        num_joined_members: members.length,
        room_version: '11',
        join_rule: 'public',
      })
    })
}
