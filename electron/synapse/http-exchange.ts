import { isIP } from 'node:net'
import { formatCount } from '../../shared/basics/text.ts'
import type { Answer } from '../backoff/stated-wait.ts'
import { findRule, type HostPort } from '../net/connect-to.ts'
import type { Lookup } from '../net/dns.ts'
import { connect } from '../net/connect.ts'
import type { Failure } from '../net/failure.ts'
import type { NoResponse, Reply, Request, Response } from '../net/http.ts'
import type { Network } from '../net/network.ts'
import { isPrivateAddress } from '../net/private-address.ts'
import { findRoutes, type Routes } from '../net/routes.ts'
import { Session } from '../net/session.ts'
import { lookUpAsSystem } from '../net/system-lookup.ts'
import { placeIn } from '../net/web.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type Exchange } from './exchange.ts'

/** A page of 1,000 destinations is about 150 KiB, and the members of the largest rooms a few MiB. */
const MAX_BODY_MIB = 32
const SHORTEST_REAL_TOKEN = 8

/** A resolver that was chosen comes first, but knows nothing of `synapse` or `nas.local`. */
async function lookUp({ dns, timeoutMs }: Network, name: string): Promise<Lookup<string>> {
  const chosen = dns.isSystems ? null : await dns.addresses(name)
  if (chosen?.kind === 'found') return chosen
  const systems = await lookUpAsSystem(name, timeoutMs)
  return systems.kind === 'found' ? systems : (chosen ?? systems)
}

/** The carrier's far end looks the name up, so no resolver here is asked. */
function carriedRouteTo({ connectTo }: Network, { host, port }: HostPort): Routes {
  const rule = findRule(connectTo, [host], port)
  const dial = { host: rule?.toHost || host, port: rule?.toPort ?? port }
  return { kind: 'found', routes: [{ host, address: dial.host, port, dial }] }
}

/** A proxy is the way out, so an address inside this network does without it. */
async function routesTo(network: Network, place: HostPort): Promise<Routes> {
  const found = await findRoutes(network, place, (name) => lookUp(network, name))
  if (found.kind === 'failed' || !network.proxy) return found
  const routes = found.routes.map((route) => {
    const host = isIP(route.dial.host) ? route.dial.host : route.address
    return isIP(host) && isPrivateAddress(host) ? { ...route, dial: { ...route.dial, host }, isDirect: true } : route
  })
  return { ...found, routes }
}

async function open(network: Network, url: URL): Promise<Session> {
  const isSecure = url.protocol === 'https:'
  const place = placeIn(url)
  const found = network.carrier ? carriedRouteTo(network, place) : await routesTo(network, place)
  if (found.kind === 'failed') throw unreachable(url, found)
  const options = { tlsName: isSecure ? place.host : null }
  const connection = await connect(network, found.routes, options)
  if (connection.kind === 'failed') throw unreachable(url, connection)
  return new Session(network, connection, options)
}

function unreachable(url: URL, why: Failure | NoResponse): AdminError {
  const message = why.kind === 'failed' ? `Cannot reach ${url.origin}: ${why.detail}` : `${url.origin} ${why.detail}.`
  return new AdminError('unreachable', message)
}

/** Error texts end up on screens and in logs, so one that echoes the token loses it. */
function replyOf({ status, headers, json }: Response, token = ''): Answer {
  const error = textAt(json, 'error')
  const echoes = token.length >= SHORTEST_REAL_TOKEN && error.includes(token)
  return { status, headers, json: echoes ? { ...(json as object), error: error.replaceAll(token, '[token]') } : json }
}

/** Requests over a network, on connections that are kept until it closes. */
export function httpExchange(network: Network): Exchange {
  const idle = new Map<string, Session[]>()

  async function send(url: URL, request: Request): Promise<{ result: Reply; tookMs: number }> {
    const spare = idle.get(url.origin) ?? []
    idle.set(url.origin, spare)
    const kept = spare.pop()
    const session = kept ?? (await open(network, url))
    const startedAt = performance.now()
    const result = await session.request(request)
    if (result.kind === 'response' && !result.truncated) spare.push(session)
    else session.close()
    if (result.kind === 'response' || !kept) return { result, tookMs: performance.now() - startedAt }

    // After a change of network every kept connection is dead, and the name may lead elsewhere.
    for (const other of spare.splice(0)) other.close()
    const mayRepeat = request.method === 'GET' || result.kind === 'failed'
    return mayRepeat ? send(url, request) : { result, tookMs: 0 }
  }

  return async ({ method, url, token, body, timeoutMs = 0 }) => {
    const { result, tookMs } = await send(url, {
      method,
      path: url.pathname + url.search,
      host: url.host,
      headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
      body: body === undefined ? undefined : JSON.stringify(body),
      timeoutMs: Math.max(timeoutMs, network.timeoutMs),
      maxBytes: MAX_BODY_MIB * 2 ** 20,
    })
    if (result.kind === 'response' && !result.truncated) return { ...replyOf(result, token), tookMs }
    if (result.kind !== 'response') throw unreachable(url, result)
    throw new AdminError(
      'bad-answer',
      `${url.origin} sent an answer of over ${formatCount(MAX_BODY_MIB)} MiB, Fedlens's limit.`,
    )
  }
}
