import { gunzipSync } from 'node:zlib'
import { excerpt } from '../../../shared/basics/text.ts'
import type { Software } from '../../../shared/history/attempt.ts'
import { statedWait, type ParsedResponse } from '../backoff/stated-wait.ts'
import type { HttpResult, HttpResponse } from '../net/http.ts'

const MAX_TEXT_BYTES = 32 * 1024

/** A field of parsed JSON, whatever shape the JSON has. */
export function jsonField(json: unknown, name: string): unknown {
  return typeof json === 'object' && json !== null && Object.hasOwn(json, name)
    ? (json as Record<string, unknown>)[name]
    : undefined
}

/** A string field, or '' if there is none. */
export function jsonString(json: unknown, name: string): string {
  const value = jsonField(json, name)
  return typeof value === 'string' ? value : ''
}

/** Where a client file says that the homeserver is; empty where it does not. */
export const baseUrlIn = (json: unknown) => jsonString(jsonField(json, 'm.homeserver'), 'base_url')

export function softwareOf({ status, json }: HttpResponse): Software | null {
  const server = jsonField(json, 'server')
  if (status !== 200 || typeof server !== 'object' || server === null) return null
  return { name: excerpt(jsonString(server, 'name'), 60), version: excerpt(jsonString(server, 'version'), 80) }
}

/** "401 Missing Authorization headers", or "404 Not Found" from a page's title. */
export function statusSummaryOf({ status, json, body }: HttpResponse): string {
  const message = jsonString(json, 'error') || jsonString(json, 'message') || jsonString(json, 'errcode')
  const title = json === undefined ? /<title>([^<]*)/i.exec(body.toString('utf8', 0, 2048))?.[1] : undefined
  return `${status} ${excerpt(message || (title?.replace(String(status), '') ?? ''), 160)}`.trim()
}

export function describeHttpResult(answer: HttpResult): string {
  if (answer.kind === 'response') return statusSummaryOf(answer)
  return answer.kind === 'failed' ? answer.detail : `The server ${answer.detail}.`
}

export const errcodeOf = (response: HttpResponse | null) => jsonString(response?.json, 'errcode')

/** The start of a body that is not JSON: a proxy's page. Empty for JSON. */
export const errorPageOf = ({ json, body }: HttpResponse) =>
  json === undefined ? body.toString('utf8', 0, MAX_TEXT_BYTES) : ''

const isGzip = (body: Buffer) => body[0] === 0x1f && body[1] === 0x8b

/** Neither Synapse nor Fedlens asks for compression. */
export function isCompressed({ headers, body, json }: HttpResponse): boolean {
  return json === undefined && (isGzip(body) || /gzip|deflate|br|zstd/i.test(headers['content-encoding'] ?? ''))
}

/** The start of a body, decompressed if it is gzip. */
export function bodyTextOf({ body }: Pick<HttpResponse, 'body'>): string {
  if (!isGzip(body)) return body.toString('utf8', 0, MAX_TEXT_BYTES)
  try {
    return gunzipSync(body, { maxOutputLength: MAX_TEXT_BYTES }).toString()
  } catch {
    return ''
  }
}

/** A homeserver says this of a path that it does not serve. */
export const isUnrecognised = (response: HttpResponse | null) => errcodeOf(response) === 'M_UNRECOGNIZED'

/** What makes Synapse try an older route: a 404 or 405 that is a web page, empty, or a homeserver's "unrecognised". */
export const isUnknownEndpoint = (response: HttpResponse | null) =>
  response !== null && [404, 405].includes(response.status) && (response.json === undefined || isUnrecognised(response))

/** Traefik's answer to a request that none of its routers takes. */
export const isTraefikNotFound = (response: HttpResponse | null) =>
  response?.status === 404 && !response.headers.server && errorPageOf(response).trim() === '404 page not found'

/** How a filter on the User-Agent responds: with an error that is not a Matrix error, or by closing the connection. */
export function isUserAgentRefusal(answer: HttpResult | undefined): boolean {
  if (answer?.kind !== 'response') return answer?.kind === 'no-response' && answer.problem === 'closed'
  return [400, 401, 403, 406, 410, 412, 418, 444, 451].includes(answer.status) && !errcodeOf(answer)
}

/**
 * Element Server Suite's HAProxy answers 429 in place of 503 when no Synapse process takes the request. The words
 * matter, because Synapse's own "Too many concurrent transactions" is also a 429 with M_UNKNOWN.
 */
export function isUnavailable429(response: ParsedResponse): boolean {
  const { status, json } = response
  if (status !== 429 || statedWait(response, 0) || jsonString(json, 'errcode') === 'M_LIMIT_EXCEEDED') return false
  return /\bunavailable\b/i.test(jsonString(json, 'error'))
}

/** A proxy's answer for a backend that is down. 52x are Cloudflare's. */
export function isGatewayError(response: ParsedResponse): boolean {
  const { status } = response
  return (status >= 502 && status <= 504) || (status >= 520 && status <= 530) || isUnavailable429(response)
}

/** A 429 that asks for fewer requests. */
export const isTooManyRequests = (response: ParsedResponse) => response.status === 429 && !isUnavailable429(response)

/** A tight rate limit states no wait, and nginx's answers 503 by default. */
export function isRateLimit(answer: HttpResult): boolean {
  if (answer.kind !== 'response') return false
  return isTooManyRequests(answer) || (answer.status === 503 && /nginx|openresty/i.test(answer.headers.server ?? ''))
}
