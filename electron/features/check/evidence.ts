import { excerpt } from '../../../shared/basics/text.ts'
import type { Certificate } from '../../../shared/check/result.ts'
import type { Evidence } from '../../../shared/findings/evidence.ts'
import type { EvidenceList } from '../../../shared/findings/rule.ts'
import { formatHostPort } from '../../core/net/connect-to.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import type { ProbeExchange } from '../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint, SeenSrv } from '../../core/probe/observations.ts'
import { bodyTextOf, describeHttpResult } from '../../core/probe/responses.ts'

const QUOTED_HEADERS = [
  'server',
  'content-type',
  'content-encoding',
  'location',
  'retry-after',
  'www-authenticate',
  'cf-mitigated',
]

export const DNS_DELAY = 'Resolvers cache the old answer until its TTL ends, usually after 5 minutes to 1 day.'
export const WELL_KNOWN_DELAY = 'Other servers cache a missing or unusable file for up to 1 h.'
export const BACKOFF_DELAY =
  'Other servers that failed to reach this server back off for 10 minutes to 7 days. ' +
  'They retry as soon as they get a request from it. So after the fix, send a message in a shared room.'

export const lines = (...parts: (string | false | null | undefined)[]) => parts.filter(Boolean).join('\n')

/** "matrix.example.org:443". */
export const nameOf = ({ target, port }: SeenEndpoint) => excerpt(formatHostPort({ host: target, port }), 300)

/** "192.0.2.1:443". */
export const addressOf = ({ address, port }: Pick<SeenEndpoint, 'address' | 'port'>) =>
  formatHostPort({ host: address, port })

export function quoteResponse(request: string, response: HttpResponse): Evidence {
  const { status, headers } = response
  const shown = QUOTED_HEADERS.flatMap((name) => (headers[name] ? [[name, excerpt(headers[name])] as const] : []))
  const body = excerpt(bodyTextOf(response).slice(0, 2048), 300)
  return { kind: 'response', request, status, headers: Object.fromEntries(shown), body }
}

export function quoteExchange({ request, answer }: ProbeExchange): EvidenceList {
  return answer.kind === 'response' ? [quoteResponse(request, answer)] : [request, describeHttpResult(answer)]
}

/** Requests with a short form of their responses, for the reader to compare. */
export function quoteExchanges(
  ...exchanges: (readonly [note: string, exchange: ProbeExchange | undefined])[]
): Evidence[] {
  return exchanges.flatMap(([note, exchange]) => {
    if (!exchange) return []
    const request = exchange.request.replace(/fedlens-[0-9a-f-]{36}/, '…')
    return { kind: 'exchange', request, answer: describeHttpResult(exchange.answer), note }
  })
}

export function quoteCertificate({ subject, issuer, names, notBefore, notAfter }: Certificate): Evidence {
  return { kind: 'certificate', subject, issuer, names, notBefore, notAfter }
}

export function quoteSrv({ name, records }: SeenSrv): Evidence[] {
  return records.map(({ priority, weight, port, name: target }) => ({
    kind: 'dns-record',
    name,
    type: 'SRV',
    value: `${priority} ${weight} ${port} ${excerpt(target, 255)}.`,
  }))
}

/** `result` says what happened at the address. An IP literal has no record. */
export function quoteAddress({ target, address }: Pick<SeenEndpoint, 'target' | 'address'>, result?: string): Evidence {
  if (target === address) return { kind: 'text', text: result === undefined ? address : `${address}: ${result}` }
  const type = address.includes(':') ? 'AAAA' : 'A'
  return { kind: 'dns-record', name: excerpt(target, 255), type, value: address, result }
}

export function quoteSetting(source: string | null, name: string, value: string | number | boolean | null): Evidence {
  return { kind: 'setting', source, name, value: JSON.stringify(value) }
}
