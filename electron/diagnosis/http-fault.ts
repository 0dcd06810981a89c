import type { Cause } from '../../shared/check/causes.ts'
import { SECOND_MS } from '../../shared/basics/time.ts'
import { hasDressedRefusal, responseOf, type Exchange, type SeenEndpoint } from '../probe/check/observations.ts'
import { haltingFailure, member, sendFailure, silenceFailure, softwareOf, textMember } from '../probe/responses.ts'
import { proxyOf } from './proxies.ts'

/** How long Synapse waits for a server's keys. */
export const KEYS_PATIENCE_MS = 10 * SECOND_MS

export interface HttpFault {
  cause: Cause
  exchange: Exchange
  stage: 'keys' | 'send'
}

/** What an answer says about the whole server, whatever was asked. */
function generalCause({ answer, finishedAt }: Exchange): Cause | null {
  if (answer.kind === 'failed') return 'http.bad-gateway'
  return answer.kind === 'no-response'
    ? silenceFailure(answer).cause
    : (haltingFailure(answer, finishedAt)?.cause ?? null)
}

export const isThrottled = (exchange: Exchange) => generalCause(exchange) === 'http.rate-limited'

function unsignedSendCause({ asked, keys }: SeenEndpoint, send: Exchange): Cause | null {
  if (hasDressedRefusal(asked)) return null
  const version = responseOf(asked.version)
  const hasVersion = version !== null && softwareOf(version) !== null
  // The same kind of request gets through as a GET, so it is the method that is refused.
  const getRefusal = responseOf(asked.plainEvent)
  const getsThrough = getRefusal?.json !== undefined && (getRefusal.status === 401 || getRefusal.status === 403)
  const { answer } = send
  if (answer.kind !== 'response') return getsThrough ? 'proxy.blocks-put' : generalCause(send)

  const isForeign = !textMember(answer.json, 'errcode').startsWith('M_') && answer.status !== getRefusal?.status
  const general = generalCause(send)
  // A firewall's page may have any status, even 200. Foreign JSON may be a homeserver that words things differently.
  const isPage = answer.json === undefined && answer.status < 500 && !answer.headers['www-authenticate']
  if (!general && getsThrough && isForeign && (isPage || [403, 404, 405, 406, 501].includes(answer.status)))
    return 'proxy.blocks-put'
  // Synapse gives every refusal an error code, so one without is a gateway's.
  const isSynapse = version !== null && softwareOf(version)?.name === 'Synapse'
  const isGateway = answer.json !== undefined && !textMember(answer.json, 'errcode')
  if (isSynapse && isGateway && answer.status === 401 && responseOf(asked.malformedAuthorization)?.status === 401)
    return 'http.challenge'
  const cause =
    general ?? sendFailure(answer, { isSigned: false, isMatrix: hasVersion || keys !== null })?.cause ?? null
  if (cause === 'proxy.blocks-put' && !hasVersion && !getsThrough) return 'http.not-matrix'
  const client = responseOf(asked.clientVersions)
  // A homeserver that knows no client path either is probably being sent other paths than were asked for.
  if (cause === 'http.client-only' && client?.status === 404) return 'http.not-matrix'
  const hasClientApi = Array.isArray(member(client?.json, 'versions'))
  return cause === 'http.not-matrix' && hasClientApi ? 'http.client-only' : cause
}

/** Joins may go to a worker of their own, or be left out of the paths that the proxy forwards. */
function joinCause(endpoint: SeenEndpoint, join: Exchange): Cause | null {
  const response = responseOf(join)
  if (!response || response.json !== undefined) return null
  // 503 is also what nginx's rate limit answers to a burst such as this check's.
  if (response.status === 503 && proxyOf(endpoint) === 'nginx') return null
  if (generalCause(join) === 'http.bad-gateway') return 'http.bad-gateway'
  const event = responseOf(endpoint.asked.plainEvent)
  const isShared = event?.status === response.status && event.json === undefined
  const isRefused = [400, 403, 406].includes(response.status)
  return isRefused || (isShared && [200, 404].includes(response.status)) ? 'http.not-matrix' : null
}

/** The one thing, if any, that keeps the keys, a transaction or a join from reaching a homeserver at this endpoint. */
export function httpFaultOf(endpoint: SeenEndpoint): HttpFault | null {
  const { keys, version, send, join, signedSend } = endpoint.asked
  if (endpoint.failure || !keys) return null
  const atKeys = (cause: Cause): HttpFault => ({ cause, exchange: keys, stage: 'keys' })
  const keysCause = keys.finishedAt - keys.startedAt > KEYS_PATIENCE_MS ? 'http.slow' : generalCause(keys)
  if (keysCause) return atKeys(keysCause)
  if (!send)
    return version && isThrottled(version) ? { cause: 'http.rate-limited', exchange: version, stage: 'send' } : null

  const sendCause = unsignedSendCause(endpoint, send)
  if (!endpoint.keys) {
    // The same reading of an error page holds for the keys as for a transaction.
    const own =
      keys.answer.kind === 'response' ? sendFailure(keys.answer, { isSigned: false, isMatrix: false })?.cause : null
    const isShared = sendCause !== null && sendCause !== 'proxy.blocks-put'
    return atKeys(
      isShared ? sendCause : own === 'http.challenge' || own === 'http.bad-gateway' ? own : 'http.not-matrix',
    )
  }
  if (sendCause) return { cause: sendCause, exchange: send, stage: 'send' }
  const atJoin = join && joinCause(endpoint, join)
  if (atJoin) return { cause: atJoin, exchange: join, stage: 'send' }

  const signedCause = signedSend && signedCauseOf(signedSend)
  return signedCause ? { cause: signedCause, exchange: signedSend, stage: 'send' } : null
}

function signedCauseOf(exchange: Exchange): Cause | null {
  const response = responseOf(exchange)
  return (
    generalCause(exchange) ?? (response && sendFailure(response, { isSigned: true, isMatrix: true }))?.cause ?? null
  )
}
