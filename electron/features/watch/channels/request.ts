import { unescape } from 'node:querystring'
import { excerpt } from '../../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { statedWait } from '../../../core/backoff/stated-wait.ts'
import { textAt } from '../../../core/homeserver-api/http-client.ts'
import type { HttpRequest, HttpResponse } from '../../../core/net/http.ts'
import type { Network } from '../../../core/net/network.ts'
import { ServiceAgent } from '../../../core/net/service-agent.ts'
import { AlertSendError } from './outbox.ts'

const MIN_TIMEOUT_MS = 30 * SECOND_MS

export interface ChannelRequest extends Pick<HttpRequest, 'method' | 'headers' | 'body'> {
  url: URL
  token?: string
  /** A response whose body is cut off then counts as one with no body. */
  isStatusEnough?: boolean
}

function authorization({ url: { username, password }, token }: ChannelRequest): Record<string, string> {
  if (token) return { authorization: `Bearer ${token}` }
  const login = Buffer.from(unescape(`${username}:${password}`)).toString('base64')
  return username || password ? { authorization: `Basic ${login}` } : {}
}

/** The response, whatever its status. No redirect is followed, since the secret would go along. */
export async function request(network: Network, outgoing: ChannelRequest): Promise<HttpResponse> {
  const { method, url, headers, body } = outgoing
  const heads: Pick<HttpResponse, 'status' | 'headers'>[] = []
  const reply = await new ServiceAgent(network, { triesProxyFirst: true }).request({
    onHead: (head) => heads.push(head),
    method,
    url,
    headers: { ...headers, ...authorization(outgoing) },
    body,
    timeoutMs: Math.max(network.timeoutMs, MIN_TIMEOUT_MS),
  })
  if (reply.kind === 'response') return reply
  const [head] = outgoing.isStatusEnough ? heads : []
  if (head) return { kind: 'response', ...head, body: Buffer.alloc(0), json: undefined, truncated: true }
  throw new AlertSendError(reply.kind === 'failed' ? reply.detail : `it ${reply.detail}`)
}

/** Discord also states its wait in the body, in seconds. */
function waitMsOf(response: HttpResponse, now: number): number | null {
  const { retry_after: seconds } = (response.json ?? {}) as { retry_after?: unknown }
  const inBody = response.status === 429 && typeof seconds === 'number' && seconds >= 0 ? seconds * SECOND_MS : null
  return statedWait(response, now)?.ms ?? inBody
}

/** The service's own reason: a JSON member, or Slack's one word. One that repeats a secret is left out. */
function reasonIn({ json, body }: HttpResponse, secrets: readonly string[]): string {
  const word = /^[a-z_]{1,60}$/.exec(body.toString('latin1', 0, 100).trim())?.[0] ?? ''
  const reason = textAt(json, 'error') || textAt(json, 'message') || word
  return reason && !secrets.some((secret) => reason.includes(secret)) ? ` (${excerpt(reason, 120)})` : ''
}

/** Throws unless the status is one of success. */
export function throwIfRefused(response: HttpResponse, secrets: readonly string[], now: number): void {
  const { status } = response
  if (status >= 200 && status < 300) return
  const reason = status < 400 ? ', a redirect, which Fedlens does not follow' : reasonIn(response, secrets)
  throw new AlertSendError(`it answered ${status}${reason}`, {
    mayBeAboutAlert: [400, 413, 422].includes(status),
    waitMs: waitMsOf(response, now),
  })
}
