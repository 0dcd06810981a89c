import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'
import { findRule, type HostPort } from './connect-to.ts'
import type { DnsResult } from './dns.ts'
import { failure, type ConnectionFailure } from './failure.ts'
import type { Network } from './network.ts'
import { openTunnel } from './tunnel.ts'

/** The address and port that a host advertises, and where connect-to rules send the connection. */
export interface ConnectRoute {
  /** The name that was asked for, or the IP literal. */
  host: string
  /** The host name, if only the proxy resolves it. */
  address: string
  port: number
  dial: HostPort
  /** It does not go through the proxy. */
  isDirect?: boolean
}

export type RouteLookup = { kind: 'found'; routes: ConnectRoute[] } | ConnectionFailure

const MAX_ADDRESSES = 16

/** As in curl, a rule that replaces a name skips that name's DNS. Beyond curl, a rule can match a resolved address. */
export async function findRoutes(
  network: Network,
  { host, port }: HostPort,
  lookUp = (name: string) => network.dns.addresses(name),
): Promise<RouteLookup> {
  const name = host.toLowerCase()
  const named = findRule(network.connectTo, [name], port)
  const actualHost = named?.toHost || name
  const found = isIP(actualHost) ? ({ kind: 'found', records: [actualHost] } as const) : await lookUp(actualHost)
  const routeTo = (address: string): ConnectRoute => {
    const rule = named?.toHost ? named : findRule(network.connectTo, [name, address], port)
    // Proxies expect names. But if the user chose a resolver, its address is used.
    const usual = network.proxy && network.dns.usesSystemResolver ? actualHost : address
    const dial = { host: rule && isIP(rule.toHost) ? rule.toHost : usual, port: rule?.toPort ?? port }
    return { host: name, address, port, dial }
  }
  const byName = routeTo(actualHost)
  if (found.kind !== 'found' && (await isLeftToProxy(network, found, byName)))
    return { kind: 'found', routes: [byName] }
  if (found.kind === 'failed') return found
  if (found.kind === 'none') {
    return failure(
      'dns.not-found',
      found.nameExists ? `${actualHost} has no address in DNS.` : `${actualHost} does not exist in DNS.`,
    )
  }
  if (!isIP(actualHost) && found.records.some((address) => network.workarounds.nxdomainRedirects.has(address))) {
    const detail = `${actualHost} does not exist in DNS. The resolver returned the same address that it returns for every unknown name.`
    return { ...failure('dns.not-found', detail), ending: 'search-page' }
  }
  const addresses = network.proxy ? oneForProxy(found.records) : found.records.slice(0, MAX_ADDRESSES)
  return { kind: 'found', routes: addresses.map(routeTo) }
}

/** A proxy may know names that this computer's resolver does not, so a name is missing only if both say so. */
async function isLeftToProxy(network: Network, found: DnsResult<string>, { dial }: ConnectRoute): Promise<boolean> {
  if (!network.proxy || found.kind === 'failed') return network.proxy !== null
  const tunnel = await openTunnel(network, network.proxy, dial, network.timeoutMs)
  if ('cause' in tunnel) return tunnel.cause !== 'connect.refused' && tunnel.cause !== 'local.port-blocked'
  tunnel.destroy()
  return true
}

/** Prefers a private address, so that `connect` can refuse it, and then IPv4, since many proxies have no IPv6. */
function oneForProxy(addresses: readonly string[]): string[] {
  const ipv4 = addresses.filter((address) => isIP(address) === 4)
  return [...ipv4.filter(isPrivateAddress), ...ipv4, ...addresses].slice(0, 1)
}

/** Whether an address is anything but an ordinary public one: loopback, private, link-local, multicast, reserved. */
export function isPrivateAddress(address: string): boolean {
  if (!ipaddr.isValid(address)) return true
  const ip = ipaddr.process(address)
  const range = ip.range()
  // An IPv6-only network reaches IPv4 hosts through NAT64, so what counts is the address inside.
  if (range === 'rfc6052') return ipaddr.fromByteArray(ip.toByteArray().slice(12)).range() !== 'unicast'
  // Public IPv6 is all within 2000::/3.
  return range !== 'unicast' || (ip.kind() === 'ipv6' && (ip.toByteArray()[0] ?? 0) >> 5 !== 1)
}
