import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { isOneOf } from '../../../../shared/findings/codes.ts'
import { isCertificateKind, type CertificateKind } from './certificates.ts'
import type { DnsRecord } from './dns-server.ts'
import { codeOfFault, type LabDiscovery, type LabFault, type LabServer } from './server.ts'

/** What stands behind a port. All of them are on 127.0.0.1, at ports that the system picks. */
export type LabListener = 'web' | 'web6' | 'federation' | 'closed' | 'silent' | 'plain' | 'alert'

/**
 * The addresses that lab DNS gives out. Nothing listens on them: `--connect-to` rules lead each one's port 443, and
 * its other ports, to a listener. So the lab needs no root, and its flags are the same for any number of servers.
 */
export const ADDRESSES = {
  open: { ip: '127.0.0.2', https: 'web', others: 'federation' },
  federationOnly: { ip: '127.0.0.3', https: 'closed', others: 'federation' },
  webOnly: { ip: '127.0.0.4', https: 'web', others: 'closed' },
  closed: { ip: '127.0.0.5', https: 'closed', others: 'closed' },
  silent: { ip: '127.0.0.6', https: 'silent', others: 'silent' },
  filtered: { ip: '127.0.0.7', https: 'web', others: 'silent' },
  plain: { ip: '127.0.0.8', https: 'web', others: 'plain' },
  alert: { ip: '127.0.0.9', https: 'web', others: 'alert' },
} as const satisfies Record<string, { ip: string; https: LabListener; others: LabListener }>

type LabAddress = keyof typeof ADDRESSES

export const LAB_IP = ADDRESSES.open.ip
export const LAB_IPV6 = '::1'
const SRV_PORT = 8449

export function connectToRules(ports: Record<LabListener, number>): string[] {
  const rule = (host: string, port: number | '', to: LabListener) => `${host}:${port}:127.0.0.1:${ports[to]}`
  return [
    ...Object.values(ADDRESSES).flatMap(({ ip, https, others }) => [
      ...(https === others ? [] : [rule(ip, 443, https)]),
      rule(ip, '', others),
    ]),
    // IPv6 has one loopback address, which `localhost` needs too, so only the lab's own ports are redirected.
    rule(`[${LAB_IPV6}]`, 443, 'web6'),
    rule(`[${LAB_IPV6}]`, 8448, 'federation'),
    rule(`[${LAB_IPV6}]`, SRV_PORT, 'federation'),
  ]
}

/** One virtual host. It answers only to its own SNI name and `Host` header (in which port 443 is optional). */
export interface LabSite {
  server: LabServer
  listener: 'web' | 'federation'
  host: string
  tlsName: string
  certificate: CertificateKind
  serves: 'website' | 'homeserver' | 'both'
  /** What the server's `.well-known` file delegates to. */
  delegate: string | null
}

interface LabLayout {
  records: DnsRecord[]
  sites: LabSite[]
}

/** Where the homeserver is, and the names that a client must ask for it by. */
interface HomeserverLocation {
  machine: string
  port: number
  host: string
  tlsName: string
  srvName: string | null
}

const BROKEN_ADDRESS: Partial<Record<LabFault, LabAddress>> = {
  'connect.refused': 'closed',
  'connect.timeout': 'silent',
  'tls.not-tls': 'plain',
  'tls.handshake': 'alert',
}

/** The DNS records and virtual hosts that make a server real. */
export function layOut(server: LabServer): LabLayout {
  const { name, fault } = server
  const parsed = parseServerName(name)
  if (!parsed || fault === 'dns.not-found') return { records: [], sites: [] }
  const apex = parsed.host
  if (fault === 'dns.failure' || fault === 'dns.failure/silent') {
    const type = fault === 'dns.failure' ? 'SERVFAIL' : 'SILENCE'
    const names = [apex, `_matrix-fed._tcp.${apex}`, `_matrix._tcp.${apex}`]
    return { records: names.map((name) => ({ name, type })), sites: [] }
  }

  const isDirect = parsed.isIp || parsed.port !== null
  const discovery = isDirect ? 'default-port' : discoveryOf(server)
  const location: HomeserverLocation =
    fault === 'delegation.missing' || fault === 'delegation.missing/base-url'
      ? {
          ...locationOf(server, apex, fault === 'delegation.missing' ? 'default-port' : 'well-known-default-port'),
          port: 443,
        }
      : { ...locationOf(server, apex, discovery), ...(isDirect && { port: parsed.port ?? 8448, host: name }) }
  const delegate = discovery.startsWith('well-known') ? location.host : null
  // A broken file can stand beside an SRV record or port 8448 that works.
  const brokenDelegate = fault?.startsWith('well-known.') ? `matrix.${apex}:443` : null
  const hasWebsite = !isDirect && (delegate !== null || server.website !== false)
  const broken = fault && BROKEN_ADDRESS[fault]

  const records = srvRecords(server, apex, location)
  const publish = (host: string, address: LabAddress) =>
    records.push(...addressRecords(server, host, address, host === location.machine))
  if (location.machine !== apex) {
    const isFiltered = fault === 'well-known.unreachable/filtered'
    publish(apex, isFiltered ? 'silent' : hasWebsite ? 'webOnly' : 'closed')
    if (location.machine !== LAB_IP) publish(location.machine, broken ?? (location.port === 443 ? 'webOnly' : 'open'))
  } else if (!parsed.isIp) {
    if (fault === 'delegation.missing') publish(apex, 'webOnly')
    else if (broken && hasWebsite)
      publish(apex, broken === 'closed' ? 'webOnly' : broken === 'silent' ? 'filtered' : broken)
    else publish(apex, broken ?? (hasWebsite || location.port === 443 ? 'open' : 'federationOnly'))
  }
  if (server.redirects) publish(`www.${apex}`, 'webOnly')

  const websiteAt = (host: string): LabSite => {
    const certificate = fault === 'well-known.unreachable/certificate' ? 'wrong-name' : 'good'
    return {
      server,
      listener: 'web',
      host,
      tlsName: host,
      certificate,
      serves: 'website',
      delegate: delegate ?? brokenDelegate,
    }
  }
  const kind = fault?.replace('tls.', '') ?? ''
  const homeserver: LabSite = {
    server,
    listener: location.port === 443 ? 'web' : 'federation',
    host: location.host,
    tlsName: location.tlsName,
    certificate: isCertificateKind(kind) ? kind : (server.certificate ?? 'good'),
    serves: fault === 'delegation.missing' ? 'both' : 'homeserver',
    delegate,
  }
  const sites = [
    ...(hasWebsite ? [websiteAt(apex)] : []),
    ...(server.redirects ? [websiteAt(`www.${apex}`)] : []),
    ...(broken ? [] : [homeserver]),
  ]
  return { records, sites }
}

function discoveryOf({ discovery, fault, redirects }: LabServer): LabDiscovery {
  if (discovery) return discovery
  const code = fault && codeOfFault(fault)
  if (redirects || isOneOf(code, 'http.blocks-agent', 'srv.ignored') || fault?.startsWith('well-known.'))
    return 'well-known-explicit-port'
  return fault?.startsWith('srv.') ? 'srv' : 'default-port'
}

function locationOf(server: LabServer, apex: string, discovery: LabDiscovery): HomeserverLocation {
  const at = (machine: string, port: number, host: string) => ({ machine, port, host, tlsName: machine, srvName: null })
  if (discovery === 'well-known-ip-literal') return at(LAB_IP, 8448, `${LAB_IP}:${portFor(apex)}`)
  const name = discovery.startsWith('well-known') ? `matrix.${apex}` : apex
  if (discovery.endsWith('srv')) {
    const srvName = `${discovery.endsWith('legacy-srv') ? '_matrix' : '_matrix-fed'}._tcp.${name}`
    return { machine: `fed.${apex}`, port: SRV_PORT, host: name, tlsName: name, srvName }
  }
  if (discovery !== 'well-known-explicit-port') return at(name, 8448, name)
  const port = server.fault === 'tls.not-tls' || server.fault === 'tls.handshake' ? 8448 : 443
  return at(name, port, `${name}:${port}`)
}

/** Servers that delegate to the lab's one IP literal differ by port. */
function portFor(name: string): number {
  return 10_000 + Buffer.from(name).reduce((hash, byte) => (hash * 31 + byte) % 49_999, 0)
}

function srvRecords({ fault }: LabServer, apex: string, location: HomeserverLocation): DnsRecord[] {
  const name = location.srvName ?? `_matrix-fed._tcp.${apex}`
  const to = (target: string): DnsRecord => ({
    name,
    type: 'SRV',
    data: { priority: 10, weight: 5, port: SRV_PORT, target },
  })
  if (fault === 'srv.lookup-failed') return [{ name, type: 'SERVFAIL' }]
  if (fault === 'srv.unavailable') return [to('.')]
  if (fault === 'srv.ignored') return [to(`old.${apex}`)]
  if (fault === 'srv.target-is-alias')
    return [to(`alias.${apex}`), { name: `alias.${apex}`, type: 'CNAME', data: location.machine }]
  return location.srvName ? [to(location.machine)] : []
}

function addressRecords(
  { fault, ipv6 }: LabServer,
  name: string,
  address: LabAddress,
  isHomeserver: boolean,
): DnsRecord[] {
  const records: DnsRecord[] = [{ name, type: 'A', data: ADDRESSES[address].ip }]
  if (isHomeserver && fault === 'connect.partial') records.unshift({ name, type: 'A', data: ADDRESSES.closed.ip })
  const isWorking = address === 'open' || (address === 'webOnly' && fault !== 'connect.refused')
  if (isWorking && (ipv6 || fault === 'well-known.inconsistent')) records.push({ name, type: 'AAAA', data: LAB_IPV6 })
  return records
}
