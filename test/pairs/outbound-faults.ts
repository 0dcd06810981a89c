import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { CertificateAuthority } from '../../electron/features/demo/lab/certificates.ts'
import { reservePort } from '../support/ports.ts'
import { scratchDir } from '../support/scratch.ts'
import { startSilence } from '../support/silence.ts'

let closedPort, silentPort, otherRoots

/** Call it once, before a fault is built in this world. */
export async function prepareOutboundFaults(world) {
  silentPort = world.keep(await startSilence()).port
  closedPort = await reservePort()
  otherRoots = path.join(scratchDir(), 'roots.pem')
  writeFileSync(otherRoots, new CertificateAuthority().rootPem)
}

const everywhere = (peer, port) => ({ [peer.serverName]: [port], [`127.0.0.1:${peer.port}`]: [port] })

/**
 * What is wrong with one Synapse, and the code that its own reason gives. Without that it is `outbound.unreachable`.
 * `log` is what its log gives, which with one peer often cannot show the side.
 */
// prettier-ignore
export const OUTBOUND_FAULTS = [
  { name: 'a resolver that never answers', code: 'outbound.dns', log: /^dns\.\S+ null$/, sees: (peer) => ({ [peer.serverName]: 'silence' }) },
  { name: 'a resolver that knows no names', code: 'outbound.dns', log: /^dns.not-found null$/, sees: (peer) => ({ [peer.serverName]: [] }) },
  { name: 'a firewall that refuses', code: 'outbound.no-route', log: /^connect.refused remote\?$/, sees: (peer) => everywhere(peer, closedPort) },
  { name: 'a route that loses everything', code: 'outbound.no-route', log: /^http.slow remote\?$/, sees: (peer) => everywhere(peer, silentPort) },
  { name: 'a stale hosts file', code: 'outbound.unreachable', log: /^connect.refused remote\?$/, sees: (peer) => ({ [peer.serverName]: [closedPort] }) },
  { name: 'a list of other roots', code: 'outbound.tls', log: /^tls.untrusted null$/, config: () => ({ federation_custom_ca_list: [otherRoots] }) },
  { name: 'the default blacklist', code: 'outbound.blocked-address', log: /^outbound.blocked-address own$/, config: () => ({ ip_range_whitelist: [] }) },
  { name: 'an allow-list', code: 'federation.allow-list', log: /^federation.allow-list own$/, config: () => ({ federation_domain_whitelist: ['elsewhere.test'] }) },
]
