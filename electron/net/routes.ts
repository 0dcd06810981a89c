import { isIP } from 'node:net'
import { findRule, type HostPort } from './connect-to.ts'
import { failure, type Failure } from './failure.ts'
import type { Network } from './network.ts'

/** One way to a host: the address and port that it advertises, and where connect-to rules send the connection. */
export interface Route {
  address: string
  port: number
  dial: HostPort
}

export type Routes = { kind: 'found'; routes: Route[] } | Failure

const MAX_ADDRESSES = 16

/** As in curl, a rule that replaces a name skips that name's DNS. Beyond curl, a rule can match a resolved address. */
export async function findRoutes(
  network: Network,
  { host, port }: HostPort,
  lookUp = (name: string) => network.dns.addresses(name),
): Promise<Routes> {
  const name = host.toLowerCase()
  const named = findRule(network.connectTo, [name], port)
  const actualHost = named?.toHost || name
  const found = isIP(actualHost) ? ({ kind: 'found', records: [actualHost] } as const) : await lookUp(actualHost)
  if (found.kind === 'failed') return found
  if (found.kind === 'none') {
    return failure(
      'dns.not-found',
      found.nameExists ? `${actualHost} has no address in DNS.` : `${actualHost} does not exist in DNS.`,
    )
  }

  const routes = found.records.slice(0, MAX_ADDRESSES).map((address): Route => {
    const rule = named?.toHost ? named : findRule(network.connectTo, [name, address], port)
    const dialHost = rule && isIP(rule.toHost) ? rule.toHost : address
    return { address, port, dial: { host: dialHost, port: rule?.toPort ?? port } }
  })
  return { kind: 'found', routes }
}
