import { parseServerName, serverIn, type ServerName } from '../../../../shared/basics/server-name.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { serverOfRoom } from '../../../../shared/room/reference.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import type { Membership } from '../../../core/homeserver-api/client-api.ts'
import { isBlocked } from '../../../core/homeserver-api/room-queries.ts'
import { publicEndpoints, type ClientEndpoint } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { maySend } from '../../../core/probe/software.ts'
import { runPairTest } from '../../between/between.ts'
import type { ObservedPair } from '../../between/observations.ts'
import { endpointOf } from '../../homeserver/session.ts'
import type { Account } from '../accounts.ts'
import { hasRoom, isLast, joinConnectionOf, joinResultOf } from '../join-path.ts'
import type { JoinCandidate, ObservedJoin } from '../observations.ts'
import { joiningUserOf, overNetwork, type RoomContext } from './context.ts'
import { askForHierarchy, requestMakeJoin, servesHierarchy, type JoiningUser } from './federation.ts'
import { countByServer } from './state.ts'
import { askForSummary, askForSummaryVia, NO_SUMMARY, type RoomSummary } from './summary.ts'

/** An alias brings every server in its room. */
const MAX_STOPS = 10
const AT_ONCE = 3

interface JoinRequest {
  roomId: string
  /** The servers that the link or the alias gives, in the order that a join tries them. */
  given: readonly string[]
  joinedRooms: readonly string[]
  /** What the homeserver says of the room, asking nobody. */
  atHome: RoomSummary
}

interface JoinIntent {
  roomId: string
  joiner: JoiningUser | null
}

/** Goes from server to server as a join does, until one would give it its answer. */
export async function observeJoining(
  visit: RoomContext,
  { roomId, given, joinedRooms, atHome }: JoinRequest,
): Promise<ObservedJoin> {
  const { account, inquirer, tell, stop } = visit
  const { api, admin, userId, serverName } = account
  const [membership, versions, blocked] = await Promise.all([
    api.membership(roomId, userId),
    api.roomVersions(),
    admin && isBlocked(admin.client, roomId).catch(orNull),
  ])
  const purpose = { roomId, joiner: joiningUserOf(visit, versions) }
  const pairWith = pairTester(account)
  const isRemote = (server: string) => parseServerName(server) && server.toLowerCase() !== serverName.toLowerCase()
  const remote = (servers: readonly string[]) => [...new Set(servers)].filter(isRemote)

  function observe(servers: string[]): Promise<JoinCandidate[]> {
    stop.throwIfAborted()
    if (servers.length > 0) tell(`Testing both directions with ${servers.join(', ')}…`)
    return Promise.all(
      servers.map(async (server) => observeCandidate(account, server, await pairWith(server), purpose)),
    )
  }

  const mayBeHome = atHome.kind === 'unknown' ? given.includes(serverName) : atHome.kind !== 'not-in-room'
  const candidates = mayBeHome ? [await observeHome(account, atHome, purpose)] : []
  // A homeserver tries the inviter's server too, and all but Synapse the one in an older room's ID.
  const inviter = membership.kind === 'invite' ? serverIn(membership.by) : null
  const creator = inquirer.software === 'Synapse' ? null : serverOfRoom(roomId)
  const untried = remote([...given, inviter, creator].filter((server) => server !== null))
  while (untried.length > 0 && candidates.length < MAX_STOPS && !candidates.map(joinResultOf).some(isLast))
    candidates.push(...(await observe(untried.splice(0, candidates.length === 0 ? 1 : AT_ONCE))))

  const hasEntrance = candidates.map(joinResultOf).some(hasRoom)
  const spare = hasEntrance ? [] : remote([...untried, ...(await otherServers(visit, roomId, membership))])
  const alternatives = await observe(
    spare.filter((name) => !candidates.some(({ server }) => server === name)).slice(0, AT_ONCE),
  )
  const seen = {
    roomId,
    membership,
    joinedRooms,
    versions,
    isBlocked: blocked ?? false,
    candidates,
    untried,
    alternatives,
  }
  return { ...inquirer, kind: 'joining', ...seen }
}

/** The servers that the link lacks, and that may be in the room. */
async function otherServers(
  { account, inquirer }: RoomContext,
  roomId: string,
  membership: Membership,
): Promise<string[]> {
  const former = membership.kind === 'leave' ? await account.api.formerMembers(roomId) : []
  const { room, via } = inquirer.reference
  return [...via, ...[room, roomId].flatMap((id) => serverOfRoom(id) ?? []), ...countByServer(former).keys()]
}

/** Tests both directions with one server after another. The homeserver itself is checked only once. */
export function pairTester(account: Account): (server: string) => Promise<ObservedPair> {
  const { context, realm, admin, serverName } = account
  let check: CheckResult | undefined
  return async (server) => {
    const checked = { server: serverName.toLowerCase(), check, settings: {} }
    const { pair } = await runPairTest(context, serverName, server, {
      realm,
      admin,
      endpoint: endpointOf(account),
      checked,
    })
    check = pair[0].check
    return pair
  }
}

/** Finds out what a join would meet at a server that the homeserver has just been tested with. */
async function observeCandidate(
  account: Account,
  server: string,
  pair: ObservedPair,
  purpose: JoinIntent,
): Promise<JoinCandidate> {
  const { roomId, joiner } = purpose
  const isLeftAlone = joinConnectionOf(pair).state === 'shut' || pair[1].check.heldUntil !== null
  if (isLeftAlone) return { server, pair, summary: NO_SUMMARY, makeJoin: null }
  return overNetwork(account, async (network) => {
    const [summary, makeJoin] = await Promise.all([
      clientDoorOf(network, pair).then((endpoint) => (endpoint ? askForSummary(endpoint, roomId) : NO_SUMMARY)),
      joiner && requestMakeJoin(network, server, roomId, joiner),
    ])
    const stop = { server, pair, summary, makeJoin }
    return { ...stop, summary: (await fullerSummary(account, network, stop, purpose)) ?? summary }
  })
}

/** The homeserver itself, where it is already in the room. */
async function observeHome(
  account: Account,
  summary: RoomSummary,
  { roomId, joiner }: JoinIntent,
): Promise<JoinCandidate> {
  const server = account.serverName
  const makeJoin = joiner && (await overNetwork(account, (network) => requestMakeJoin(network, server, roomId, joiner)))
  return { server, pair: null, summary, makeJoin }
}

/** The other server's own client API, where the test of the pair found one. It is given no token. */
async function clientDoorOf(network: MatrixNetwork, [, other]: ObservedPair): Promise<ClientEndpoint | null> {
  const doors = await Promise.all(Object.values(publicEndpoints(network, parseServerName(other.name) as ServerName)))
  return doors.find((endpoint) => endpoint?.url === other.viewpoint.clientApi) ?? null
}

/** Where the public summary shows nothing, the user's own may: by an invite or a space. The homeserver is asked last. */
async function fullerSummary(
  account: Account,
  network: MatrixNetwork,
  stop: JoinCandidate,
  { roomId, joiner }: JoinIntent,
) {
  const { server, pair, summary } = stop
  const { meets, way } = joinResultOf(stop)
  if (summary.kind === 'shown' || meets === 'not-in-room' || !pair) return null
  if (joiner && stop.makeJoin && meets !== 'in-room' && meets !== 'unclear')
    return askForHierarchy(network, server, roomId, joiner.signer)
  const mayAsk = way.state === 'open' && maySend('room-summary', pair[0].viewpoint.software)
  const isSafe = mayAsk && (await servesHierarchy(network, server, roomId))
  return isSafe ? askForSummaryVia(endpointOf(account), roomId, server) : null
}
