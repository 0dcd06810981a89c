import { groupsOf } from '../../../../shared/basics/groups.ts'
import { serverIn } from '../../../../shared/basics/server-name.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import type { ClientApi } from '../../../core/homeserver-api/client-api.ts'

/** The members of a large room take a few MiB. */
const ROOMS_PER_READING = 10
const SERVERS_PER_ROOM = 50

const commonestFirst = (servers: readonly string[]) => groupsOf(servers, (server) => server).map(([server]) => server)

/** The servers in a user's joined rooms. It reads a few rooms at a time, each in its turn. */
export class RoomServers {
  /** By room, the one that was read longest ago first. */
  readonly #servers = new Map<string, string[]>()

  /** Those in the most rooms, and then with the most members, come first: they are the most likely to be up. */
  async read(api: ClientApi): Promise<string[]> {
    const known = this.#servers
    const joined = new Set((await api.joinedRooms().catch(orNull)) ?? known.keys())
    for (const room of known.keys()) if (!joined.has(room)) known.delete(room)
    const unread = [...joined].filter((room) => !known.has(room))
    for (const room of [...unread, ...known.keys()].slice(0, ROOMS_PER_READING)) {
      const members = await api.members(room).catch(orNull)
      const servers = members ? commonestFirst(members.map(serverIn)).slice(0, SERVERS_PER_ROOM) : known.get(room)
      known.delete(room)
      known.set(room, servers ?? [])
    }
    return commonestFirst([...known.values()].flat())
  }
}
