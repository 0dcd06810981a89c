import { formatCount } from '../../shared/basics/text.ts'
import type { Answer } from '../backoff/stated-wait.ts'
import { connect } from '../net/connect.ts'
import type { Failure } from '../net/failure.ts'
import type { NoResponse, Response } from '../net/http.ts'
import type { Network } from '../net/network.ts'
import { findRoutes } from '../net/routes.ts'
import { Session } from '../net/session.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type Exchange } from './exchange.ts'

/** A page of 1,000 destinations is about 150 KiB, and the members of the largest rooms a few MiB. */
const MAX_BODY_MIB = 32
const SHORTEST_REAL_TOKEN = 8

async function open(network: Network, url: URL): Promise<Session> {
  const isSecure = url.protocol === 'https:'
  const place = { host: url.hostname.replace(/^\[|\]$|\.$/g, ''), port: Number(url.port) || (isSecure ? 443 : 80) }
  // RFC 6761: localhost is this computer, whichever resolver was chosen.
  const found = await findRoutes(network, place, (name) =>
    name === 'localhost'
      ? Promise.resolve({ kind: 'found', records: ['127.0.0.1', '::1'] })
      : network.dns.addresses(name),
  )
  if (found.kind === 'failed') throw unreachable(url, found)
  const options = { tlsName: isSecure ? place.host : null }
  const connection = await connect(network, found.routes, options)
  if (connection.kind === 'failed') throw unreachable(url, connection)
  return new Session(network, connection, options)
}

function unreachable(url: URL, why: Failure | NoResponse): AdminError {
  const message = why.kind === 'failed' ? `Cannot reach ${url.origin}: ${why.detail}` : `${url.origin} ${why.detail}.`
  return new AdminError('unreachable', message)
}

/** Error texts end up on screens and in logs, so one that echoes the token loses it. */
function replyOf({ status, headers, json }: Response, token = ''): Answer {
  const error = textAt(json, 'error')
  const echoes = token.length >= SHORTEST_REAL_TOKEN && error.includes(token)
  return { status, headers, json: echoes ? { ...(json as object), error: error.replaceAll(token, '[token]') } : json }
}

/** Requests over a network, on connections that are kept until it closes. */
export function httpExchange(network: Network): Exchange {
  const idle = new Map<string, Session[]>()

  return async ({ method, url, token, body, timeoutMs = 0 }) => {
    const spare = idle.get(url.origin) ?? []
    idle.set(url.origin, spare)
    const session = spare.pop() ?? (await open(network, url))
    const startedAt = performance.now()
    const result = await session.request({
      method,
      path: url.pathname + url.search,
      host: url.host,
      headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
      body: body === undefined ? undefined : JSON.stringify(body),
      timeoutMs: Math.max(timeoutMs, network.timeoutMs),
      maxBytes: MAX_BODY_MIB * 2 ** 20,
    })
    if (result.kind === 'response' && !result.truncated) {
      spare.push(session)
      return { ...replyOf(result, token), tookMs: performance.now() - startedAt }
    }
    session.close()
    if (result.kind !== 'response') throw unreachable(url, result)
    throw new AdminError(
      'bad-answer',
      `${url.origin} sent an answer of over ${formatCount(MAX_BODY_MIB)} MiB, Fedlens's limit.`,
    )
  }
}
