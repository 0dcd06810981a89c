import { DEMO_PEER } from '../../../../shared/between/demo-pairs.ts'
import type { LabOutboundFault } from './outbound.ts'
import { json, type LabServer } from './server.ts'

export interface PairServer extends LabServer {
  outboundFault?: LabOutboundFault
  /** What its admin API shows. Without this it has none. */
  adminState?: 'in-order' | 'sender-down' | 'other-key' | 'backing-off'
}

const supportFileOf = (name: string): LabServer['intercept'] => {
  const contacts = [{ matrix_id: `@admin:${name}`, email_address: `admin@${name}`, role: 'm.role.admin' }]
  return ({ path }) => (path === '/.well-known/matrix/support' ? json(200, { contacts }) : undefined)
}

const SERVERS: PairServer[] = [
  { name: DEMO_PEER },
  { name: 'healthy.example', adminState: 'in-order' },
  { name: 'no-dns.example', adminState: 'in-order', outboundFault: 'dns' },
  { name: 'no-route.example', adminState: 'in-order', outboundFault: 'route' },
  { name: 'old-roots.example', adminState: 'in-order', outboundFault: 'roots' },
  { name: 'blacklist.example', adminState: 'in-order', outboundFault: 'blacklist' },
  { name: 'stale-hosts.example', adminState: 'in-order', outboundFault: 'hosts-file' },
  { name: 'members-only.example', fault: 'federation.allow-list' },
  { name: 'no-sender.example', adminState: 'sender-down' },
  { name: 'moved.example', adminState: 'other-key' },
  { name: 'backing-off.example', adminState: 'backing-off' },
  { name: 'lapsed.example', fault: 'tls.expired' },
]

/** The servers of `DEMO_PAIRS`. They are in no room of the demo's. */
export const PAIR_SERVERS: readonly PairServer[] = SERVERS.map((server) => ({
  discovery: 'well-known-explicit-port',
  delayMs: 40,
  intercept: supportFileOf(server.name),
  ...server,
}))
