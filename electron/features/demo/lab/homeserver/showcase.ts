import { DEMO_PEER } from '../../../../../shared/between/demo-pairs.ts'
import type { DemoRoom } from './community.ts'

/** Another server's room that the homeserver's admin has blocked. */
export const BLOCKED_ROOM = `!spam:${DEMO_PEER}`

/** Small rooms with something to find in each. They are silent, so they are no part of the sender's past. */
export function showcaseRooms(serverName: string): DemoRoom[] {
  function room(name: string, sizes: Record<string, number>, rest: Partial<DemoRoom> = {}): DemoRoom {
    const localpart = name.toLowerCase().replaceAll(' ', '-')
    const usersOf = ([server, size]: [string, number]) =>
      Array.from({ length: size }, (_, n) => `@user${n + 1}:${server}`)
    return {
      roomId: `!${localpart}:${serverName}`,
      name,
      alias: `#${localpart}:${serverName}`,
      members: [`@admin:${serverName}`, ...Object.entries(sizes).flatMap(usersOf)],
      servers: [serverName, ...Object.keys(sizes)],
      ...rest,
    }
  }
  const acl = { allow: ['*'], deny: ['spam.example', '*-demo.example'], allow_ip_literals: false }
  return [
    room('Town square', { [DEMO_PEER]: 58, 'healthy.example': 17 }, { state: { 'm.room.server_acl': acl } }),
    room('Bridge', { [DEMO_PEER]: 24 }, { forwardExtremities: 37 }),
    room(
      'Old lobby',
      { [DEMO_PEER]: 12 },
      { state: { 'm.room.tombstone': { replacement_room: `!lobby:${DEMO_PEER}` } } },
    ),
    room('Family', { [DEMO_PEER]: 3, 'healthy.example': 2 }),
  ]
}
