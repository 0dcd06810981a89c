// The outbound tests of Tuwunel and Continuwuity. On both, a profile lookup hides why it failed, and feeds the backoff.
import { parseServerName, withoutPort, type ServerName } from '../../../../shared/basics/server-name.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import { probeDestination } from '../../probe/discovery/destination.ts'
import { fetchWellKnown } from '../../probe/discovery/web-files.ts'
import { delegateOf } from '../../probe/discovery/well-known.ts'
import type { MatrixNetwork } from '../../probe/matrix-network.ts'
import { ProbeRun } from '../../probe/probe-run.ts'
import { CLIENT_API, TEST_LOCALPART, type ClientEndpoint } from './client-endpoint.ts'
import {
  hasSameHost,
  isOwnBlock,
  queryAnswerOf,
  type OutboundAnswer,
  type OutboundQuery,
  type OutboundResponses,
} from './outbound-answer.ts'

/** Where this computer finds a server. */
export interface ServerLocation {
  /** The `HOST:PORT` that needs no discovery. Null behind an SRV record, whose target has no certificate of its own. */
  direct: string | null
  isDelegated: boolean
  /** The `ADDRESS:PORT` at which this computer connected. */
  address: string | null
  /** Set if this computer reached neither this website nor the server, so that it may have missed a delegation. */
  unreadWebsite: string | null
}

/** Sends no request to the homeserver itself. */
export async function locateServer(network: MatrixNetwork, server: ServerName): Promise<ServerLocation> {
  const run = new ProbeRun(network, server, 'quick')
  const [wellKnown] = await fetchWellKnown(run)
  const found = await probeDestination(run, delegateOf(wellKnown?.answer), () => Promise.resolve())
  const { host, port } = found.name
  const connected = found.endpoints.find(({ isConnected }) => isConnected)
  const isUnread = !connected && wellKnown !== undefined && wellKnown.response === null
  return {
    direct: found.srv?.records.length ? null : formatHostPort({ host, port: port ?? 8448 }),
    isDelegated: found.isDelegated,
    address: connected ? formatHostPort({ host: connected.address, port: connected.port }) : null,
    unreadWebsite: isUnread ? `${server.host}:443` : null,
  }
}

type QueryPlan = Pick<OutboundQuery, 'request' | 'destination' | 'target'>

async function sendQuery(endpoint: ClientEndpoint, plan: QueryPlan): Promise<OutboundQuery> {
  const { request, destination } = plan
  const startedAt = performance.now()
  const response = await endpoint.ask({
    withToken: endpoint.hasToken,
    ...(request === 'device-keys'
      ? { path: `${CLIENT_API}/keys/query`, body: { device_keys: { [`@${TEST_LOCALPART}:${destination}`]: [] } } }
      : { path: `${CLIENT_API}/publicRooms?limit=1&server=${encodeURIComponent(destination)}` }),
  })
  return { ...plan, response, tookMs: response?.tookMs ?? performance.now() - startedAt }
}

/** The query that names the other server as it is. With a token, it shows whether the other accepts the signature. */
export const queryByName = (endpoint: ClientEndpoint, other: string) =>
  sendQuery(endpoint, {
    request: endpoint.hasToken ? 'device-keys' : 'room-directory',
    destination: other,
    target: 'name',
  })

/** DNS ignores capitals, and a backoff does not. So these lead to the same place, each with a backoff of its own. */
function spellingsOf(name: string, other: string): string[] {
  const lower = name.toLowerCase()
  const spellings = [lower, name.toUpperCase(), lower.replace(/[a-z]/, (letter) => letter.toUpperCase())]
  return [...new Set(spellings)].filter((spelling) => spelling !== other)
}

/** A proxy that drops the query makes a homeserver list its own rooms, which would look like the other's answer. */
async function dropsQuery(endpoint: ClientEndpoint): Promise<boolean> {
  const path = `${CLIENT_API}/publicRooms?limit=invalid`
  return (await endpoint.ask({ path, withToken: endpoint.hasToken }))?.status !== 400
}

/**
 * Asks for the other server's room directory under other spellings of its name, so that a failure backs off only those.
 * The real name is used last, and only once every connection that it needs has worked.
 */
export async function testWithRoomDirectory(
  endpoint: ClientEndpoint,
  software: string | null,
  other: string,
  { direct, isDelegated, address, unreadWebsite }: ServerLocation,
): Promise<Pick<OutboundResponses, 'queries' | 'unusable'>> {
  const queries: OutboundQuery[] = []
  let unusable: OutboundResponses['unusable']

  /** An earlier test may have left a backoff for a spelling. Null if none is free, or the answer cannot be trusted. */
  async function ask(name: string, target: OutboundQuery['target']): Promise<OutboundAnswer | null> {
    for (const destination of spellingsOf(name, other)) {
      let query = await sendQuery(endpoint, { request: 'room-directory', destination, target })
      // Only a block of all federation stops a query for device keys.
      if (endpoint.hasToken && queryAnswerOf(query, software).outcome === 'test-blocked')
        query = await sendQuery(endpoint, { request: 'device-keys', destination, target })
      const answer = queryAnswerOf(query, software)
      if (answer.outcome === 'backoff') {
        unusable = 'backoff'
        continue
      }
      if (query.request === 'room-directory' && query.response?.status === 200 && (await dropsQuery(endpoint))) {
        unusable = 'dropped-query'
        return null
      }
      queries.push(query)
      return answer
    }
    return null
  }

  let answer = await ask(direct ?? other, 'spelling')
  const hasFailed = answer?.outcome === 'no-connection'
  if (hasFailed && answer?.hasTimedOut && address && !parseServerName(direct ?? other)?.isIp)
    await ask(address, 'address')
  // The homeserver may find a delegation that this computer could not read.
  const atWebsite = direct && hasFailed && unreadWebsite ? await ask(unreadWebsite, 'website') : null
  const mayBeDelegated = atWebsite?.outcome === 'bad-answer' || atWebsite?.outcome === 'connected'
  if (mayBeDelegated || (direct && isDelegated && answer?.outcome === 'connected'))
    answer = await ask(other, 'spelling')

  if (answer === null) return { queries: [], unusable }
  if (answer.outcome === 'connected') queries.push(await queryByName(endpoint, other))
  else if (
    endpoint.hasToken &&
    isOwnBlock(answer) &&
    !queries.some(({ destination }) => hasSameHost(destination, other))
  ) {
    // The real host at another port is blocked if the real name is, and has a backoff of its own.
    const destination = `${withoutPort(other)}:${other.endsWith(':443') ? 8448 : 443}`
    queries.push(await sendQuery(endpoint, { request: 'device-keys', destination, target: 'website' }))
  }
  return { queries }
}
