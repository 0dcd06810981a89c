import { getDomain } from 'tldts'
import { isPrivateAddress } from '../../net/private-address.ts'

/** An answer from this computer or its own network shows nothing about the uplink. */
export type Scope = 'public' | 'private' | 'loopback'

/** A part of this computer's connection that can fail by itself: the resolver, or one port over one version of IP. */
export type Way = 'names' | `${Scope} ${4 | 6} ${number}`

const isAddress = (host: string) => /:|^[\d.]+$/.test(host)

function scopeOfAddress(address: string): Scope {
  if (/^127\.[\d.]+$|^::1$/.test(address)) return 'loopback'
  // A name stands for an address that only the proxy knows.
  return isAddress(address) && isPrivateAddress(address) ? 'private' : 'public'
}

export function wayTo({ address, port }: { address: string; port: number }): Way {
  return `${scopeOfAddress(address)} ${address.includes(':') ? 6 : 4} ${port}`
}

export const scopeOf = (way: Way) => way.split(' ', 1)[0] as Scope | 'names'
export const portOf = (way: Way) => Number(way.split(' ')[2])
export const isOverIpv6 = (way: Way) => way.includes(' 6 ')

/**
 * Names under one domain share an owner, so they fail together without that being a sign. Private suffixes such as
 * duckdns.org count as one domain too: their names share name servers.
 */
export function ownerOf(host: string): string {
  return getDomain(host) ?? host.toLowerCase()
}
