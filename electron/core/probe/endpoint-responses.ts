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

/** What an endpoint has said so far, which decides what it is worth asking next. */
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
  question: NoInfer<Name>,
) => responseOf(exchanges[question])?.status

export function softwareAt({ exchanges }: EndpointResponses) {
  const version = responseOf(exchanges.version)
  return version && softwareOf(version)
}

export const isMatrix = (heard: EndpointResponses) => heard.keys !== null || softwareAt(heard) !== null

export const isSynapse = (heard: EndpointResponses) => softwareAt(heard)?.name === 'Synapse'

/** The name of its software by all the evidence, where `softwareAt` is only what it says. */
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
export function hasErrorPagesReplaced(heard: EndpointResponses): boolean {
  const send = responseOf(transactionOf(heard))
  const isBare = send?.status === 401 && send.json === undefined && !send.headers['www-authenticate']
  return isBare && statusOf(heard, 'malformedAuthorization') === 400
}

/** Whether the answer to the transaction can only be a homeserver's. */
export function acceptsTransactions(heard: EndpointResponses): boolean {
  const send = responseOf(transactionOf(heard))
  if (!send || isUnrecognised(send)) return false
  if (send.status === 200) return jsonField(send.json, 'pdus') !== undefined
  // The specification asks for 401, but any Matrix error about the request shows that a homeserver read it.
  if (errcodeOf(send).startsWith('M_')) return [400, 401, 403].includes(send.status)
  if (send.status === 401 && jsonString(send.json, 'message').includes('X-Matrix')) return true
  // Dendrite's refusal has no error code, and an API gateway's may look the same. Synapse's always has one.
  const isLikeDendrite = send.status === 401 && typeof send.json === 'object' && isMatrix(heard) && !isSynapse(heard)
  return isLikeDendrite || hasErrorPagesReplaced(heard)
}

/** Whether the homeserver missed the token that was in the query. The first code is Synapse's, the second Dendrite's. */
export const hasLostQuery = ({ exchanges }: EndpointResponses) =>
  ['M_MISSING_TOKEN', 'M_MISSING_PARAM'].includes(errcodeOf(responseOf(exchanges.openid)))

/** Whether there is a fault whose fix depends on which proxy is in front. */
export function looksFaulty(heard: EndpointResponses, now: number): boolean {
  const status = (question: string) => statusOf(heard, question)
  const isProxysError = (question: string) =>
    question !== 'queryEcho' && (status(question) ?? 0) >= 300 && !responseOf(heard.exchanges[question])?.json
  return (
    !acceptsTransactions(heard) ||
    (heard.certificate !== null && expiresSoon(heard.certificate, now)) ||
    Object.keys(heard.exchanges).some(isProxysError) ||
    status('escapedLetter') === 200 ||
    status('escapedSlash') !== status('plainEvent') ||
    status('malformedAuthorization') === 401 ||
    status('signedEscapes') === 401 ||
    status('download') === 404 ||
    hasLostQuery(heard)
  )
}
