import { isIP, type Socket } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import type { Agent as UndiciAgent } from 'undici'
import Agent from 'undici/lib/dispatcher/agent.js'
import { codeOf } from '../../../shared/basics/errors.ts'
import { findRule, type HostPort } from './connect-to.ts'
import { connect, type ConnectResult, type ConnectOptions, type OpenConnection } from './connect.ts'
import { lookUpAsSystem, type DnsResult } from './dns.ts'
import type { ConnectionFailure } from './failure.ts'
import { hostPortOf } from './fetch.ts'
import { CLOSED, DISPATCHER_OPTIONS, dispatch, noResponse, type HttpResult, type HttpRequest } from './http.ts'
import type { Network } from './network.ts'
import { findRoutes, isPrivateAddress, type ConnectRoute, type RouteLookup } from './routes.ts'

export type ServiceRequest = Omit<HttpRequest, 'path' | 'host' | 'onStart'> & { url: URL }

/** `tookMs` leaves out the time to connect. */
export type ServiceReply = HttpResult & { tookMs: number }

/** Carries the cause through undici, which takes only an `Error` from its connector. */
class ConnectError extends Error {
  readonly failure: ConnectionFailure | null

  /** Without a failure, `cause` is what the SSH tunnel threw. */
  constructor(failure: ConnectionFailure | null, cause?: unknown) {
    super(failure?.detail, { cause })
    this.failure = failure
  }
}

/**
 * Sends requests to services that the user named, such as a homeserver's admin API or a webhook, and finds them as curl
 * would. It follows no redirect. Its connections end when the network closes.
 */
export class ServiceAgent {
  readonly #network: Network
  readonly #triesProxyFirst: boolean
  /** The newest connection to each origin, and the TLS alert that ended it, which undici does not report. */
  readonly #newest = new Map<string, OpenConnection & { tlsError?: Error }>()
  #agent = this.#newAgent()
  #connectionsMade = 0

  /** With `triesProxyFirst`, a private address is dialled directly only once the proxy has failed to reach it. */
  constructor(network: Network, { triesProxyFirst = false } = {}) {
    this.#network = network
    this.#triesProxyFirst = triesProxyFirst
  }

  async request(request: ServiceRequest): Promise<ServiceReply> {
    const { reply, wasKeptAlive } = await this.#send(request)
    if (reply.kind !== 'no-response') return reply

    // After a change of network every idle connection is dead, and the name may lead elsewhere.
    const isClosed = reply.problem === 'closed'
    if (!isClosed || !wasKeptAlive) this.#newest.delete(request.url.origin)
    if (!wasKeptAlive) return reply
    void this.#agent.close()
    this.#agent = this.#newAgent()
    return isClosed || request.method === 'GET' ? (await this.#send(request)).reply : reply
  }

  async #send({ url, ...request }: ServiceRequest): Promise<{ reply: ServiceReply; wasKeptAlive: boolean }> {
    const madeBefore = this.#connectionsMade
    let startedAt = performance.now()
    const sent = dispatch(this.#agent, url.origin, {
      ...request,
      path: url.pathname + url.search,
      host: url.host,
      onStart: () => (startedAt = performance.now()),
    })
    // undici calls the connector at once, unless it has an idle connection.
    const wasKeptAlive = this.#connectionsMade === madeBefore
    const result = await sent
    const tookMs = performance.now() - startedAt
    // undici frees the connection a turn later. Until then, the next request would open a second one.
    await setImmediate()

    const newest = this.#newest.get(url.origin)
    if (result.kind === 'response' && newest) {
      const { host, address, port } = newest.route
      this.#network.listener?.answered({ host, address, port, ...tlsOptionsOf(url) }, result, newest.handshakeMs)
    }
    const reply =
      result.kind === 'error'
        ? (failureIn(result.error) ?? noResponse(newest?.tlsError ?? result.error, result.hasHead))
        : result
    return { reply: { ...reply, tookMs }, wasKeptAlive }
  }

  #newAgent(): UndiciAgent {
    return new Agent({
      ...DISPATCHER_OPTIONS,
      connect: ({ protocol, host = '' }, done) => {
        this.#connectionsMade += 1
        this.#connect(new URL(`${protocol}//${host}`)).then(
          (socket) => (socket.destroyed ? done(CLOSED, null) : done(null, socket)),
          (error: unknown) => done(error instanceof ConnectError ? error : new ConnectError(null, error), null),
        )
      },
    })
  }

  /** The last address is tried first, so that a homeserver stays in reach while its resolver is down. */
  async #connect(url: URL): Promise<Socket> {
    const known = this.#newest.get(url.origin)
    const again = known && (await connect(this.#network, [known.route], tlsOptionsOf(url)))
    if (again?.kind === 'failed') this.#newest.delete(url.origin)
    const connection =
      again?.kind === 'connected' ? again : await findAndConnect(this.#network, url, this.#triesProxyFirst)
    if (connection.kind === 'failed') throw new ConnectError(connection)

    const newest: OpenConnection & { tlsError?: Error } = { ...connection }
    this.#newest.set(url.origin, newest)
    return connection.socket.on('error', (error) => {
      if (codeOf(error).startsWith('ERR_SSL_')) newest.tlsError = error
    })
  }
}

function failureIn(error: Error): ConnectionFailure | null {
  if (!(error instanceof ConnectError)) return null
  if (!error.failure) throw error.cause
  return error.failure
}

function tlsOptionsOf(url: URL): Pick<ConnectOptions, 'tlsName'> {
  return { tlsName: url.protocol === 'https:' ? hostPortOf(url).host : null }
}

async function findAndConnect(
  network: Network,
  url: URL,
  triesProxyFirst: boolean,
): Promise<ConnectResult | ConnectionFailure> {
  const hostPort = hostPortOf(url)
  const found = network.sshForward
    ? sshRouteTo(network, hostPort)
    : await findRoutes(network, hostPort, (name) => lookUp(network, name))
  if (found.kind === 'failed') return found

  const [first = found.routes, second] = routeSetsToTry(network, found.routes, triesProxyFirst)
  const connection = await connect(network, first, tlsOptionsOf(url))
  const triesSecond = second && connection.kind === 'failed' && connection.connectedAt === null
  return triesSecond ? connect(network, second, tlsOptionsOf(url)) : connection
}

/** The user's resolver comes first, but it does not know names such as `synapse` or `nas.local`. */
async function lookUp({ dns, timeoutMs }: Network, name: string): Promise<DnsResult<string>> {
  const chosen = dns.usesSystemResolver ? null : await dns.addresses(name)
  if (chosen?.kind === 'found') return chosen
  const fromSystem = await lookUpAsSystem(name, timeoutMs)
  return fromSystem.kind === 'found' ? fromSystem : (chosen ?? fromSystem)
}

/** The SSH host resolves the name, so this computer does no lookup. */
function sshRouteTo({ connectTo }: Network, { host, port }: HostPort): RouteLookup {
  const rule = findRule(connectTo, [host], port)
  const dial = { host: rule?.toHost || host, port: rule?.toPort ?? port }
  return { kind: 'found', routes: [{ host, address: dial.host, port, dial }] }
}

/** A proxy is for outbound traffic, so a private address is dialled directly. */
function directIfPrivate(route: ConnectRoute): ConnectRoute {
  const host = isIP(route.dial.host) ? route.dial.host : route.address
  return isIP(host) && isPrivateAddress(host) ? { ...route, dial: { ...route.dial, host }, isDirect: true } : route
}

const isThisComputer = (host: string) => /^(localhost|127\.[\d.]+|::1)$/i.test(host)

/** In order. A proxy on another computer cannot reach this computer's loopback address. */
function routeSetsToTry(
  { proxy, sshForward }: Network,
  routes: ConnectRoute[],
  triesProxyFirst: boolean,
): ConnectRoute[][] {
  if (!proxy || sshForward) return [routes]
  const usual = routes.map(directIfPrivate)
  const proxyMayReach = ({ isDirect, dial }: ConnectRoute) =>
    isDirect && (isThisComputer(proxy.host) || !isThisComputer(dial.host))
  return triesProxyFirst && usual.some(proxyMayReach) ? [routes, usual] : [usual]
}
