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
import { answerOf, type ObservedPair } from '../../between/observations.ts'
import { endpointOf } from '../../homeserver/session.ts'
import type { Account } from '../../homeserver/account.ts'
import { hasRoom, isLast, joinConnectionOf, joinResultOf } from '../join-path.ts'
import type { JoinCandidate, ObservedJoin } from '../observations.ts'
import { joiningUserOf, overNetwork, type RoomContext } from './context.ts'
import { fetchHierarchy, requestMakeJoin, servesHierarchy, type JoiningUser } from './federation.ts'
import { countByServer } from './state.ts'
import { fetchSummary, fetchSummaryVia, NO_SUMMARY, type RoomSummary } from './summary.ts'

/** An alias brings every server in its room. */
const MAX_CANDIDATES = 10
const AT_ONCE = 3

interface JoinRequest {
  roomId: string
  /** The servers that the link or the alias gives, in the order that a join tries them. */
  given: readonly string[]
  joinedRooms: readonly string[]
  /** The homeserver's own summary of the room, from its local data. */
  atHome: RoomSummary
}

interface JoinIntent {
  roomId: string
  user: JoiningUser | null
}

/** Tests the servers in the order that a join tries them, until the join would end at one. */
export async function observeJoining(
  run: RoomContext,
  { roomId, given, joinedRooms, atHome }: JoinRequest,
): Promise<ObservedJoin> {
  const { account, request, showProgress, stop } = run
  const { api, admin, userId, serverName } = account
  const [membership, versions, blocked] = await Promise.all([
    api.membership(roomId, userId),
    api.roomVersions(),
    admin && isBlocked(admin.client, roomId).catch(orNull),
  ])
  const intent = { roomId, user: joiningUserOf(run, versions) }
  const pairWith = pairTester(account)
  const isRemote = (server: string) => parseServerName(server) && server.toLowerCase() !== serverName.toLowerCase()
  const remote = (servers: readonly string[]) => [...new Set(servers)].filter(isRemote)

  function observe(servers: string[]): Promise<JoinCandidate[]> {
    stop.throwIfAborted()
    if (servers.length > 0) showProgress(`Testing both directions with ${servers.join(', ')}…`)
    return Promise.all(servers.map(async (server) => observeCandidate(account, server, await pairWith(server), intent)))
  }

  const mayBeHome = atHome.kind === 'unknown' ? given.includes(serverName) : atHome.kind !== 'not-in-room'
  const candidates = mayBeHome ? [await observeHome(account, atHome, intent)] : []
  // A homeserver tries the inviter's server too, and all but Synapse the one in an older room's ID.
  const inviter = membership.kind === 'invite' ? serverIn(membership.by) : null
  const creator = request.software === 'Synapse' ? null : serverOfRoom(roomId)
  const untried = remote([...given, inviter, creator].filter((server) => server !== null))
  while (untried.length > 0 && candidates.length < MAX_CANDIDATES && !candidates.map(joinResultOf).some(isLast))
    candidates.push(...(await observe(untried.splice(0, batchSizeAfter(candidates)))))

  const hasResident = candidates.map(joinResultOf).some(hasRoom)
  const spare = hasResident ? [] : remote([...untried, ...(await otherServers(run, roomId, membership))])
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
  return { ...request, kind: 'joining', ...seen }
}

/** If the homeserver's resolver hangs, each batch waits for a timeout. So after one, all the rest are tested together. */
function batchSizeAfter(candidates: readonly JoinCandidate[]): number {
  if (candidates.some(({ pair }) => pair && answerOf(...pair).hasTimedOut)) return MAX_CANDIDATES - candidates.length
  return candidates.length === 0 ? 1 : AT_ONCE
}

/** The servers that the link lacks, and that may be in the room. */
async function otherServers(
  { account, request }: RoomContext,
  roomId: string,
  membership: Membership,
): Promise<string[]> {
  const former = membership.kind === 'leave' ? await account.api.formerMembers(roomId) : []
  const { room, via } = request.reference
  return [...via, ...[room, roomId].flatMap((id) => serverOfRoom(id) ?? []), ...countByServer(former).keys()]
}

/** Tests both directions with one server after another. The homeserver itself is checked only once. */
export function pairTester(account: Account): (server: string) => Promise<ObservedPair> {
  const { context, realm, serverName } = account
  let check: CheckResult | undefined
  return async (server) => {
    const checked = { server: serverName.toLowerCase(), check, settings: {} }
    const { pair } = await runPairTest(context, serverName, server, {
      realm,
      account,
      about: server,
      checked,
    })
    check = pair[0].check
    return pair
  }
}

/** Finds out how a server would answer a join. `pair` is the test of both directions with it. */
async function observeCandidate(
  account: Account,
  server: string,
  pair: ObservedPair,
  intent: JoinIntent,
): Promise<JoinCandidate> {
  const { roomId, user } = intent
  const isLeftAlone = joinConnectionOf(pair).state === 'broken' || pair[1].check.heldUntil !== null
  if (isLeftAlone) return { server, pair, summary: NO_SUMMARY, makeJoin: null }
  return overNetwork(account, async (network) => {
    const [summary, makeJoin] = await Promise.all([
      clientEndpointOf(network, pair).then((endpoint) => (endpoint ? fetchSummary(endpoint, roomId) : NO_SUMMARY)),
      user && requestMakeJoin(network, server, roomId, user),
    ])
    const candidate = { server, pair, summary, makeJoin }
    return { ...candidate, summary: (await fullerSummary(account, network, candidate, intent)) ?? summary }
  })
}

/** The homeserver itself, where it is already in the room. */
async function observeHome(
  account: Account,
  summary: RoomSummary,
  { roomId, user }: JoinIntent,
): Promise<JoinCandidate> {
  const server = account.serverName
  const makeJoin = user && (await overNetwork(account, (network) => requestMakeJoin(network, server, roomId, user)))
  return { server, pair: null, summary, makeJoin }
}

/** The other server's own client API, where the test of the pair found one. It is given no token. */
async function clientEndpointOf(network: MatrixNetwork, [, other]: ObservedPair): Promise<ClientEndpoint | null> {
  const endpoints = await Promise.all(
    Object.values(publicEndpoints(network, parseServerName(other.name) as ServerName)),
  )
  return endpoints.find((endpoint) => endpoint?.url === other.viewpoint.clientApi) ?? null
}

/**
 * If the public summary is hidden, the user may still see it, through an invite or a space. A request through the
 * homeserver is the last resort.
 */
async function fullerSummary(
  account: Account,
  network: MatrixNetwork,
  candidate: JoinCandidate,
  { roomId, user }: JoinIntent,
) {
  const { server, pair, summary } = candidate
  const { outcome, connection } = joinResultOf(candidate)
  if (summary.kind === 'shown' || outcome === 'not-in-room' || !pair) return null
  if (user && candidate.makeJoin && outcome !== 'in-room' && outcome !== 'unclear')
    return fetchHierarchy(network, server, roomId, user.signer)
  const mayAsk = connection.state === 'ok' && maySend('room-summary', pair[0].viewpoint.software)
  const isSafe = mayAsk && (await servesHierarchy(network, server, roomId))
  return isSafe ? fetchSummaryVia(endpointOf(account), roomId, server) : null
}
