import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { serverOfRoom } from '../../../../shared/room/reference.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import type { Membership } from '../../../core/homeserver-api/client-api.ts'
import { isBlocked } from '../../../core/homeserver-api/room-state.ts'
import { gateOf, isEntrance, isLast } from '../gates.ts'
import { countByServer } from './members.ts'
import type { Joining, Stop } from './observations.ts'
import { joinerOf, observeHome, observeStop, pairsOf } from './stops.ts'
import type { Summary } from './summary.ts'
import type { Visit } from './visit.ts'

/** An alias brings every server in its room. */
const MAX_STOPS = 10
const AT_ONCE = 3

export interface Approach {
  roomId: string
  /** The servers that the link or the alias gives, in the order that a join tries them. */
  given: readonly string[]
  joinedRooms: readonly string[]
  /** What the homeserver says of the room, asking nobody. */
  atHome: Summary
}

/** The servers that the link lacks, and that may be in the room. */
async function otherServers({ account, inquirer }: Visit, roomId: string, membership: Membership): Promise<string[]> {
  const former = membership.kind === 'leave' ? await account.api.formerMembers(roomId) : []
  const { room, via } = inquirer.reference
  return [...via, ...[room, roomId].flatMap((id) => serverOfRoom(id) ?? []), ...countByServer(former).keys()]
}

/** Goes from server to server as a join does, until one would give it its answer. */
export async function observeJoining(visit: Visit, { roomId, given, joinedRooms, atHome }: Approach): Promise<Joining> {
  const { account, inquirer, tell, stop } = visit
  const { api, link, userId, serverName } = account
  const [membership, versions, blocked] = await Promise.all([
    api.membership(roomId, userId),
    api.roomVersions(),
    link && isBlocked(link.client, roomId).catch(orNull),
  ])
  const purpose = { roomId, joiner: joinerOf(visit, versions) }
  const pairWith = pairsOf(account)
  const isRemote = (server: string) => parseServerName(server) && server.toLowerCase() !== serverName.toLowerCase()
  const remote = (servers: readonly string[]) => [...new Set(servers)].filter(isRemote)

  function observe(servers: string[]): Promise<Stop[]> {
    stop.throwIfAborted()
    if (servers.length > 0) tell(`Testing both directions with ${servers.join(', ')}…`)
    return Promise.all(servers.map(async (server) => observeStop(account, server, await pairWith(server), purpose)))
  }

  const mayBeHome = atHome.kind === 'unknown' ? given.includes(serverName) : atHome.kind !== 'not-in-room'
  const stops = mayBeHome ? [await observeHome(account, atHome, purpose)] : []
  // A homeserver tries the inviter's server too, and all but Synapse the one in an older room's ID.
  const inviter = membership.kind === 'invite' ? serverIn(membership.by) : null
  const creator = inquirer.software === 'Synapse' ? null : serverOfRoom(roomId)
  const untried = remote([...given, inviter, creator].filter((server) => server !== null))
  while (untried.length > 0 && stops.length < MAX_STOPS && !stops.map(gateOf).some(isLast))
    stops.push(...(await observe(untried.splice(0, stops.length === 0 ? 1 : AT_ONCE))))

  const hasEntrance = stops.map(gateOf).some(isEntrance)
  const spare = hasEntrance ? [] : remote([...untried, ...(await otherServers(visit, roomId, membership))])
  const others = await observe(spare.filter((name) => !stops.some(({ server }) => server === name)).slice(0, AT_ONCE))
  const seen = { roomId, membership, joinedRooms, versions, isBlocked: blocked ?? false, stops, untried, others }
  return { ...inquirer, kind: 'joining', ...seen }
}
