// The small requests that test this computer's own connection.
import { randomBytes } from 'node:crypto'
import { isIP } from 'node:net'
import { connect } from '../../core/net/connect.ts'
import { failure, type ConnectionFailure } from '../../core/net/failure.ts'
import type { AnsweringEndpoint, Network } from '../../core/net/network.ts'
import { findRoutes, isPrivateAddress, type RouteLookup } from '../../core/net/routes.ts'
import { HttpSession } from '../../core/net/session.ts'
import { withTimeout } from '../../core/net/timeout.ts'
import { clockSkewOf } from './failures.ts'

export interface ControlReply {
  failure: ConnectionFailure | null
  /** How far the server's clock is ahead of this computer's, where it sent a date. */
  skewMs: number | null
}

/** Each request ends within a few of its network's timeouts. */
export interface ControlClient {
  /** A TCP and TLS handshake with exactly this address. */
  handshake(endpoint: AnsweringEndpoint): Promise<ControlReply>
  /** For a server that has not answered lately: looks its name up again, connects, and asks for its version. */
  requestVersion(endpoint: AnsweringEndpoint): Promise<ControlReply>
  lookUp(name: string, type: 'addresses' | 'srv'): Promise<ControlReply>
  /** Looks up a name that is known to exist, and a random name under it that no cache can contain. */
  testResolver(host: string): Promise<ControlReply>
  /** The addresses that the resolver returns for names like this one that do not exist. */
  findNxdomainRedirects(host: string): Promise<string[]>
  close(): void
}

const VERSION_PATH = '/_matrix/federation/v1/version'

const randomLabel = () => `fedlens-${randomBytes(6).toString('hex')}`

const pinnedRoutes = (network: Network, endpoint: AnsweringEndpoint) =>
  findRoutes(network, endpoint, () => Promise.resolve({ kind: 'found', records: [endpoint.address] }))

/** The name's addresses today, if they test the same path. Otherwise the address that last answered. */
async function currentRoutes(network: Network, endpoint: AnsweringEndpoint): Promise<RouteLookup> {
  const found = await withTimeout(network.timeoutMs / 3, findRoutes(network, endpoint), null)
  const isSamePath = (address: string) =>
    isIP(address) === isIP(endpoint.address) && isPrivateAddress(address) === isPrivateAddress(endpoint.address)
  const routes = found?.kind === 'found' ? found.routes.filter(({ address }) => isSamePath(address)) : []
  return routes.length > 0 ? { kind: 'found', routes } : pinnedRoutes(network, endpoint)
}

async function contact(
  network: Network,
  endpoint: AnsweringEndpoint,
  found: RouteLookup,
  asksVersion: boolean,
): Promise<ControlReply> {
  if (found.kind === 'failed') return { failure: found, skewMs: null }
  const { host, tlsName } = endpoint
  const refusals: ConnectionFailure[] = []
  const options = {
    tlsName,
    needsAltName: true,
    onRefusedCertificate: (why: ConnectionFailure) => void refusals.push(why),
  }
  const connection = await connect(network, found.routes, options)
  if (connection.kind === 'failed') return { failure: connection, skewMs: null }

  const [refusal = null] = refusals
  const session = new HttpSession(network, connection, options)
  const request = { method: 'GET', path: VERSION_PATH, host: tlsName ?? host, timeoutMs: network.timeoutMs } as const
  // Only the server's own date tells an expired certificate from a wrong clock.
  const isOutOfDate = refusal?.cause === 'tls.expired' || refusal?.cause === 'tls.not-yet-valid'
  const reply = (refusal ? isOutOfDate : asksVersion) ? await session.request(request) : null
  session.close()
  const timeout = reply?.kind === 'no-response' ? failure('connect.timeout', `${host} ${reply.detail}.`) : null
  return {
    failure: refusal ?? timeout,
    skewMs: reply?.kind === 'response' ? clockSkewOf(reply, Date.now()) : null,
  }
}

async function replyTo(
  network: Network,
  lookups: Promise<{ kind: string } | ConnectionFailure>[],
): Promise<ControlReply> {
  const timeout = failure('dns.failure', 'The resolver did not answer.')
  const answers = await withTimeout(network.timeoutMs, Promise.all(lookups), [timeout])
  const failed = answers.find((answer) => 'cause' in answer)
  return { failure: failed ?? null, skewMs: null }
}

export function controlClient(network: Network): ControlClient {
  const { dns } = network
  const resolve = (host: string) => findRoutes(network, { host, port: 443 })
  return {
    handshake: async (endpoint) => contact(network, endpoint, await pinnedRoutes(network, endpoint), false),
    requestVersion: async (endpoint) => contact(network, endpoint, await currentRoutes(network, endpoint), true),
    lookUp: (name, type) => replyTo(network, [type === 'srv' ? dns.srv(name) : resolve(name)]),
    testResolver: (host) => replyTo(network, [resolve(host), dns.aaaa(`${randomLabel()}.${host}`)]),
    async findNxdomainRedirects(host) {
      // Some resolvers answer correctly for .invalid, and rewrite only the answers for real top-level domains.
      const names = ['invalid', host.slice(host.lastIndexOf('.') + 1)].map((top) => `${randomLabel()}.${top}`)
      const answers = await Promise.all(names.map((name) => withTimeout(network.timeoutMs / 3, dns.a(name), null)))
      return answers.flatMap((answer) => (answer?.kind === 'found' ? answer.records : []))
    },
    close: () => network.close(),
  }
}
