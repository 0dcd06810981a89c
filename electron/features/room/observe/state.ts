import { serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { isRoom } from '../../../../shared/room/reference.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import {
  adminReader,
  forwardExtremities,
  type RoomReader,
  type StateEvent,
} from '../../../core/homeserver-api/room-queries.ts'
import { jsonField, jsonString } from '../../../core/probe/responses.ts'
import type { Account } from '../../homeserver/account.ts'
import type { ObservedJoinedRoom } from '../observations.ts'

const TYPES = ['create', 'server_acl', 'tombstone', 'name', 'join_rules']

/** The admin API sees all of a room, whoever is in it. */
export const readerFor = ({ admin, api }: Account): RoomReader => (admin ? adminReader(admin.client) : api)

const labelIn = (event: StateEvent | null | undefined, name: string) =>
  excerpt(jsonString(event?.content, name), 100) || null

/** Reads the homeserver's own copy of a room that it is in. No other server is contacted. */
export async function readRoomState(
  account: Account,
  roomId: string,
): Promise<Pick<ObservedJoinedRoom, 'facts' | 'members' | 'localUsers' | 'acl' | 'federates' | 'tombstone'>> {
  const reader = readerFor(account)
  const [userIds, extremities, [create, acl, tombstone, name, rules]] = await Promise.all([
    reader.members(roomId),
    account.admin && forwardExtremities(account.admin.client, roomId).catch(orNull),
    Promise.all(TYPES.map((type) => reader.state(roomId, `m.room.${type}`))),
  ])
  const successor = jsonString(tombstone?.content, 'replacement_room')
  return {
    facts: {
      name: labelIn(name, 'name'),
      version: create ? (labelIn(create, 'room_version') ?? '1') : null,
      joinRule: labelIn(rules, 'join_rule'),
      members: userIds.length,
      forwardExtremities: extremities,
    },
    members: countByServer(userIds),
    localUsers: userIds.filter((userId) => serverIn(userId) === account.serverName),
    acl: acl ? { content: acl.content, sender: acl.sender } : null,
    federates: jsonField(create?.content, 'm.federate') !== false,
    tombstone: tombstone ? { successor: isRoom(successor) ? successor : null, sender: tombstone.sender } : null,
  }
}

/** How many of these users each server has, the most first. */
export function countByServer(userIds: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>()
  for (const server of userIds.map(serverIn)) counts.set(server, (counts.get(server) ?? 0) + 1)
  return new Map([...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || (a < b ? -1 : 1)))
}
