import type { Certificate } from '../../shared/check/report.ts'
import { excerpt } from '../../shared/basics/text.ts'
import { describeAnswer, textOf } from '../probe/answers.ts'
import type { Exchange } from '../probe/heard.ts'
import type { SeenEndpoint, SeenSrv } from '../probe/observations.ts'
import { formatHostPort } from '../net/connect-to.ts'
import type { Response } from '../net/http.ts'

const TELLING_HEADERS = [
  'server',
  'content-type',
  'content-encoding',
  'location',
  'retry-after',
  'www-authenticate',
  'cf-mitigated',
]

export const DNS_DELAY = 'Resolvers keep the old answer until its TTL runs out, commonly between 5 minutes and a day.'
export const WELL_KNOWN_DELAY = 'Other servers remember a missing or unusable file for up to 1 h.'
export const BACKOFF_DELAY =
  'Servers that failed to reach it wait from 10 minutes to 7 days before they try again. ' +
  'They retry at once when they hear from it, so send a message in a shared room afterwards.'

export const lines = (...parts: (string | false | null | undefined)[]) => parts.filter(Boolean).join('\n')

export const sentences = (...parts: (string | false | undefined)[]) => parts.filter(Boolean).join(' ')

/** "2026-03-01 14:05 UTC". */
export function formatInstant(at: number): string {
  const date = new Date(at)
  return Number.isNaN(date.getTime()) ? String(at) : date.toISOString().replace(/T(\d\d:\d\d).*/, ' $1 UTC')
}

/** "matrix.example.org:443". */
export const nameOf = ({ target, port }: SeenEndpoint) => excerpt(formatHostPort({ host: target, port }), 300)

/** "192.0.2.1:443". */
export const addressOf = ({ address, port }: Pick<SeenEndpoint, 'address' | 'port'>) =>
  formatHostPort({ host: address, port })

export function quoteResponse(request: string, response: Response): string {
  const { status, headers } = response
  const shown = TELLING_HEADERS.flatMap((name) => (headers[name] ? `${name}: ${excerpt(headers[name])}` : []))
  return lines(request, `HTTP ${status}`, ...shown, excerpt(textOf(response).slice(0, 2048), 300))
}

export function quoteExchange(exchange: Exchange | undefined): string {
  if (!exchange) return ''
  const { request, answer } = exchange
  return answer.kind === 'response' ? quoteResponse(request, answer) : lines(request, describeAnswer(answer))
}

/** Exchanges in brief, for evidence that lies in a comparison. */
export function compare(...exchanges: (readonly [note: string, exchange: Exchange | undefined])[]): string {
  const shorten = (request: string) => request.replace(/fedlens-[0-9a-f-]{36}/, '…')
  return lines(
    ...exchanges.map(
      ([note, exchange]) =>
        exchange && `${shorten(exchange.request)}\n  → ${describeAnswer(exchange.answer)}${note && ` (${note})`}`,
    ),
  )
}

export function quoteCertificate({ subject, issuer, names, notBefore, notAfter }: Certificate): string {
  return lines(
    `Subject: ${subject}`,
    names.length > 0 && `Names:   ${excerpt(names.join(', '))}`,
    `Issuer:  ${issuer}`,
    `Valid:   ${formatInstant(notBefore)} to ${formatInstant(notAfter)}`,
  )
}

export function quoteSrv({ name, records }: SeenSrv): string {
  return lines(
    ...records.map(
      (record) => `${name}. SRV ${record.priority} ${record.weight} ${record.port} ${excerpt(record.name, 255)}.`,
    ),
  )
}

export function quoteAddress({ target, address }: Pick<SeenEndpoint, 'target' | 'address'>): string {
  return target === address ? address : `${excerpt(target, 255)}. ${address.includes(':') ? 'AAAA' : 'A'} ${address}`
}
