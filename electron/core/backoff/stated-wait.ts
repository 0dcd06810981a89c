import { SECOND_MS } from '../../../shared/basics/time.ts'

/** A wait that a server asked for. */
export interface StatedWait {
  ms: number
  source: 'retry-after' | 'retry_after_ms'
}

/** The parts of a response that can state a wait. Header names are in lower case; `json` is the parsed body. */
export interface ParsedResponse {
  status: number
  headers: Readonly<Record<string, string | undefined>>
  json: unknown
}

/** RFC 9110 §5.6.7: IMF-fixdate, and the two obsolete forms that a recipient must accept. */
const HTTP_DATE =
  /^[a-z]{3,9}(?:, \d\d[ -][a-z]{3}[ -]\d{2,4} \d\d:\d\d:\d\d GMT| [a-z]{3} [ \d]\d \d\d:\d\d:\d\d \d{4})$/i

export function parseHttpDate(text: string | undefined): number | null {
  if (text === undefined || !HTTP_DATE.test(text)) return null
  const at = Date.parse(/GMT$/i.test(text) ? text : `${text} GMT`)
  return Number.isNaN(at) ? null : at
}

function wholeNumber(text: string | undefined): number | null {
  return text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text), Number.MAX_SAFE_INTEGER) : null
}

function retryAfterMs(headers: ParsedResponse['headers'], now: number): number | null {
  const value = headers['retry-after']?.trim()
  const seconds = wholeNumber(value)
  if (seconds !== null) return seconds * SECOND_MS
  const at = parseHttpDate(value)
  // Against the response's own Date, so that neither side's wrong clock changes the wait.
  return at === null ? null : Math.max(0, at - (parseHttpDate(headers.date) ?? now))
}

/** MSC4041: the `Retry-After` header first, then the deprecated `retry_after_ms` of the body. */
export function statedWait({ status, headers, json }: ParsedResponse, now: number): StatedWait | null {
  if (status !== 429 && status !== 503) return null
  const headerMs = retryAfterMs(headers, now)
  if (headerMs !== null) return { ms: headerMs, source: 'retry-after' }

  const bodyMs = typeof json === 'object' && json !== null && 'retry_after_ms' in json ? json.retry_after_ms : null
  const isUsable = typeof bodyMs === 'number' && Number.isFinite(bodyMs) && bodyMs >= 0
  return isUsable ? { ms: bodyMs, source: 'retry_after_ms' } : null
}

/** WEP 106: `X-Weave-Backoff`, in milliseconds, on a response of any status; 0 without one. */
export function weaveBackoffMs(headers: ParsedResponse['headers']): number {
  return wholeNumber(headers['x-weave-backoff']?.trim()) ?? 0
}
