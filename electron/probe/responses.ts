import type { Software } from '../../shared/history/attempt.ts'
import { excerpt } from '../../shared/basics/text.ts'
import { statedWait } from '../backoff/stated-wait.ts'
import { failure, type Failure } from '../net/failure.ts'
import type { NoResponse, Response } from '../net/http.ts'

/** A member of parsed JSON, whatever shape the JSON has. */
export function member(json: unknown, name: string): unknown {
  return typeof json === 'object' && json !== null && Object.hasOwn(json, name)
    ? (json as Record<string, unknown>)[name]
    : undefined
}

/** A string member; empty where there is none. */
export function textMember(json: unknown, name: string): string {
  const value = member(json, name)
  return typeof value === 'string' ? value : ''
}

export function softwareOf({ status, json }: Response): Software | null {
  const server = member(json, 'server')
  if (status !== 200 || typeof server !== 'object' || server === null) return null
  return { name: excerpt(textMember(server, 'name'), 60), version: excerpt(textMember(server, 'version'), 80) }
}

/** "401 Missing Authorization headers", or "404 Not Found" from a page's title. */
export function summaryOf({ status, json, body }: Response): string {
  const words = textMember(json, 'error') || textMember(json, 'message') || textMember(json, 'errcode')
  const title = json === undefined ? /<title>([^<]*)/i.exec(body.toString('utf8', 0, 2048))?.[1] : undefined
  return `${status} ${excerpt(words || (title?.replace(String(status), '') ?? ''), 160)}`.trim()
}

export function silenceFailure({ problem, detail }: NoResponse): Failure {
  const cause = {
    timeout: 'http.slow',
    closed: 'http.bad-gateway',
    malformed: 'http.not-matrix',
    'client-certificate': 'tls.handshake',
  } as const
  return failure(cause[problem], `The server ${detail}.`)
}

const WALL_HEADERS = ['x-amzn-waf-action', 'x-vercel-mitigated']
const WALL_TITLE = /just a moment|not a bot|checking your browser|ddos-guard|captcha|\b(log|sign)[ -]?(in|on)\b/i
const LOGIN_URL =
  /log-?(in|on)\b|sign[-_]?in|auth(?!ors?\b)|\bsso|saml|oidc|cloudflareaccess|[?&](rd|client_id|redirect_uri)=/i

/** A bot challenge or a login form, by its headers or its page. An ordinary site may well mention a captcha. */
function isWall({ status, headers, json, body }: Response): boolean {
  if (WALL_HEADERS.some((name) => /challenge|captcha/.test(headers[name] ?? ''))) return true
  const page = json === undefined ? body.toString('utf8', 0, 32 * 1024) : ''
  if (WALL_TITLE.test(/<title>([^<]*)/i.exec(page)?.[1] ?? '')) return true
  return (status === 403 && /captcha/i.test(page)) || (status !== 404 && /type=["']?password/i.test(page))
}

/** What a response to any path says about the whole server, so that the remaining steps halt. */
export function haltingFailure(response: Response, now: number): Failure | null {
  const { status, headers } = response
  if (headers['cf-mitigated'] === 'challenge')
    return failure('http.challenge', 'Cloudflare answers with a bot challenge.')
  if (status === 503 && isWall(response))
    return failure('http.challenge', `A bot challenge is in the way: ${summaryOf(response)}.`)
  if (status === 429 || statedWait(response, now))
    return failure('http.rate-limited', `The server asks us to slow down: ${summaryOf(response)}.`)
  if ((status >= 502 && status <= 504) || (status >= 520 && status <= 530)) {
    return failure(
      'http.bad-gateway',
      `The proxy answers, but the homeserver behind it does not: ${summaryOf(response)}.`,
    )
  }
  return null
}

/** Null where the answer to `/send` shows a working homeserver. `isMatrix` is whether `version` did. */
export function sendFailure(
  response: Response,
  { isSigned, isMatrix }: { isSigned: boolean; isMatrix: boolean },
): Failure | null {
  const { status, headers, json } = response
  const errcode = textMember(json, 'errcode')
  const seen = `/send got ${summaryOf(response)}`
  // Dendrite's refusal has no errcode, and an API gateway's looks the same: only `version` tells them apart.
  const isHomeserver =
    errcode.startsWith('M_') || member(json, 'pdus') !== undefined || (isMatrix && typeof json === 'object')

  if (isHomeserver && status === 200) return null
  if (isHomeserver && (status === 401 || status === 403)) return isSigned ? signedRefusal(response, seen) : null
  // The specification asks for 401, but any Matrix error about the request shows that a homeserver read it.
  if (!isSigned && status === 400 && errcode.startsWith('M_') && errcode !== 'M_UNRECOGNIZED') return null
  if (status >= 500) return failure('http.bad-gateway', `${seen}.`)
  if (errcode === 'M_UNRECOGNIZED' && !isMatrix)
    return failure('http.client-only', `A homeserver answers, but not on federation paths: ${seen}.`)
  const isFirewallPage = json === undefined && [200, 400, 406, 418].includes(status) && !isWall(response)
  if (isMatrix && (status === 403 || status === 405 || isFirewallPage))
    return failure('proxy.blocks-put', `GET works, but the proxy refuses PUT: ${seen}.`)

  const location = status >= 300 && status < 400 ? headers.location : undefined
  if (headers['www-authenticate'] || LOGIN_URL.test(location ?? '') || isWall(response)) {
    return failure(
      'http.challenge',
      `A login wall or bot challenge is in the way: ${seen}${location ? `, to ${excerpt(location)}` : ''}.`,
    )
  }
  return failure('http.not-matrix', `Something other than a homeserver answers: ${seen}.`)
}

function signedRefusal({ status, json }: Response, seen: string): Failure {
  const words = textMember(json, 'error') || textMember(json, 'message')
  if (/missing authorization/i.test(words))
    return failure('proxy.strips-authorization', `Our signature never arrived: ${seen}.`)
  if (/failed to find any key|(fetch|download)\w* .{0,30}keys?/i.test(words))
    return failure('send.cannot-fetch-our-keys', `${seen}.`)
  return failure(status === 403 && !/signature/i.test(words) ? 'send.forbidden' : 'send.rejected-signature', `${seen}.`)
}
