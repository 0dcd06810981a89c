import { expiresSoon, type Certificate, type ServerKeys } from '../../../shared/check/result.ts'
import type { HttpResult, HttpResponse } from '../net/http.ts'
import { errcodeOf, isUnrecognised, jsonField, softwareOf, jsonString } from './responses.ts'
import { SYNAPSE, type Refusal } from './software-profiles.ts'
import { errorTextIn, identifySoftware, likelyProfile, profileOf, refusalIn } from './software.ts'

export interface ProbeExchange {
  /** The method and path. */
  request: string
  answer: HttpResult
  startedAt: number
  finishedAt: number
}

/** What an endpoint has returned so far, which decides what to send next. */
export interface EndpointResponses {
  certificate: Certificate | null
  keys: ServerKeys | null
  exchanges: Partial<Record<string, ProbeExchange>>
}

export function responseOf(exchange: ProbeExchange | undefined): HttpResponse | null {
  return exchange?.answer.kind === 'response' ? exchange.answer : null
}

export const statusOf = <Name extends string>(
  { exchanges }: { exchanges: Partial<Record<Name, ProbeExchange>> },
  probe: NoInfer<Name>,
) => responseOf(exchanges[probe])?.status

/** What a homeserver's error means. Null for any other response, and for an error that is not understood. */
export const refusalOf = (response: HttpResponse | null | undefined): Refusal | null =>
  response && response.status >= 400 ? refusalIn(errorTextIn(response.json)) : null

export const refusalAt = <Name extends string>(
  { exchanges }: { exchanges: Partial<Record<Name, ProbeExchange>> },
  probe: NoInfer<Name>,
) => refusalOf(responseOf(exchanges[probe]))

/** The specification asks for 401. Some software answers 403, as it also does to a sender that it has blocked. */
export const isSignatureRefused = (response: HttpResponse | null) =>
  response?.status === 401 || refusalOf(response) === 'no-key' || refusalOf(response) === 'bad-signature'

export const isSameResponse = (a: HttpResponse | null, b: HttpResponse | null) =>
  a !== null && a.status === b?.status && a.body.equals(b.body)

export function softwareAt({ exchanges }: EndpointResponses) {
  const version = responseOf(exchanges.version)
  return version && softwareOf(version)
}

export const isMatrix = (endpoint: EndpointResponses) => endpoint.keys !== null || softwareAt(endpoint) !== null

/** Whether the port serves a key document over plain HTTP, and none over TLS. */
export const servesKeysInPlain = ({ exchanges }: EndpointResponses) =>
  jsonField(responseOf(exchanges.keysInPlain)?.json, 'verify_keys') !== undefined

export const isSynapse = (endpoint: EndpointResponses) => softwareAt(endpoint)?.name === 'Synapse'

/** The software according to all the evidence. `softwareAt` is only what the server reports. */
export const identifiedSoftware = ({ exchanges }: EndpointResponses) =>
  identifySoftware({
    version: responseOf(exchanges.version)?.json,
    clientVersions: responseOf(exchanges.clientVersions)?.json,
    refusal: responseOf(exchanges.send)?.json,
  })

/** A signed sweep sends no unsigned transaction. */
export const transactionOf = ({ exchanges }: EndpointResponses) => exchanges.send ?? exchanges.signedSend

/** The software whose settings a fix should name. */
export const profileAt = (endpoint: EndpointResponses) =>
  likelyProfile(identifiedSoftware(endpoint), responseOf(transactionOf(endpoint)))

/** Advice about workers and listeners is for Synapse. It is given unless something shows other software. */
export function mayBeSynapse(endpoint: EndpointResponses): boolean {
  const profile = profileAt(endpoint)
  if (profile.name !== null || identifiedSoftware(endpoint) !== null) return profile === SYNAPSE
  const features = jsonField(responseOf(endpoint.exchanges.clientVersions)?.json, 'unstable_features')
  return Object.keys(features ?? {}).length === 0
}

/** The keys need no signature. So a refusal that they get too is not about the transaction's missing signature. */
export function refusesEveryRequest(endpoint: EndpointResponses): boolean {
  const send = responseOf(transactionOf(endpoint))
  const isRefusal = errcodeOf(send) !== '' && [400, 401, 403].includes(send?.status ?? 0)
  return isRefusal && isSameResponse(send, responseOf(endpoint.exchanges.keys))
}

/**
 * Whether the homeserver refused the transaction, and the proxy put a page of its own in place of the JSON
 * (`proxy_intercept_errors`, `ProxyErrorOverride`). A login would not answer a malformed signature with 400.
 */
export function hasErrorPagesReplaced(endpoint: EndpointResponses): boolean {
  const send = responseOf(transactionOf(endpoint))
  const isBare = send?.status === 401 && send.json === undefined && !send.headers['www-authenticate']
  return isBare && statusOf(endpoint, 'malformedAuthorization') === 400
}

/** Whether the answer to the transaction can only be a homeserver's. */
export function acceptsTransactions(endpoint: EndpointResponses): boolean {
  const send = responseOf(transactionOf(endpoint))
  if (!send || isUnrecognised(send)) return false
  if (refusalOf(send) === 'federation-off' || refusesEveryRequest(endpoint)) return false
  if (send.status === 200) return jsonField(send.json, 'pdus') !== undefined
  // The specification asks for 401, but any Matrix error about the request shows that a homeserver read it.
  if (errcodeOf(send).startsWith('M_')) return [400, 401, 403].includes(send.status)
  if (send.status === 401 && jsonString(send.json, 'message').includes('X-Matrix')) return true
  // Dendrite's refusal has no error code, and an API gateway's may look the same. Synapse's always has one.
  const isLikeDendrite =
    send.status === 401 && typeof send.json === 'object' && isMatrix(endpoint) && !isSynapse(endpoint)
  return isLikeDendrite || hasErrorPagesReplaced(endpoint)
}

/** Whether the token in the query string was lost. The specification has two codes for that. */
export const hasLostQuery = (endpoint: EndpointResponses) =>
  refusalAt(endpoint, 'openid') === 'no-query' ||
  ['M_MISSING_TOKEN', 'M_MISSING_PARAM'].includes(errcodeOf(responseOf(endpoint.exchanges.openid)))

/** Whether the homeserver got a header where none was sent. Unknown software may use the same words for a missing one. */
export const hasReplacedAuthorization = (endpoint: EndpointResponses) =>
  refusalAt(endpoint, 'send') === 'malformed-authorization' && profileOf(identifiedSoftware(endpoint)).name !== null

/** Whether the header that was sent did not reach the homeserver. */
export const hasLostAuthorization = (endpoint: EndpointResponses) =>
  refusalAt(endpoint, 'malformedAuthorization') === 'no-authorization' ||
  refusalAt(endpoint, 'signedSend') === 'no-authorization' ||
  hasReplacedAuthorization(endpoint)

/** Whether the homeserver accepted a signed transaction, and refused the same with escapes in its path. */
export function refusesSignedEscapes({ exchanges }: EndpointResponses): boolean {
  const response = responseOf(exchanges.signedEscapes)
  return isSignatureRefused(response) || (response?.status === 403 && errcodeOf(response).startsWith('M_'))
}

/** Whether there is a fault whose fix depends on which proxy is in front. */
export function looksFaulty(endpoint: EndpointResponses, now: number): boolean {
  const status = (probe: string) => statusOf(endpoint, probe)
  const isProxyError = (probe: string) =>
    probe !== 'queryEcho' && (status(probe) ?? 0) >= 300 && !responseOf(endpoint.exchanges[probe])?.json
  return (
    !acceptsTransactions(endpoint) ||
    (endpoint.certificate !== null && expiresSoon(endpoint.certificate, now)) ||
    Object.keys(endpoint.exchanges).some(isProxyError) ||
    status('escapedLetter') === 200 ||
    status('escapedSlash') !== status('plainEvent') ||
    hasLostAuthorization(endpoint) ||
    refusesSignedEscapes(endpoint) ||
    status('download') === 404 ||
    hasLostQuery(endpoint)
  )
}
