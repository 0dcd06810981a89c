import { expiresSoon, type Certificate, type ServerKeys } from '../../../shared/check/result.ts'
import type { HttpResult, HttpResponse } from '../net/http.ts'
import { errcodeOf, isUnrecognised, jsonField, softwareOf, jsonString } from './responses.ts'
import { identifySoftware } from './software.ts'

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
  if (send.status === 200) return jsonField(send.json, 'pdus') !== undefined
  // The specification asks for 401, but any Matrix error about the request shows that a homeserver read it.
  if (errcodeOf(send).startsWith('M_')) return [400, 401, 403].includes(send.status)
  if (send.status === 401 && jsonString(send.json, 'message').includes('X-Matrix')) return true
  // Dendrite's refusal has no error code, and an API gateway's may look the same. Synapse's always has one.
  const isLikeDendrite =
    send.status === 401 && typeof send.json === 'object' && isMatrix(endpoint) && !isSynapse(endpoint)
  return isLikeDendrite || hasErrorPagesReplaced(endpoint)
}

/** Whether the token in the query string was lost. The first code is Synapse's, the second Dendrite's. */
export const hasLostQuery = ({ exchanges }: EndpointResponses) =>
  ['M_MISSING_TOKEN', 'M_MISSING_PARAM'].includes(errcodeOf(responseOf(exchanges.openid)))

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
    status('malformedAuthorization') === 401 ||
    status('signedEscapes') === 401 ||
    status('download') === 404 ||
    hasLostQuery(endpoint)
  )
}
