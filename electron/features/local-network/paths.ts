import { getDomain } from 'tldts'
import type { AddressAndPort } from '../../core/net/network.ts'
import { isPrivateAddress } from '../../core/net/routes.ts'

/** An answer from this computer or its own network shows nothing about the link to the internet. */
export type AddressScope = 'public' | 'private' | 'loopback'

/** A part of this computer's connection that can fail by itself: the DNS resolver, or one port over one IP version. */
export type NetworkPath = 'resolver' | `${AddressScope} ${4 | 6} ${number}`

export type PathScope = AddressScope | 'resolver'

const isAddress = (host: string) => /:|^[\d.]+$/.test(host)

function scopeOfAddress(address: string): AddressScope {
  if (/^127\.[\d.]+$|^::1$/.test(address)) return 'loopback'
  // A name stands for an address that only the proxy knows.
  return isAddress(address) && isPrivateAddress(address) ? 'private' : 'public'
}

export function pathTo({ address, port }: AddressAndPort): NetworkPath {
  return `${scopeOfAddress(address)} ${address.includes(':') ? 6 : 4} ${port}`
}

export const scopeOf = (path: NetworkPath) => path.split(' ', 1)[0] as PathScope
export const portOf = (path: NetworkPath) => Number(path.split(' ')[2])
export const isOverIpv6 = (path: NetworkPath) => path.includes(' 6 ')

/**
 * Names under one domain share an owner, so it is no sign of a local problem when they fail together. Private suffixes
 * such as duckdns.org count as one domain too: their names share name servers.
 */
export function ownerOf(host: string): string {
  return getDomain(host) ?? host.toLowerCase()
}
