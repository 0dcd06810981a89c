import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { INBOUND_CAPABILITIES } from '../../../../shared/check/result.ts'
import { CODES, isOneOf, type Code } from '../../../../shared/findings/codes.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { proxyIn } from '../analysis/proxy-detection.ts'
import { addressOf, BACKOFF_DELAY, DNS_DELAY, nameOf, quoteAddress } from '../evidence.ts'
import { blockedFileHint } from '../fixes/delegation.ts'
import { wellKnownSnippets } from '../fixes/snippets.ts'
import { breaking, type FoundAtServer, type ServerRule, type WholeServerFacts } from '../rule.ts'

export const CONNECTION_RULES: ServerRule[] = [
  {
    code: 'connect.refused',
    find: (seen) =>
      findUnconnectable(
        seen,
        'connect.refused',
        'refuses connections',
        ({ port }) =>
          `Check that the proxy or the homeserver is running and listens on port ${port}, and that any router or container publishes that port.`,
      ),
  },
  {
    code: 'connect.timeout',
    find: (seen) =>
      findStall(seen) ??
      findUnconnectable(seen, 'connect.timeout', 'does not answer', ({ port, isConnected }) =>
        isConnected
          ? `Port ${port} accepts the connection, but nothing answers the TLS handshake. Restart the program that listens there, and check that any port forward or load balancer leads to it. A wrong MTU, which drops large packets, has the same effect.`
          : `Check that the host is up and DNS has its current address. Then open TCP port ${port} in the host's firewall, the hosting provider's firewall, and any router.`,
      ),
  },
  { code: 'connect.partial', find: findPartial },
]

/** The HTTPS ports that Cloudflare's proxy carries. */
const CLOUDFLARE_PORTS = [443, 2053, 2083, 2087, 2096, 8443]

function describeDiscoveryOf({ via }: SeenEndpoint): string {
  if (via.endsWith('srv')) return ', where the SRV record points,'
  return via.startsWith('well-known') ? ', where .well-known points,' : ''
}

function findUnconnectable(
  seen: WholeServerFacts,
  cause: Code,
  what: string,
  advice: (endpoint: SeenEndpoint) => string,
): FoundAtServer | null {
  const { server, selection, wellKnown } = seen
  const dead = selection.dead.filter(({ failure }) => failure?.cause === cause)
  const used = dead.filter((each) => selection.used.includes(each))
  const [endpoint] = [...used, ...dead]
  if (!endpoint || selection.working.length + selection.broken.length > 0) return null
  const { port, address } = endpoint
  const alsoTried = seen.steps
    .filter(({ name, status }) => name === 'elsewhere' && status === 'absent' && seen.foundInstead === null)
    .map(({ subject, detail }) => `No homeserver at ${subject} either: ${detail}`)
  const finding = {
    severity: 'error' as const,
    endpoints: dead,
    isUnused: used.length === 0,
    message: `${nameOf(endpoint)}${describeDiscoveryOf(endpoint)} ${what}.`,
    evidence: [...dead.flatMap((each) => [quoteAddress(each), each.failure?.detail]), ...alsoTried],
  }

  const web = wellKnown.find((each) => each.address === address)
  if (proxyIn(web?.response) === 'Cloudflare' && !CLOUDFLARE_PORTS.includes(port)) {
    return {
      ...finding,
      message: `${finding.message} The host is behind Cloudflare, which does not proxy port ${port}.`,
      advice: 'Serve federation on port 443 and delegate to it with this file, or set the DNS record to "DNS only".',
      snippets: wellKnownSnippets(server.name, `${endpoint.tlsName}:443`, null),
    }
  }
  const answer = wellKnown[0]?.answer
  const cached =
    answer?.kind === 'delegated'
      ? ` If you change the .well-known file, other servers cache the old file for up to ${formatDuration(answer.lifetimeMs)}.`
      : ''
  return { ...finding, advice: advice(endpoint) + defaultPortHint(endpoint, seen), delay: BACKOFF_DELAY + cached }
}

function defaultPortHint({ via, tlsName }: SeenEndpoint, seen: WholeServerFacts): string {
  if (via === 'well-known-default-port')
    return ` An m.server without a port means 8448. If the homeserver is on 443, write "${tlsName}:443".`
  if (via === 'default-port')
    return ` If the homeserver is on another host or port, delegate to it with a .well-known file.${blockedFileHint(seen)}`
  return ''
}

function findStall({ selection: { stall, working, chosen } }: WholeServerFacts): FoundAtServer | null {
  if (!stall) return null
  const isTarget = chosen.every(({ priority }) => priority > stall.priority)
  return {
    severity: 'error',
    title: CODES['connect.timeout'].narrower.firstAddress,
    endpoints: [stall],
    // A transaction waits long enough to reach the next target. Whether it does after an open connection is unknown.
    impact: breaking(['joins'], stall.isConnected ? INBOUND_CAPABILITIES : []),
    message: `${nameOf(stall)} does not answer at ${addressOf(stall)}, the address that Synapse tries first. A join times out before Synapse tries the next address.`,
    evidence: [
      quoteAddress(stall, stall.failure?.detail ?? ''),
      ...working.map((endpoint) => quoteAddress(endpoint, 'works.')),
    ],
    advice: `Make that address answer, or delete its ${isTarget ? 'SRV' : 'AAAA'} record.`,
    delay: DNS_DELAY,
  }
}

function findPartial({
  server,
  selection: { working, broken, dead, stall },
  destination,
  wellKnown,
}: WholeServerFacts): FoundAtServer | null {
  const unresolved =
    destination.endpoints.length > 0
      ? destination.hosts.filter(({ failure }) => isOneOf(failure?.cause, 'dns.not-found', 'dns.failure'))
      : []
  const failing = [...(working.length + broken.length > 0 ? dead : []), ...(working.length > 0 ? broken : [])].filter(
    (endpoint) => endpoint !== stall && endpoint.failure?.cause !== 'address.private',
  )
  const deadWeb =
    wellKnown[0]?.answer.kind === 'delegated'
      ? wellKnown.filter((web) => isOneOf(web.connectFailure?.cause, 'connect.refused', 'connect.timeout'))
      : []
  const names = [
    ...failing.map(addressOf),
    ...unresolved.map(({ name }) => excerpt(name, 255)),
    ...deadWeb.flatMap(({ address }) => address ?? []),
  ]
  if (names.length === 0) return null

  const isAllIpv6 = unresolved.length === 0 && [...failing, ...deadWeb].every(({ address }) => address?.includes(':'))
  return {
    severity: 'warning',
    isUnused: true,
    stage: failing.length + unresolved.length > 0 ? 'addresses' : 'well-known',
    message: `Some addresses of ${server.name} answer, but not ${excerpt(names.join(', '))}. Servers that try such an address first are slowed down, or fail.`,
    evidence: [
      ...failing.map((endpoint) =>
        quoteAddress(endpoint, endpoint.failure?.detail ?? 'no working homeserver answers.'),
      ),
      ...unresolved.map(({ failure }) => excerpt(failure?.detail ?? '', 400)),
      ...deadWeb.map((web) => `.well-known: ${web.connectFailure?.detail ?? ''}`),
      ...working.map((endpoint) => quoteAddress(endpoint, 'works.')),
    ],
    advice: isAllIpv6
      ? 'Make the server listen on IPv6 and open the firewall for it, or delete the outdated AAAA record.'
      : 'Start the service at that address, or delete the outdated DNS record.',
    delay: DNS_DELAY,
  }
}
