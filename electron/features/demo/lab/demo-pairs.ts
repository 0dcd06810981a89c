import { DEMO_PEER } from '../../../../shared/between/demo-pairs.ts'
import { json } from './reply.ts'
import type { LabServer } from './server.ts'
import type { Hindrance } from './way-out.ts'

export interface PairServer extends LabServer {
  hindrance?: Hindrance
  /** What its admin API shows. Without this it has none. */
  inside?: 'in-order' | 'sender-down' | 'other-key' | 'backing-off'
}

const namingItsAdmin = (name: string): LabServer['intercept'] => {
  const contacts = [{ matrix_id: `@admin:${name}`, email_address: `admin@${name}`, role: 'm.role.admin' }]
  return ({ path }) => (path === '/.well-known/matrix/support' ? json(200, { contacts }) : undefined)
}

const SERVERS: PairServer[] = [
  { name: DEMO_PEER },
  { name: 'healthy.example', inside: 'in-order' },
  { name: 'no-dns.example', inside: 'in-order', hindrance: 'dns' },
  { name: 'no-route.example', inside: 'in-order', hindrance: 'route' },
  { name: 'old-roots.example', inside: 'in-order', hindrance: 'roots' },
  { name: 'blacklist.example', inside: 'in-order', hindrance: 'blacklist' },
  { name: 'stale-hosts.example', inside: 'in-order', hindrance: 'hosts-file' },
  { name: 'members-only.example', fault: 'federation.allow-list' },
  { name: 'no-sender.example', inside: 'sender-down' },
  { name: 'moved.example', inside: 'other-key' },
  { name: 'backing-off.example', inside: 'backing-off' },
  { name: 'lapsed.example', fault: 'tls.expired' },
]

/** The servers of `DEMO_PAIRS`. They are in no room of the demo's. */
export const PAIR_SERVERS: readonly PairServer[] = SERVERS.map((server) => ({
  discovery: 'well-known-explicit-port',
  delayMs: 40,
  intercept: namingItsAdmin(server.name),
  ...server,
}))
