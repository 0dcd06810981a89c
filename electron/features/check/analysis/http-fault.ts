import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import { decideByTable, type DecisionRow } from '../../../../shared/findings/rule.ts'
import { statedWait } from '../../../core/backoff/stated-wait.ts'
import type { HttpResponse } from '../../../core/net/http.ts'
import {
  isMatrix,
  isSynapse,
  responseOf,
  acceptsTransactions,
  transactionOf,
  type ProbeExchange,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import type { ProbeName } from '../../../core/probe/probe-requests.ts'
import { errcodeOf, errorPageOf, isUnrecognised, jsonField, jsonString } from '../../../core/probe/responses.ts'
import { STOPS_ALL, STOPS_SEND, UNVERIFIABLE, type Impact } from '../rule.ts'

const WALL_HEADERS = ['x-amzn-waf-action', 'x-vercel-mitigated']
const WALL_TITLE = /just a moment|not a bot|checking your browser|ddos-guard|captcha|\b(log|sign)[ -]?(in|on)\b/i
const LOGIN_URL =
  /log-?(in|on)\b|sign[-_]?in|auth(?!ors?\b)|\bsso|saml|oidc|cloudflareaccess|[?&](rd|client_id|redirect_uri)=/i
const WANTS_CERTIFICATE =
  /no required ssl certificate|ssl certificate error|client (ssl |tls )?certificate|certificate (is )?required/i

/** A bot challenge or a login form, by its headers or its page. An ordinary site may well mention a captcha. */
export function isWall(response: HttpResponse): boolean {
  const { status, headers } = response
  if (WALL_HEADERS.some((name) => /challenge|captcha/.test(headers[name] ?? ''))) return true
  const page = errorPageOf(response)
  if (WALL_TITLE.test(/<title>([^<]*)/i.exec(page)?.[1] ?? '')) return true
  return (status === 403 && /captcha/i.test(page)) || (status !== 404 && /type=["']?password/i.test(page))
}

function asksToLogIn(response: HttpResponse): boolean {
  const { status, headers } = response
  const leadsToLogin = status >= 300 && status < 400 && LOGIN_URL.test(headers.location ?? '')
  return headers['www-authenticate'] !== undefined || leadsToLogin || isWall(response)
}

/** nginx and others finish the handshake, and only then say that they wanted a certificate. */
const asksForCertificate = (response: HttpResponse) =>
  response.status >= 400 && response.status < 500 && WANTS_CERTIFICATE.test(errorPageOf(response))

/** 52x are Cloudflare's. */
export const isGatewayError = ({ status }: HttpResponse) =>
  (status >= 502 && status <= 504) || (status >= 520 && status <= 530)

/** How long Synapse waits for a server's keys. */
export const KEYS_PATIENCE_MS = 10 * SECOND_MS

const SILENCES = {
  timeout: 'http.slow',
  closed: 'http.bad-gateway',
  malformed: 'http.not-matrix',
  'client-certificate': 'tls.handshake',
} as const

/** What a response says about the whole server, whatever was asked. */
const GENERAL_SIGNS: DecisionRow<Code, [response: HttpResponse, at: number]>[] = [
  { means: 'http.challenge', when: ({ headers }) => headers['cf-mitigated'] === 'challenge' },
  { means: 'http.challenge', when: (response) => response.status === 503 && isWall(response) },
  { means: 'http.rate-limited', when: (response, at) => response.status === 429 || statedWait(response, at) !== null },
  { means: 'http.bad-gateway', when: isGatewayError },
  { means: 'tls.handshake', when: asksForCertificate },
]

function generalCause({ answer, finishedAt }: ProbeExchange): Code | undefined {
  if (answer.kind === 'failed') return 'http.bad-gateway'
  return answer.kind === 'no-response' ? SILENCES[answer.problem] : decideByTable(GENERAL_SIGNS, answer, finishedAt)
}

export const isThrottled = (exchange: ProbeExchange | undefined) =>
  !!exchange && generalCause(exchange) === 'http.rate-limited'

/** Whether a homeserver's refusal came back, which is what an unsigned request should get. */
export function isRefusedByHomeserver({ exchanges }: SeenEndpoint, question: ProbeName): boolean {
  const response = responseOf(exchanges[question])
  return response?.json !== undefined && (response.status === 401 || response.status === 403)
}

const getsThrough = (seen: SeenEndpoint) => isRefusedByHomeserver(seen, 'plainEvent')
const otherPutGetsThrough = (seen: SeenEndpoint) => isRefusedByHomeserver(seen, 'invite')
const admitsBrowsers = ({ exchanges }: SeenEndpoint) =>
  jsonField(responseOf(exchanges.keysAsBrowser)?.json, 'verify_keys') !== undefined
const servesClients = ({ exchanges }: SeenEndpoint) =>
  Array.isArray(jsonField(responseOf(exchanges.clientVersions)?.json, 'versions'))
export const servesOpenId = ({ exchanges }: SeenEndpoint) =>
  errcodeOf(responseOf(exchanges.openid)) === 'M_UNKNOWN_TOKEN'
/** A homeserver that knows no client path either is probably being sent other paths than were asked for. */
const knowsNoPath = (seen: SeenEndpoint) =>
  responseOf(seen.exchanges.clientVersions)?.status === 404 && !servesOpenId(seen) && seen.keys === null

/** A firewall's page may have any status, even 200. Foreign JSON may be a homeserver that words things differently. */
function isProxysRefusal(send: HttpResponse, { exchanges }: SeenEndpoint): boolean {
  if (send.json === undefined) return send.status < 500 && !send.headers['www-authenticate']
  const isForeign = !errcodeOf(send).startsWith('M_') && send.status !== responseOf(exchanges.plainEvent)?.status
  return isForeign && [403, 404, 405, 406, 501].includes(send.status)
}

const isJsonRefusal = ({ status, json }: HttpResponse) => json !== undefined && (status === 401 || status === 403)

/** Why a transaction got an answer that is not plainly a homeserver's. Null is no fault. */
// prettier-ignore
const SEND_SIGNS: DecisionRow<Code | null, [send: HttpResponse, seen: SeenEndpoint]>[] = [
  { means: 'http.route-missing', when: (send, seen) => isUnrecognised(send) && getsThrough(seen) },
  { means: 'http.route-missing', when: (send, seen) => send.status === 404 && otherPutGetsThrough(seen) },
  { means: 'proxy.blocks-put', when: (send, seen) => getsThrough(seen) && isProxysRefusal(send, seen) },
  // Synapse gives every refusal an error code, so one without is a gateway's.
  { means: 'http.challenge', when: (send, seen) => isSynapse(seen) && isJsonRefusal(send) },
  { means: null, when: (send, seen) => isMatrix(seen) && isJsonRefusal(send) },
  { means: 'http.bad-gateway', when: (send) => send.status >= 500 },
  { means: 'http.client-only', when: (send, seen) => isUnrecognised(send) && !knowsNoPath(seen) },
  { means: 'http.challenge', when: asksToLogIn },
  { means: 'http.client-only', when: (_send, seen) => servesClients(seen) && !isMatrix(seen) },
  { means: 'http.route-missing', when: (send, seen) => send.status === 404 && isMatrix(seen) },
  { means: 'http.not-matrix', when: () => true },
]

/** Why there is no key document, where transactions get through. */
const KEYS_SIGNS: DecisionRow<Code, [keys: HttpResponse]>[] = [
  { means: 'http.bad-gateway', when: ({ status }) => status >= 500 },
  { means: 'http.challenge', when: asksToLogIn },
]

/** Why a homeserver refused a signed transaction, by its words. */
const SIGNED_SIGNS: DecisionRow<Code, [words: string, status: number]>[] = [
  { means: 'proxy.strips-authorization', when: (words) => /missing authorization/i.test(words) },
  {
    means: 'send.cannot-fetch-our-keys',
    when: (words) => /failed to find any key|(fetch|download)\w* .{0,30}keys?/i.test(words),
  },
  { means: 'send.forbidden', when: (words, status) => status === 403 && !/signature/i.test(words) },
]

function sendCause(seen: SeenEndpoint, exchange: ProbeExchange): Code | null {
  const send = responseOf(exchange)
  if (acceptsTransactions(seen)) return null
  // The same kind of request gets through as a GET, so it is the method that makes it hang up.
  if (!send) return getsThrough(seen) ? 'proxy.blocks-put' : (generalCause(exchange) ?? null)
  return generalCause(exchange) ?? decideByTable(SEND_SIGNS, send, seen) ?? null
}

function keysCause(seen: SeenEndpoint, exchange: ProbeExchange): Code | undefined {
  if (exchange.finishedAt - exchange.startedAt > KEYS_PATIENCE_MS) return 'http.slow'
  if (seen.keys) return undefined
  return admitsBrowsers(seen) && exchange.answer.kind !== 'failed' ? 'http.blocks-agent' : generalCause(exchange)
}

function signedCause(exchange: ProbeExchange): Code | null {
  const response = responseOf(exchange)
  if (response?.status === 200 && response.json !== undefined) return null
  const words = jsonString(response?.json, 'error') || jsonString(response?.json, 'message')
  const told = generalCause(exchange) ?? decideByTable(SIGNED_SIGNS, words, response?.status ?? 0)
  return told ?? 'send.rejected-signature'
}

export interface HttpFault {
  cause: Code
  exchange: ProbeExchange
  stage: 'keys' | 'send'
  harm: Impact
}

/** What an answer that is no key document shows by itself. */
function missingKeysCause(exchange: ProbeExchange): Code {
  const page = responseOf(exchange)
  return (page && decideByTable(KEYS_SIGNS, page)) ?? 'http.not-matrix'
}

/** A fault's `exchange` is always one that shows its `cause`. */
function findFault(seen: SeenEndpoint): HttpFault | null {
  const { keys, keysAsSynapse, version, signedSend } = seen.exchanges
  const send = transactionOf(seen)
  if (seen.failure) return null
  if (!send) {
    const last = [keysAsSynapse, keys ?? version].find((each) => each && generalCause(each))
    const cause = last && generalCause(last)
    return cause ? { cause, exchange: last, stage: keys ? 'keys' : 'send', harm: STOPS_ALL } : null
  }

  const atSend = sendCause(seen, send)
  const atKeys = keys && keysCause(seen, keys)
  const isAboutPut = atSend === 'proxy.blocks-put' || atSend === 'http.route-missing'
  if (atSend && keys && !seen.keys && !isAboutPut && !isThrottled(send)) {
    // Both fail. The keys come first, unless the transaction shows another cause than their plain absence.
    const isAlike = missingKeysCause(keys) === (atSend === 'http.client-only' ? 'http.not-matrix' : atSend)
    if (atKeys || isAlike) return { cause: atKeys ?? atSend, exchange: keys, stage: 'keys', harm: STOPS_ALL }
  }
  if (atSend) return { cause: atSend, exchange: send, stage: 'send', harm: seen.keys ? STOPS_SEND : STOPS_ALL }

  const atSigned = signedSend && signedCause(signedSend)
  if (atSigned) return { cause: atSigned, exchange: signedSend, stage: 'send', harm: STOPS_ALL }
  if (!keys || (seen.keys && !atKeys)) return null
  return { cause: atKeys ?? missingKeysCause(keys), exchange: keys, stage: 'keys', harm: UNVERIFIABLE }
}

/** A dozen rules ask, for each of a sweep's thousands of endpoints. */
const faults = new WeakMap<SeenEndpoint, HttpFault | null>()

/** The one thing, if any, that keeps a transaction or the keys from getting through at this endpoint. */
export function httpFaultOf(seen: SeenEndpoint): HttpFault | null {
  if (!faults.has(seen)) faults.set(seen, findFault(seen))
  return faults.get(seen) ?? null
}
