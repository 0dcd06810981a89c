import { FedlensError } from '../../../shared/basics/errors.ts'
import { serverIn } from '../../../shared/basics/server-name.ts'
import type { Room } from '../../../shared/homeserver/types.ts'
import { isAlias, understandRoom } from '../../../shared/room/reference.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { roomWithAlias } from '../../core/homeserver-api/room-state.ts'
import { askForSoftware } from '../../core/homeserver-api/viewpoint/identify.ts'
import { maySend, whyWithheld } from '../../core/probe/software.ts'
import { doorOf } from './door.ts'
import type { Link } from './link.ts'

const LISTED_ROOMS = 200

async function askDirectory(link: Link, alias: string): Promise<string | null> {
  if (serverIn(alias) !== link.serverName) {
    const software = await askForSoftware(doorOf(link))
    if (!maySend('alias', software)) {
      const message = `${link.serverName} was not asked to look up ${alias}: ${whyWithheld(software)}. Give the room's ID.`
      throw new FedlensError('refused', message)
    }
  }
  return link.client.roomIdOf(alias)
}

/** The directory knows every alias, and the homeserver remembers a room's main one after that one's server has gone. */
export async function roomIdOf(link: Link, room: string): Promise<string | null> {
  const { client } = link
  if (!isAlias(room)) return room
  try {
    return (await askDirectory(link, room)) ?? (await roomWithAlias(client, room).catch(orNull))
  } catch (error) {
    const remembered = await roomWithAlias(client, room).catch(orNull)
    if (remembered === null) throw error
    return remembered
  }
}

/** The homeserver's largest rooms that match a part of a name or an alias, or the one that an alias, an ID or a link means. */
export async function findRooms(link: Link, search: string): Promise<Room[]> {
  const { client, serverName } = link
  const room = understandRoom(search)?.room
  if (room === undefined) return client.rooms(LISTED_ROOMS, search.replace(/^#([^:]*).*/s, '$1'))
  // Half an alias would make the homeserver call on a stranger at every keystroke.
  const server = serverIn(room)
  const isStrangers = isAlias(room) && server !== serverName && !(await client.destination(server))
  const roomId = isStrangers ? await roomWithAlias(client, room) : await roomIdOf(link, room)
  const found = roomId === null ? null : await client.room(roomId)
  return found ? [found] : []
}
