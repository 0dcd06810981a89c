import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { DNS_DELAY } from '../evidence.ts'
import type { Case, Judged, Judgement } from '../rule.ts'
import { argument, command } from '../settings.ts'

/** How discovery came to a host, as the start of a sentence. */
function wayTo(host: string, { server, destination }: Case): string {
  if (destination.srv?.records.length) return `The SRV record of ${destination.name.host} points to ${host}, which`
  return destination.isDelegated ? `${server.name} delegates to ${host}, which` : host
}

function delegationDelay({ wellKnown: [first] }: Case): string {
  if (first?.answer.kind !== 'delegated') return DNS_DELAY
  return `${DNS_DELAY} If you change the .well-known file instead, others keep the old one for up to ${formatDuration(first.answer.lifetimeMs)}.`
}

export const DNS_RULES: Rule<Judged, Judgement>[] = [
  {
    code: 'dns.not-found',
    find(seen) {
      const { hosts, endpoints } = seen.destination
      const missing = hosts.filter(({ failure }) => failure?.cause === 'dns.not-found')
      if (!missing[0] || endpoints.length > 0) return null
      const host = excerpt(missing[0].name, 255)
      return {
        severity: 'error',
        message: `${wayTo(host, seen)} has no address in DNS.`,
        evidence: [...missing.map(({ failure }) => excerpt(failure?.detail ?? '', 400))],
        advice: `Check the spelling, and that the domain has not lapsed. Then publish an A record for ${host}, and an AAAA record if it has IPv6.`,
        delay: delegationDelay(seen),
      }
    },
  },
  {
    code: 'dns.failure',
    find({ server, wellKnown: [first], destination, prospects }) {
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
      const isFatal = prospects.working.length + prospects.broken.length === 0
      return {
        severity: isFatal ? 'error' : 'warning',
        isSoleCause: isFatal,
        stage: target ? 'addresses' : 'name',
        message: `DNS gives no usable answer for ${excerpt(host, 255)}.`,
        evidence: [excerpt(failure.detail, 400)],
        advice:
          "If this answers, the zone's DNSSEC is broken: sign it again, or remove its DS record. If not, its name servers are down or do not serve the zone.",
        snippets: [command(`dig +cdflag A ${argument(host)}`)],
        delay: 'Resolvers remember a failure for a few minutes.',
      }
    },
  },
]
