import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import { statedWait } from '../../core/backoff/stated-wait.ts'
import type { Response } from '../../core/net/http.ts'
import { errcodeOf, isUnrecognised, member, textMember } from '../../core/probe/answers.ts'
import {
  isMatrix,
  isSynapse,
  responseOf,
  takesTransactions,
  transactionOf,
  type Exchange,
} from '../../core/probe/heard.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import type { Question } from '../../core/probe/questions.ts'
import { STOPS_ALL, STOPS_SEND, UNVERIFIABLE, type Harm } from './harm.ts'
import { asksForCertificate, asksToLogIn, isGatewayError, isWall } from './pages.ts'

/** How long Synapse waits for a server's keys. */
export const KEYS_PATIENCE_MS = 10 * SECOND_MS

/** A row of a decision. The first whose `when` holds decides. */
export interface Sign<Meaning, Seen extends unknown[]> {
  means: Meaning
  when: (...seen: Seen) => boolean
}

export function read<Meaning, Seen extends unknown[]>(signs: readonly Sign<Meaning, Seen>[], ...seen: Seen) {
  return signs.find(({ when }) => when(...seen))?.means
}

const SILENCES = {
  timeout: 'http.slow',
  closed: 'http.bad-gateway',
  malformed: 'http.not-matrix',
  'client-certificate': 'tls.handshake',
} as const

/** What a response says about the whole server, whatever was asked. */
const GENERAL_SIGNS: Sign<Code, [response: Response, at: number]>[] = [
  { means: 'http.challenge', when: ({ headers }) => headers['cf-mitigated'] === 'challenge' },
  { means: 'http.challenge', when: (response) => response.status === 503 && isWall(response) },
  { means: 'http.rate-limited', when: (response, at) => response.status === 429 || statedWait(response, at) !== null },
  { means: 'http.bad-gateway', when: isGatewayError },
  { means: 'tls.handshake', when: asksForCertificate },
]

function generalCause({ answer, finishedAt }: Exchange): Code | undefined {
  if (answer.kind === 'failed') return 'http.bad-gateway'
  return answer.kind === 'no-response' ? SILENCES[answer.problem] : read(GENERAL_SIGNS, answer, finishedAt)
}

export const isThrottled = (exchange: Exchange | undefined) =>
  !!exchange && generalCause(exchange) === 'http.rate-limited'

/** Whether a homeserver's refusal came back, which is what an unsigned request should get. */
export function isRefusedByHomeserver({ asked }: SeenEndpoint, question: Question): boolean {
  const response = responseOf(asked[question])
  return response?.json !== undefined && (response.status === 401 || response.status === 403)
}

const getsThrough = (seen: SeenEndpoint) => isRefusedByHomeserver(seen, 'plainEvent')
const otherPutGetsThrough = (seen: SeenEndpoint) => isRefusedByHomeserver(seen, 'invite')
const admitsBrowsers = ({ asked }: SeenEndpoint) =>
  member(responseOf(asked.keysAsBrowser)?.json, 'verify_keys') !== undefined
const servesClients = ({ asked }: SeenEndpoint) =>
  Array.isArray(member(responseOf(asked.clientVersions)?.json, 'versions'))
export const servesOpenId = ({ asked }: SeenEndpoint) => errcodeOf(responseOf(asked.openid)) === 'M_UNKNOWN_TOKEN'
/** A homeserver that knows no client path either is probably being sent other paths than were asked for. */
const knowsNoPath = (seen: SeenEndpoint) =>
  responseOf(seen.asked.clientVersions)?.status === 404 && !servesOpenId(seen) && seen.keys === null

/** A firewall's page may have any status, even 200. Foreign JSON may be a homeserver that words things differently. */
function isProxysRefusal(send: Response, { asked }: SeenEndpoint): boolean {
  if (send.json === undefined) return send.status < 500 && !send.headers['www-authenticate']
  const isForeign = !errcodeOf(send).startsWith('M_') && send.status !== responseOf(asked.plainEvent)?.status
  return isForeign && [403, 404, 405, 406, 501].includes(send.status)
}

const isJsonRefusal = ({ status, json }: Response) => json !== undefined && (status === 401 || status === 403)

/** Why a transaction got an answer that is not plainly a homeserver's. Null is no fault. */
// prettier-ignore
const SEND_SIGNS: Sign<Code | null, [send: Response, seen: SeenEndpoint]>[] = [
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
const KEYS_SIGNS: Sign<Code, [keys: Response]>[] = [
  { means: 'http.bad-gateway', when: ({ status }) => status >= 500 },
  { means: 'http.challenge', when: asksToLogIn },
]

/** Why a homeserver refused a signed transaction, by its words. */
const SIGNED_SIGNS: Sign<Code, [words: string, status: number]>[] = [
  { means: 'proxy.strips-authorization', when: (words) => /missing authorization/i.test(words) },
  {
    means: 'send.cannot-fetch-our-keys',
    when: (words) => /failed to find any key|(fetch|download)\w* .{0,30}keys?/i.test(words),
  },
  { means: 'send.forbidden', when: (words, status) => status === 403 && !/signature/i.test(words) },
]

function sendCause(seen: SeenEndpoint, exchange: Exchange): Code | null {
  const send = responseOf(exchange)
  if (takesTransactions(seen)) return null
  // The same kind of request gets through as a GET, so it is the method that makes it hang up.
  if (!send) return getsThrough(seen) ? 'proxy.blocks-put' : (generalCause(exchange) ?? null)
  return generalCause(exchange) ?? read(SEND_SIGNS, send, seen) ?? null
}

function keysCause(seen: SeenEndpoint, exchange: Exchange): Code | undefined {
  if (exchange.finishedAt - exchange.startedAt > KEYS_PATIENCE_MS) return 'http.slow'
  if (seen.keys) return undefined
  return admitsBrowsers(seen) && exchange.answer.kind !== 'failed' ? 'http.blocks-agent' : generalCause(exchange)
}

function signedCause(exchange: Exchange): Code | null {
  const response = responseOf(exchange)
  if (response?.status === 200 && response.json !== undefined) return null
  const words = textMember(response?.json, 'error') || textMember(response?.json, 'message')
  const told = generalCause(exchange) ?? read(SIGNED_SIGNS, words, response?.status ?? 0)
  return told ?? 'send.rejected-signature'
}

export interface HttpFault {
  cause: Code
  exchange: Exchange
  stage: 'keys' | 'send'
  harm: Harm
}

/** What an answer that is no key document shows by itself. */
function missingKeysCause(exchange: Exchange): Code {
  const page = responseOf(exchange)
  return (page && read(KEYS_SIGNS, page)) ?? 'http.not-matrix'
}

/** A fault's `exchange` is always one that shows its `cause`. */
function findFault(seen: SeenEndpoint): HttpFault | null {
  const { keys, keysAsSynapse, version, signedSend } = seen.asked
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
