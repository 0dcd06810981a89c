import { formatCount } from '../../../shared/basics/text.ts'
import type { Answer } from '../backoff/stated-wait.ts'
import type { Failure } from '../net/failure.ts'
import type { NoResponse, Response } from '../net/http.ts'
import type { Network } from '../net/network.ts'
import { ServiceAgent } from '../net/service-agent.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type Exchange } from './exchange.ts'

/** A page of 1,000 destinations is about 150 KiB, and the members of the largest rooms a few MiB. */
const MAX_BODY_MIB = 32
const SHORTEST_REAL_TOKEN = 8

function unreachable(url: URL, why: Failure | NoResponse): AdminError {
  const message = why.kind === 'failed' ? `Cannot reach ${url.origin}: ${why.detail}` : `${url.origin} ${why.detail}.`
  return new AdminError('unreachable', message, { wasSent: why.kind === 'no-response' })
}

/** Error texts end up on screens and in logs, so one that echoes the token loses it. */
function replyOf({ status, headers, json }: Response, token = ''): Answer {
  const error = textAt(json, 'error')
  const echoes = token.length >= SHORTEST_REAL_TOKEN && error.includes(token)
  return { status, headers, json: echoes ? { ...(json as object), error: error.replaceAll(token, '[token]') } : json }
}

/** Requests over a network, on connections that are kept until it closes. */
export function httpExchange(network: Network): Exchange {
  const agent = new ServiceAgent(network)
  return async ({ method, url, token, body, timeoutMs = 0 }) => {
    const result = await agent.request({
      method,
      url,
      headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
      body: body === undefined ? undefined : JSON.stringify(body),
      timeoutMs: Math.max(timeoutMs, network.timeoutMs),
      maxBytes: MAX_BODY_MIB * 2 ** 20,
    })
    if (result.kind === 'response' && !result.truncated) return { ...replyOf(result, token), tookMs: result.tookMs }
    if (result.kind !== 'response') throw unreachable(url, result)
    throw new AdminError(
      'bad-answer',
      `${url.origin} sent an answer of over ${formatCount(MAX_BODY_MIB)} MiB, Fedlens's limit.`,
    )
  }
}
