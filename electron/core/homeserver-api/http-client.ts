import { excerpt, formatCount } from '../../../shared/basics/text.ts'
import type { ParsedResponse } from '../backoff/stated-wait.ts'
import type { ConnectionFailure } from '../net/failure.ts'
import type { NoResponse, HttpResponse } from '../net/http.ts'
import type { Network } from '../net/network.ts'
import { ServiceAgent } from '../net/service-agent.ts'
import { AdminError } from './admin-error.ts'

export interface ApiRequest {
  method: 'GET' | 'POST'
  url: URL
  token?: string
  /** Sent as JSON, unless it is a form. */
  body?: unknown
  /** For a slow request. If the network's own timeout is longer, that applies. */
  timeoutMs?: number
  /** For a login, the user name. */
  loginOf?: string
  /** Cancels the request while it waits for a pause to end. A request that was already sent is not cancelled. */
  stop?: AbortSignal
}

/** `json` is undefined where the body is not JSON. `tookMs` leaves out any pause before the request. */
export type ApiReply = ParsedResponse & { body: Buffer; tookMs: number }

/** One request and its reply, whatever the status. It rejects with an `AdminError` where there is none. */
export type HttpClient = (request: ApiRequest) => Promise<ApiReply>

/** A page of 1,000 destinations is about 150 KiB, and the members of the largest rooms a few MiB. */
const MAX_BODY_MIB = 32
const SHORTEST_REAL_TOKEN = 8

/** Requests over a network, on connections that are kept until it closes. */
export function httpClient(network: Network): HttpClient {
  const agent = new ServiceAgent(network)
  return async ({ method, url, token, body, timeoutMs = 0 }) => {
    const isForm = body instanceof URLSearchParams
    const result = await agent.request({
      method,
      url,
      headers: {
        ...(token !== undefined && { authorization: `Bearer ${token}` }),
        ...(isForm && { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' }),
      },
      body: isForm ? body.toString() : JSON.stringify(body),
      timeoutMs: Math.max(timeoutMs, network.timeoutMs),
      maxBytes: MAX_BODY_MIB * 2 ** 20,
    })
    if (result.kind === 'response' && !result.truncated)
      return { ...replyOf(result, token), body: result.body, tookMs: result.tookMs }
    if (result.kind !== 'response') throw unreachable(url, result)
    throw new AdminError(
      'bad-answer',
      `${url.origin} sent a response of over ${formatCount(MAX_BODY_MIB)} MiB, which is Fedlens's limit.`,
    )
  }
}

function unreachable(url: URL, why: ConnectionFailure | NoResponse): AdminError {
  const message = why.kind === 'failed' ? `Cannot reach ${url.origin}: ${why.detail}` : `${url.origin} ${why.detail}.`
  return new AdminError('unreachable', message, { wasSent: why.kind === 'no-response' })
}

/** Error texts end up on screens and in logs, so a token that is echoed in one is redacted. */
function replyOf({ status, headers, json }: HttpResponse, token = ''): ParsedResponse {
  const error = textAt(json, 'error')
  const echoes = token.length >= SHORTEST_REAL_TOKEN && error.includes(token)
  return { status, headers, json: echoes ? { ...(json as object), error: error.replaceAll(token, '[token]') } : json }
}

const MAX_REDIRECTS = 5
const REDIRECTS = new Set([301, 302, 303, 307, 308])

/** Follows redirects. A token or a password never leaves its origin, and no request leaves HTTPS. */
export function followingRedirects(http: HttpClient): HttpClient {
  return async (request) => {
    const { origin, protocol } = request.url
    const hasSecret = request.token !== undefined || request.body !== undefined
    let { url } = request
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const reply = await http({ ...request, url })
      const { location } = reply.headers
      if (!REDIRECTS.has(reply.status) || !location || !URL.canParse(location, url)) return reply
      url = new URL(location, url)
      if (hasSecret ? url.origin !== origin : url.protocol !== protocol) {
        throw new AdminError(
          'redirect',
          `${origin} redirects to ${excerpt(url.origin)}. Fedlens sends your credentials only to the address that ` +
            'you gave. If the new address is your homeserver, connect to that address instead.',
        )
      }
    }
    throw new AdminError('redirect', `${origin} redirects more than ${MAX_REDIRECTS} times. Check its proxy.`)
  }
}

/** A string member of a JSON object; empty if there is none. */
export function textAt(json: unknown, ...path: string[]): string {
  const value = path.reduce((at, key) => (at as Record<string, unknown> | null | undefined)?.[key], json)
  return typeof value === 'string' ? value : ''
}
