import { DEMO_PEER } from '../../../../shared/between/demo-pairs.ts'
import { DEMO_SERVER_NAME } from '../../../../shared/room/demo-rooms.ts'
import { json, matrixError, type LabReply, type LabServer } from './server.ts'

interface HostedRoom {
  name: string
  members: number
  version?: string
  joinRule?: string
  /** Synapse's error for a remote user who tries to join. */
  refusal?: string
}

/** By the local part of their alias and of their ID. */
const ROOMS = new Map<string, HostedRoom>([
  ['lobby', { name: 'Lobby', members: 1203 }],
  ['spam', { name: 'Free prizes', members: 88 }],
  ['strict', { name: 'Strictly moderated', members: 412, refusal: 'Server is banned from room' }],
  ['internal', { name: 'Internal', members: 23, refusal: 'This room has been marked as unfederatable.' }],
  ['staff', { name: 'Staff', members: 9, joinRule: 'knock', refusal: 'You are not invited to this room.' }],
  ['debate', { name: 'Debate club', members: 157, refusal: 'You are banned from this room' }],
  ['future', { name: 'Early adopters', members: 31, version: '99' }],
  ['guarded', { name: 'Guarded', members: 64, refusal: 'New accounts may not join for a day' }],
])

const ROUTE =
  /^\/_matrix\/(?:client|federation)\/v1\/(room_summary|make_join|query\/directory)\/?([^/?]*)\/?([^/?]*)\??(.*)$/

/** The lab server that has the demo's rooms to join. */
export function withHostedRooms(server: LabServer): LabServer {
  return {
    ...server,
    intercept(request) {
      const [, route, room = '', user = '', search] = ROUTE.exec(request.path) ?? []
      const query = new URLSearchParams(search)
      if (route === 'room_summary') return summarise(decodeURIComponent(room))
      const isDemoServersRoom = room.endsWith(DEMO_SERVER_NAME)
      if (route === undefined || isDemoServersRoom || !request.headers.authorization) return server.intercept?.(request)
      if (route === 'make_join')
        return makeJoin(decodeURIComponent(room), decodeURIComponent(user), query.getAll('ver'))
      return lookUp(query.get('room_alias') ?? '')
    },
  }
}

const roomOf = (id = '') => (id.endsWith(`:${DEMO_PEER}`) ? ROOMS.get(id.slice(1, id.indexOf(':'))) : undefined)

function lookUp(alias: string): LabReply {
  if (!roomOf(alias)) return matrixError(404, 'M_NOT_FOUND', 'Room alias not found')
  return json(200, { room_id: `!${alias.slice(1)}`, servers: [DEMO_PEER] })
}

function summarise(roomId: string): LabReply {
  const room = roomOf(roomId)
  if (!room) return matrixError(400, 'M_UNKNOWN', 'Missing via to query remote room')
  const { name, members, version = '11', joinRule = 'public' } = room
  return json(200, { room_id: roomId, name, num_joined_members: members, room_version: version, join_rule: joinRule })
}

function makeJoin(roomId: string, userId: string, versions: string[]): LabReply {
  const room = roomOf(roomId)
  if (!room) return matrixError(404, 'M_NOT_FOUND', `Could not find room_version for ${roomId}`)
  const { version = '11', refusal } = room
  if (!versions.includes(version)) {
    const error = 'Your homeserver does not support the features required to interact with this room'
    return json(400, { errcode: 'M_INCOMPATIBLE_ROOM_VERSION', error, room_version: version })
  }
  if (refusal) return matrixError(403, 'M_FORBIDDEN', refusal)
  const event = { type: 'm.room.member', room_id: roomId, sender: userId, state_key: userId }
  return json(200, { room_version: version, event: { ...event, content: { membership: 'join' } } })
}
