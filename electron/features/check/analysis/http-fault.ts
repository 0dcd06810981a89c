import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import { decideByTable, type DecisionRow } from '../../../../shared/findings/rule.ts'
import { statedWait } from '../../../core/backoff/stated-wait.ts'
import type { HttpResponse } from '../../../core/net/http.ts'
import {
  acceptsTransactions,
  hasLostAuthorization,
  isMatrix,
  isSynapse,
  refusalOf,
  refusesEveryRequest,
  responseOf,
  statusOf,
  servesKeysInPlain,
  transactionOf,
  type ProbeExchange,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import type { ProbeName } from '../../../core/probe/probe-requests.ts'
import {
  errcodeOf,
  errorPageOf,
  isGatewayError,
  isTooManyRequests,
  isUnrecognised,
  jsonField,
} from '../../../core/probe/responses.ts'
import type { Refusal } from '../../../core/probe/software-profiles.ts'
import { errorTextIn } from '../../../core/probe/software.ts'
import { BREAKS_VERIFICATION, STOPS_ALL, STOPS_SEND, type Impact } from '../rule.ts'

export interface HttpFault {
  cause: Code
  /** The request and response that show the cause. */
  exchange: ProbeExchange
  stage: 'keys' | 'send'
  impact: Impact
}

/** A cache, because a dozen rules need the fault of each of a sweep's thousands of endpoints. */
const faults = new WeakMap<SeenEndpoint, HttpFault | null>()

/** The single HTTP fault, if any, that stops a transaction or the keys at this endpoint. */
export function httpFaultOf(endpoint: SeenEndpoint): HttpFault | null {
  if (!faults.has(endpoint)) faults.set(endpoint, findFault(endpoint))
  return faults.get(endpoint) ?? null
}

const CHALLENGE_HEADERS = ['x-amzn-waf-action', 'x-vercel-mitigated']
const CHALLENGE_TITLE = /just a moment|not a bot|checking your browser|ddos-guard|captcha|\b(log|sign)[ -]?(in|on)\b/i
const LOGIN_URL =
  /log-?(in|on)\b|sign[-_]?in|auth(?!ors?\b)|\bsso|saml|oidc|cloudflareaccess|[?&](rd|client_id|redirect_uri)=/i
const WANTS_CERTIFICATE =
  /no required ssl certificate|ssl certificate error|client (ssl |tls )?certificate|certificate (is )?required/i

/** A bot challenge or a login form, by its headers or its page. An ordinary site may well mention a captcha. */
export function isChallengePage(response: HttpResponse): boolean {
  const { status, headers } = response
  if (CHALLENGE_HEADERS.some((name) => /challenge|captcha/.test(headers[name] ?? ''))) return true
  const page = errorPageOf(response)
  if (CHALLENGE_TITLE.test(/<title>([^<]*)/i.exec(page)?.[1] ?? '')) return true
  return (status === 403 && /captcha/i.test(page)) || (status !== 404 && /type=["']?password/i.test(page))
}

function asksToLogIn(response: HttpResponse): boolean {
  const { status, headers } = response
  const leadsToLogin = status >= 300 && status < 400 && LOGIN_URL.test(headers.location ?? '')
  return headers['www-authenticate'] !== undefined || leadsToLogin || isChallengePage(response)
}

/** nginx and others finish the handshake, and only then say that they wanted a certificate. */
const asksForCertificate = (response: HttpResponse) =>
  response.status >= 400 && response.status < 500 && WANTS_CERTIFICATE.test(errorPageOf(response))

/** How long Synapse waits for a server's keys. */
export const KEYS_TIMEOUT_MS = 10 * SECOND_MS

const NO_RESPONSE_CAUSES = {
  timeout: 'http.slow',
  closed: 'http.bad-gateway',
  malformed: 'http.not-matrix',
  'client-certificate': 'tls.handshake',
} as const

/** Causes that the response to any request can show. */
const GENERAL_CAUSES: DecisionRow<Code, [response: HttpResponse, at: number]>[] = [
  { means: 'federation.disabled', when: (response) => refusalOf(response) === 'federation-off' },
  { means: 'http.challenge', when: ({ headers }) => headers['cf-mitigated'] === 'challenge' },
  { means: 'http.challenge', when: (response) => response.status === 503 && isChallengePage(response) },
  {
    means: 'http.rate-limited',
    when: (response, at) => isTooManyRequests(response) || statedWait(response, at) !== null,
  },
  { means: 'http.bad-gateway', when: isGatewayError },
  { means: 'tls.handshake', when: asksForCertificate },
]

function generalCause({ answer, finishedAt }: ProbeExchange): Code | undefined {
  if (answer.kind === 'failed') return 'http.bad-gateway'
  return answer.kind === 'no-response'
    ? NO_RESPONSE_CAUSES[answer.problem]
    : decideByTable(GENERAL_CAUSES, answer, finishedAt)
}

export const isThrottled = (exchange: ProbeExchange | undefined) =>
  !!exchange && generalCause(exchange) === 'http.rate-limited'

/** A homeserver refuses an unsigned request, so its refusal shows that the request reached it. */
export function isRefusedByHomeserver({ exchanges }: SeenEndpoint, probe: ProbeName): boolean {
  const response = responseOf(exchanges[probe])
  return response?.json !== undefined && (response.status === 401 || response.status === 403)
}

const getReachesHomeserver = (endpoint: SeenEndpoint) => isRefusedByHomeserver(endpoint, 'plainEvent')
const otherPutReachesHomeserver = (endpoint: SeenEndpoint) => isRefusedByHomeserver(endpoint, 'invite')
const allowsBrowsers = ({ exchanges }: SeenEndpoint) =>
  jsonField(responseOf(exchanges.keysAsBrowser)?.json, 'verify_keys') !== undefined
const servesClients = ({ exchanges }: SeenEndpoint) =>
  Array.isArray(jsonField(responseOf(exchanges.clientVersions)?.json, 'versions'))
export const servesOpenId = ({ exchanges }: SeenEndpoint) =>
  errcodeOf(responseOf(exchanges.openid)) === 'M_UNKNOWN_TOKEN'
/** If a homeserver recognises no client path either, the proxy probably changes the paths. */
const recognisesNoPath = (endpoint: SeenEndpoint) =>
  responseOf(endpoint.exchanges.clientVersions)?.status === 404 && !servesOpenId(endpoint) && endpoint.keys === null

/** A firewall's page may have any status, even 200. JSON without a Matrix error code may still come from a homeserver. */
function isRefusedByProxy(send: HttpResponse, { exchanges }: SeenEndpoint): boolean {
  if (send.json === undefined) return send.status < 500 && !send.headers['www-authenticate']
  const isForeign = !errcodeOf(send).startsWith('M_') && send.status !== responseOf(exchanges.plainEvent)?.status
  return isForeign && [403, 404, 405, 406, 501].includes(send.status)
}

const isJsonRefusal = ({ status, json }: HttpResponse) => json !== undefined && (status === 401 || status === 403)

/** The cause, if a transaction's response does not clearly come from a homeserver. Null means no fault. */
// prettier-ignore
const SEND_CAUSES: DecisionRow<Code | null, [send: HttpResponse, endpoint: SeenEndpoint]>[] = [
  { means: 'http.route-missing', when: (send, endpoint) => isUnrecognised(send) && getReachesHomeserver(endpoint) },
  { means: 'http.route-missing', when: (send, endpoint) => send.status === 404 && otherPutReachesHomeserver(endpoint) },
  { means: 'proxy.blocks-put', when: (send, endpoint) => getReachesHomeserver(endpoint) && isRefusedByProxy(send, endpoint) },
  { means: 'http.client-only', when: (_send, endpoint) => refusesEveryRequest(endpoint) && servesClients(endpoint) },
  { means: 'http.not-matrix', when: (send, endpoint) => refusesEveryRequest(endpoint) && !asksToLogIn(send) },
  // Synapse gives every refusal an error code, so one without is a gateway's.
  { means: 'http.challenge', when: (send, endpoint) => isSynapse(endpoint) && isJsonRefusal(send) },
  { means: null, when: (send, endpoint) => isMatrix(endpoint) && isJsonRefusal(send) && !refusesEveryRequest(endpoint) },
  { means: 'http.bad-gateway', when: (send) => send.status >= 500 },
  { means: 'http.client-only', when: (send, endpoint) => isUnrecognised(send) && !recognisesNoPath(endpoint) },
  { means: 'http.challenge', when: asksToLogIn },
  { means: 'http.client-only', when: (_send, endpoint) => servesClients(endpoint) && !isMatrix(endpoint) },
  { means: 'http.route-missing', when: (send, endpoint) => send.status === 404 && isMatrix(endpoint) },
  { means: 'http.not-matrix', when: () => true },
]

/** Why there is no key document, where transactions get through. */
const KEYS_CAUSES: DecisionRow<Code, [keys: HttpResponse]>[] = [
  { means: 'http.bad-gateway', when: ({ status }) => status >= 500 },
  { means: 'http.challenge', when: asksToLogIn },
]

/** The refusals of a signed transaction that have a cause of their own. */
const SIGNED_CAUSES: Partial<Record<Refusal, Code>> = {
  'wrong-destination': 'keys.wrong-server-name',
  'no-key': 'send.cannot-fetch-our-keys',
  'not-allowed': 'send.forbidden',
  blocked: 'send.forbidden',
}

function sendCause(endpoint: SeenEndpoint, exchange: ProbeExchange): Code | null {
  const send = responseOf(exchange)
  if (acceptsTransactions(endpoint)) return null
  // If a GET reaches the homeserver, the proxy closed the connection because of the method.
  if (!send) return getReachesHomeserver(endpoint) ? 'proxy.blocks-put' : (generalCause(exchange) ?? null)
  return generalCause(exchange) ?? decideByTable(SEND_CAUSES, send, endpoint) ?? null
}

function keysCause(endpoint: SeenEndpoint, exchange: ProbeExchange): Code | undefined {
  if (exchange.finishedAt - exchange.startedAt > KEYS_TIMEOUT_MS) return 'http.slow'
  if (endpoint.keys) return undefined
  return allowsBrowsers(endpoint) && exchange.answer.kind !== 'failed' ? 'http.blocks-agent' : generalCause(exchange)
}

function signedCause(endpoint: SeenEndpoint, exchange: ProbeExchange): Code | null {
  const response = responseOf(exchange)
  if (response?.status === 200 && response.json !== undefined) return null
  const general = generalCause(exchange)
  if (general) return general
  if (hasLostAuthorization(endpoint)) return 'proxy.strips-authorization'
  const refusal = refusalOf(response)
  if (refusal) return SIGNED_CAUSES[refusal] ?? 'send.rejected-signature'
  // Some software answers 403 to whatever it cannot verify. From that software, the status shows nothing.
  const isForbidden = response?.status === 403 && statusOf(endpoint, 'send') !== 403
  return isForbidden && !/signature|key/i.test(errorTextIn(response.json))
    ? 'send.forbidden'
    : 'send.rejected-signature'
}

/** What an answer that is no key document shows by itself. */
function missingKeysCause(exchange: ProbeExchange): Code {
  const page = responseOf(exchange)
  return (page && decideByTable(KEYS_CAUSES, page)) ?? 'http.not-matrix'
}

function findFault(endpoint: SeenEndpoint): HttpFault | null {
  const { keys, keysAsSynapse, version, signedSend } = endpoint.exchanges
  const send = transactionOf(endpoint)
  if (endpoint.failure || servesKeysInPlain(endpoint)) return null
  if (!send) {
    const last = [keysAsSynapse, keys ?? version].find((each) => each && generalCause(each))
    const cause = last && generalCause(last)
    return cause ? { cause, exchange: last, stage: keys ? 'keys' : 'send', impact: STOPS_ALL } : null
  }

  const atSend = sendCause(endpoint, send)
  const atKeys = keys && keysCause(endpoint, keys)
  const isAboutPut = atSend === 'proxy.blocks-put' || atSend === 'http.route-missing'
  if (atSend && keys && !endpoint.keys && !isAboutPut && !isThrottled(send)) {
    // Both fail. Report the keys, unless they are simply missing and the transaction shows a different cause.
    const isAlike = missingKeysCause(keys) === (atSend === 'http.client-only' ? 'http.not-matrix' : atSend)
    if (atKeys || isAlike) return { cause: atKeys ?? atSend, exchange: keys, stage: 'keys', impact: STOPS_ALL }
  }
  if (atSend) return { cause: atSend, exchange: send, stage: 'send', impact: endpoint.keys ? STOPS_SEND : STOPS_ALL }

  const atSigned = signedSend && signedCause(endpoint, signedSend)
  if (atSigned) return { cause: atSigned, exchange: signedSend, stage: 'send', impact: STOPS_ALL }
  if (!keys || (endpoint.keys && !atKeys)) return null
  return { cause: atKeys ?? missingKeysCause(keys), exchange: keys, stage: 'keys', impact: BREAKS_VERIFICATION }
}
