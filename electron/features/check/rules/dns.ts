import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import type { Evidence } from '../../../../shared/findings/evidence.ts'
import { blame } from '../../../../shared/findings/finding.ts'
import { DNS_DELAY, lines, quoteAddress, quoteSrv } from '../evidence.ts'
import { actionSnippet, safeName, shellArgument, shellSnippet } from '../fixes/snippets.ts'
import {
  STOPS_OUR_REQUESTS,
  type CheckFacts,
  type FoundAtServer,
  type ServerRule,
  type WholeServerFacts,
} from '../rule.ts'

export const DNS_RULES: ServerRule[] = [
  {
    code: 'dns.not-found',
    find(seen) {
      const { hosts, endpoints } = seen.destination
      const missing = hosts.filter(({ failure }) => failure?.cause === 'dns.not-found')
      if (!missing[0] || endpoints.length > 0) return null
      const host = excerpt(missing[0].name, 255)
      return {
        severity: 'error',
        message: `${describeHost(host, seen)} has no address in DNS.`,
        evidence: [...missing.map(({ failure }) => excerpt(failure?.detail ?? '', 400))],
        advice: `Check the spelling, and that the domain has not expired. Then publish an A record for ${host}, and an AAAA record if it has IPv6.`,
        delay: delegationDelay(seen),
      }
    },
  },
  {
    code: 'dns.failure',
    find({ server, wellKnown: [first], destination, selection }) {
      const web =
        first?.address === null && first.answer.kind === 'unreachable' && first.answer.failure.cause === 'dns.failure'
          ? first.answer.failure
          : null
      const target =
        destination.endpoints.length === 0
          ? destination.hosts.find(({ failure }) => failure?.cause === 'dns.failure')
          : undefined
      const failure = target?.failure ?? web
      if (!failure) return null
      const host = target?.name ?? server.host
      const isFatal = selection.working.length + selection.broken.length === 0
      return {
        severity: isFatal ? 'error' : 'warning',
        isSoleCause: isFatal,
        stage: target ? 'addresses' : 'name',
        message: `DNS gives no usable answer for ${excerpt(host, 255)}.`,
        evidence: [excerpt(failure.detail, 400)],
        advice:
          "Run this command. If it gives an address, the zone's DNSSEC is broken: sign the zone again, or remove its DS record. Otherwise, the name servers are down or do not serve the zone.",
        snippets: [shellSnippet(`dig +cdflag A ${shellArgument(host)}`)],
        delay: 'Resolvers cache a failure for a few minutes.',
      }
    },
  },
  { code: 'address.private', find: findPrivateAddress },
  {
    code: 'srv.lookup-failed',
    find({ destination: { srv, name } }) {
      if (srv?.failure?.cause !== 'srv.lookup-failed') return null
      return {
        severity: 'error',
        message: `The SRV lookup for ${name.host} fails, so Synapse gives up without trying port 8448.`,
        evidence: [srv.failure.detail],
        advice: `The name servers of ${name.host} must answer these queries, even if only with "no such record". The usual cause is broken DNSSEC. You can also skip SRV with a .well-known file that names a port.`,
        snippets: [
          shellSnippet(
            lines(
              `dig SRV _matrix-fed._tcp.${shellArgument(name.host)}`,
              `dig SRV _matrix._tcp.${shellArgument(name.host)}`,
            ),
          ),
        ],
        delay: 'Resolvers cache a failure for a few minutes.',
      }
    },
  },
  {
    code: 'srv.unavailable',
    find({ destination: { srv, name } }) {
      if (srv?.failure?.cause !== 'srv.unavailable') return null
      return {
        severity: 'error',
        message: `The SRV record of ${name.host} has the target ".", which tells other servers not to connect.`,
        evidence: [srv.failure.detail],
        snippets: [{ label: 'DNS', code: srvRecord(name.host, { priority: 10, weight: 5, port: 8448 }, name.host) }],
        delay: DNS_DELAY,
      }
    },
  },
  {
    code: 'srv.target-is-alias',
    find({ destination: { srv, hosts, name }, selection }) {
      const alias = hosts.find(({ aliasOf }) => aliasOf !== null)
      const pointing = srv?.records.find((candidate) => candidate.name === alias?.name)
      if (!srv || !alias?.aliasOf || !pointing) return null
      const [from, to] = [excerpt(alias.name, 255), excerpt(alias.aliasOf, 255)]
      return {
        severity: 'warning',
        isUnused: !selection.used.some(({ target }) => target === alias.name),
        message: `The SRV target ${from} is an alias of ${to}. RFC 2782 forbids that. Synapse follows the alias, but other software may not.`,
        evidence: [...quoteSrv(srv), { kind: 'dns-record', name: from, type: 'CNAME', value: `${to}.` }],
        snippets: [{ label: 'DNS', code: srvRecord(name.host, pointing, alias.aliasOf) }],
        delay: DNS_DELAY,
      }
    },
  },
  {
    code: 'srv.deprecated',
    find({ destination: { srv, name } }) {
      if (!srv?.name.startsWith('_matrix._tcp')) return null
      return {
        severity: 'info',
        message: `${name.host} publishes only _matrix._tcp, which works but is deprecated.`,
        evidence: quoteSrv(srv),
        snippets: [{ label: 'DNS', code: lines(...srv.records.map((old) => srvRecord(name.host, old, old.name))) }],
      }
    },
  },
  {
    code: 'srv.ignored',
    find({ ignoredSrv, destination: { name, isDelegated } }) {
      if (!ignoredSrv[0]) return null
      return {
        severity: 'info',
        message: `${ignoredSrv[0].name} is not used, because ${isDelegated ? `.well-known delegates to ${name.name}` : `${name.name} names a port`}.`,
        evidence: ignoredSrv.flatMap(quoteSrv),
      }
    },
  },
]

/** The host and how discovery led to it, as the start of a sentence. */
function describeHost(host: string, { server, destination }: CheckFacts): string {
  if (destination.srv?.records.length) return `The SRV record of ${destination.name.host} points to ${host}, which`
  return destination.isDelegated ? `${server.name} delegates to ${host}, which` : host
}

function delegationDelay({ wellKnown: [first] }: CheckFacts): string {
  if (first?.answer.kind !== 'delegated') return DNS_DELAY
  return `${DNS_DELAY} If you change the .well-known file instead, other servers cache the old file for up to ${formatDuration(first.answer.lifetimeMs)}.`
}

/** The system's resolver, and the hosts file, often give a server's own network another address than the world gets. */
function privateOnlyFromHere(server: string, lookup: string, evidence: Evidence[]): FoundAtServer {
  return {
    severity: 'error',
    isSoleCause: true,
    isInconclusive: true,
    impact: STOPS_OUR_REQUESTS,
    blame: blame('unknown', 'A check from here does not show whether anyone must act.'),
    message: `For this computer, ${lookup} a private address. That is normal inside the server's own network. It says nothing about what other servers see.`,
    evidence,
    advice: 'Ask a public resolver or another server. Or allow the private address, to test the server there.',
    snippets: [
      actionSnippet({ command: 'check', server, with: 'public-resolver' }, 'Ask a public resolver'),
      actionSnippet({ command: 'second-opinion', own: server }, 'Ask another server'),
      actionSnippet({ command: 'check', server, with: 'allow-private' }, 'Allow it once'),
    ],
  }
}

function findPrivateAddress({
  server,
  wellKnown,
  destination,
  selection,
  usesSystemResolver,
}: WholeServerFacts): FoundAtServer | null {
  const web = wellKnown.flatMap(({ address, connectFailure: dead }) =>
    address && dead?.cause === 'address.private' ? { target: server.host, address } : [],
  )
  const refused = [...destination.endpoints.filter(({ failure }) => failure?.cause === 'address.private'), ...web]
  if (!refused[0]) return null
  const { target, address } = refused[0]
  const lookup = target === address ? `${address} is` : `${excerpt(target, 255)} resolves to ${address},`
  const evidence = refused
    .filter(
      (one, index) =>
        refused.findIndex((other) => other.target === one.target && other.address === one.address) === index,
    )
    .map((one) => quoteAddress(one))
  const isFatal = selection.working.length + selection.broken.length === 0
  // A delegation that could not be read may lead away from whatever else failed.
  const isUnanswered = isFatal || (web.length > 0 && !selection.federates)
  if (usesSystemResolver && target !== address && isUnanswered)
    return privateOnlyFromHere(server.name, lookup, evidence)

  const ofName = [
    ...destination.endpoints.filter((each) => each.target === target),
    ...(target === server.host ? wellKnown : []),
  ]
  const hasPublicToo = ofName.some((each) => !refused.some((other) => other.address === each.address))
  return {
    severity: isFatal ? 'error' : 'warning',
    isUnused: !isFatal && web.length === 0,
    message: `${lookup} a private address that other servers will not connect to.${hasPublicToo ? ' Synapse then discards the public addresses of that name too.' : ''}`,
    evidence,
    advice: `${hasPublicToo ? 'Delete that record' : 'Publish the public address instead'}. If only your own network sees this address, ask a public resolver, or allow private addresses.`,
    delay: DNS_DELAY,
  }
}

const srvRecord = (
  host: string,
  { priority, weight, port }: { priority: number; weight: number; port: number },
  target: string,
) => `_matrix-fed._tcp.${safeName(host)}. 3600 IN SRV ${priority} ${weight} ${port} ${safeName(target)}.`
