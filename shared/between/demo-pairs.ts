import type { Code } from '../findings/codes.ts'

/** The lab's healthy homeserver: the demo's matrix.org. */
export const DEMO_PEER = 'friend.example'

export const DEMO_HEALTHY = 'healthy.example'

const withPeer = (name: string, code: Code | null) => ({ servers: [name, DEMO_PEER] as [string, string], code })

/** The lab's pairs, each with the root cause that the first server's admin finds with `--yes`. */
export const DEMO_PAIRS = [
  withPeer(DEMO_HEALTHY, null),
  withPeer('no-dns.example', 'outbound.dns'),
  withPeer('no-route.example', 'outbound.no-route'),
  withPeer('old-roots.example', 'outbound.tls'),
  withPeer('blacklist.example', 'outbound.blocked-address'),
  withPeer('stale-hosts.example', 'outbound.unreachable'),
  withPeer('members-only.example', 'federation.allow-list'),
  withPeer('no-sender.example', 'federation.not-sending'),
  withPeer('moved.example', 'keys.other-installation'),
  withPeer('backing-off.example', 'backoff.active'),
  { servers: [DEMO_PEER, 'lapsed.example'] as [string, string], code: 'tls.expired' },
]
