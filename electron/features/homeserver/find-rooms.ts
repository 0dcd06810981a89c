import { FedlensError } from '../../../shared/basics/errors.ts'
import { parseServerName, serverIn } from '../../../shared/basics/server-name.ts'
import type { ListedRoom } from '../../../shared/homeserver/destination.ts'
import { isAlias, understandRoom } from '../../../shared/room/reference.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { roomWithAlias } from '../../core/homeserver-api/room-queries.ts'
import { fetchSoftwareName } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { maySend, whyWithheld } from '../../core/probe/software.ts'
import { endpointOf, type AdminSession } from './session.ts'

const LISTED_ROOMS = 200

/** The homeserver's largest rooms that match a part of a name or an alias, or the one that an alias, an ID or a link means. */
export async function findRooms(admin: AdminSession, search: string): Promise<ListedRoom[]> {
  const { client, serverName } = admin
  const room = understandRoom(search)?.room
  if (room === undefined) return client.rooms(LISTED_ROOMS, search.replace(/^#([^:]*).*/s, '$1'))
  // Looking up a half-typed alias would make the homeserver contact an unknown server at every keystroke.
  const server = serverIn(room)
  const isUnknownServer = isAlias(room) && server !== serverName && !(await client.destination(server))
  const roomId = isUnknownServer ? await roomWithAlias(client, room) : await roomIdOf(admin, room)
  const found = roomId === null ? null : await client.room(roomId)
  return found ? [found] : []
}

/** The servers in a room that the homeserver is in, given by ID, alias or link. */
export async function serversOfRoom(admin: AdminSession, text: string): Promise<{ roomId: string; servers: string[] }> {
  const room = understandRoom(text)?.room ?? text
  if (!/^[!#]\S+$/.test(room)) {
    throw new FedlensError(
      'invalid-input',
      `"${room}" is not a room. Give an ID such as !abc:example.org, or an alias.`,
    )
  }
  const roomId = await roomIdOf(admin, room)
  const members = roomId === null ? null : await admin.client.members(roomId)
  if (roomId === null || !members?.length)
    throw new FedlensError('not-found', `${admin.serverName} is not in the room ${room}.`)
  const servers = [...new Set(members.map(serverIn))].filter((server) => parseServerName(server))
  return { roomId, servers: servers.sort() }
}

/** Asks the room directory first. If the alias's server is gone, the homeserver may still have it as a canonical alias. */
async function roomIdOf(admin: AdminSession, room: string): Promise<string | null> {
  const { client } = admin
  if (!isAlias(room)) return room
  try {
    return (await askDirectory(admin, room)) ?? (await roomWithAlias(client, room).catch(orNull))
  } catch (error) {
    const remembered = await roomWithAlias(client, room).catch(orNull)
    if (remembered === null) throw error
    return remembered
  }
}

async function askDirectory(admin: AdminSession, alias: string): Promise<string | null> {
  if (serverIn(alias) !== admin.serverName) {
    const software = await fetchSoftwareName(endpointOf(admin))
    if (!maySend('alias', software)) {
      const message = `${admin.serverName} was not asked to look up ${alias}: ${whyWithheld(software)}. Give the room's ID.`
      throw new FedlensError('refused', message)
    }
  }
  return admin.client.roomIdOf(alias)
}
