import { isIP } from 'node:net'
import { findRule, type HostPort } from './connect-to.ts'
import { connect } from './connect.ts'
import type { Lookup } from './dns.ts'
import type { Failure } from './failure.ts'
import type { Network } from './network.ts'
import { isPrivateAddress } from './private-address.ts'
import { findRoutes, type Route, type Routes } from './routes.ts'
import { Session } from './session.ts'
import { lookUpAsSystem } from './system-lookup.ts'
import { placeIn } from './web.ts'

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
function directIfInside(route: Route): Route {
  const host = isIP(route.dial.host) ? route.dial.host : route.address
  return isIP(host) && isPrivateAddress(host) ? { ...route, dial: { ...route.dial, host }, isDirect: true } : route
}

const isThisComputer = (host: string) => /^(localhost|127\.[\d.]+|::1)$/i.test(host)

/** The sets of routes to try, in order. Another computer's proxy has a loopback of its own. */
function waysOver({ proxy, carrier }: Network, routes: Route[], triesProxyFirst: boolean): Route[][] {
  if (!proxy || carrier) return [routes]
  const usual = routes.map(directIfInside)
  const proxyMayReach = ({ isDirect, dial }: Route) =>
    isDirect && (isThisComputer(proxy.host) || !isThisComputer(dial.host))
  return triesProxyFirst && usual.some(proxyMayReach) ? [routes, usual] : [usual]
}

/**
 * Connects to a service that the user named, such as a homeserver's admin API or a webhook, as curl would find it.
 * With `triesProxyFirst`, a private address is dialled directly only once the proxy has failed to reach it.
 */
export async function openNamedService(
  network: Network,
  url: URL,
  { triesProxyFirst = false } = {},
): Promise<Session | Failure> {
  const place = placeIn(url)
  const found = network.carrier
    ? carriedRouteTo(network, place)
    : await findRoutes(network, place, (name) => lookUp(network, name))
  if (found.kind === 'failed') return found

  const options = { tlsName: url.protocol === 'https:' ? place.host : null }
  const [first = found.routes, second] = waysOver(network, found.routes, triesProxyFirst)
  let connection = await connect(network, first, options)
  if (connection.kind === 'failed' && connection.connectedAt === null && second)
    connection = await connect(network, second, options)
  return connection.kind === 'failed' ? connection : new Session(network, connection, options)
}
