import { serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { isRoom } from '../../../../shared/room/reference.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import {
  adminReader,
  forwardExtremities,
  type RoomReader,
  type StateEvent,
} from '../../../core/homeserver-api/room-state.ts'
import { member, textMember } from '../../../core/probe/answers.ts'
import type { Account } from '../account.ts'
import { countByServer } from './members.ts'
import type { Joined } from './observations.ts'

const TYPES = ['create', 'server_acl', 'tombstone', 'name', 'join_rules']

/** The admin API sees all of a room, whoever is in it. */
export const readerFor = ({ link, api }: Account): RoomReader => (link ? adminReader(link.client) : api)

const labelIn = (event: StateEvent | null | undefined, name: string) =>
  excerpt(textMember(event?.content, name), 100) || null

/** What the homeserver holds of a room that it is in. It contacts nobody for that. */
export async function readRoomState(
  account: Account,
  roomId: string,
): Promise<Pick<Joined, 'facts' | 'members' | 'localUsers' | 'acl' | 'federates' | 'tombstone'>> {
  const reader = readerFor(account)
  const [userIds, extremities, [create, acl, tombstone, name, rules]] = await Promise.all([
    reader.members(roomId),
    account.link && forwardExtremities(account.link.client, roomId).catch(orNull),
    Promise.all(TYPES.map((type) => reader.state(roomId, `m.room.${type}`))),
  ])
  const successor = textMember(tombstone?.content, 'replacement_room')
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
    federates: member(create?.content, 'm.federate') !== false,
    tombstone: tombstone ? { successor: isRoom(successor) ? successor : null, sender: tombstone.sender } : null,
  }
}
