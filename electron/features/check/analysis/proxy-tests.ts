import type { ProxyTest } from '../../../../shared/check/result.ts'
import { decideByTable, type DecisionRow } from '../../../../shared/findings/rule.ts'
import {
  hasErrorPagesReplaced,
  hasLostQuery,
  responseOf,
  statusOf,
  acceptsTransactions,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { ESCAPES, type ProbeName } from '../../../core/probe/probe-requests.ts'
import { errcodeOf, isRateLimit, isUnrecognised, softwareOf, jsonString } from '../../../core/probe/responses.ts'
import { httpFaultOf, isRefusedByHomeserver } from './http-fault.ts'
import { proxyOf, type ReverseProxy } from './proxy-detection.ts'

type ProxyTestStatus = ProxyTest['status']

/** A catch-all page, or a version that the proxy makes up and that lacks the CORS header of the homeserver's answers. */
function isProxysOwn({ exchanges }: SeenEndpoint, question: ProbeName): boolean {
  const hasCors = (asking: ProbeName) =>
    responseOf(exchanges[asking])?.headers['access-control-allow-origin'] !== undefined
  return responseOf(exchanges[question])?.json === undefined || (hasCors('plainEvent') && !hasCors(question))
}

/** Synapse redirects this request to a folder, with the query as it arrived. Null where nothing echoed it. */
export function echoedQuery({ exchanges }: SeenEndpoint): string | null {
  const response = responseOf(exchanges.queryEcho)
  return response?.status === 302
    ? (/\/_matrix\/static\/\?a=(.*)/.exec(response.headers.location ?? '')?.[1] ?? null)
    : null
}

const altersQuery = (seen: SeenEndpoint) => (echoedQuery(seen) ?? ESCAPES) !== ESCAPES
const decodesLetter = (seen: SeenEndpoint) =>
  statusOf(seen, 'escapedLetter') === 200 && !isProxysOwn(seen, 'escapedLetter')
/** A decoded slash splits the event ID, and the homeserver knows no such route. */
const decodesSlash = (seen: SeenEndpoint) =>
  isRefusedByHomeserver(seen, 'plainEvent') && isUnrecognised(responseOf(seen.exchanges.escapedSlash))
const isBehind = (seen: SeenEndpoint, ...proxies: ReverseProxy[]) => proxies.some((proxy) => proxy === proxyOf(seen))

/** `slash-at-least` may be `decoded` too: only the echo or a signed request tells lighttpd's two modes apart. */
type EscapesFate = 'intact' | 'decoded' | 'slash-only' | 'slash-at-least' | 'unknown'
export type PathFate = EscapesFate | 'query-dropped' | 'decoded-and-query-dropped'

// prettier-ignore
const ESCAPE_SIGNS: DecisionRow<EscapesFate, [seen: SeenEndpoint]>[] = [
  { means: 'decoded', when: (seen) => altersQuery(seen) || statusOf(seen, 'signedEscapes') === 401 },
  { means: 'slash-only', when: (seen) => decodesSlash(seen) && statusOf(seen, 'signedEscapes') === 200 },
  { means: 'slash-only', when: (seen) => decodesSlash(seen) && statusOf(seen, 'escapedLetter') === 404 },
  { means: 'slash-only', when: (seen) => decodesSlash(seen) && isBehind(seen, 'lighttpd') && echoedQuery(seen) !== null },
  { means: 'slash-at-least', when: (seen) => decodesSlash(seen) && isBehind(seen, 'lighttpd') },
  { means: 'decoded', when: decodesSlash },
  { means: 'intact', when: (seen) => statusOf(seen, 'signedEscapes') === 200 },
  { means: 'intact', when: (seen) => [400, 404].includes(statusOf(seen, 'escapedLetter') ?? 0) },
  // Decoding a letter is harmless in itself. These two then decode the escapes in Matrix IDs as well.
  { means: 'decoded', when: (seen) => decodesLetter(seen) && isBehind(seen, 'nginx', 'Apache') },
]

export function pathFate(seen: SeenEndpoint): PathFate {
  if (!seen.exchanges.escapedLetter) return 'unknown'
  const escapes = decideByTable(ESCAPE_SIGNS, seen) ?? 'unknown'
  if (!hasLostQuery(seen)) return escapes
  return escapes === 'decoded' ? 'decoded-and-query-dropped' : 'query-dropped'
}

function pathTest(endpoint: SeenEndpoint): ProxyTestStatus {
  const fate = pathFate(endpoint)
  if (fate === 'unknown') return 'unknown'
  return fate === 'intact' ? 'ok' : 'failed'
}

/** The questions with an escape in them that the proxy answered by itself. */
export function rejectedEscapes(endpoint: SeenEndpoint): ProbeName[] {
  return (['escapedSlash', 'escapedHash'] as const).filter((question) => {
    const response = responseOf(endpoint.exchanges[question])
    if (!response || ![400, 403, 404].includes(response.status)) return false
    if (response.json === undefined) return true
    // A gateway's own refusal may be JSON too, but has no Matrix error code.
    return !jsonString(response.json, 'errcode') && response.status !== statusOf(endpoint, 'plainEvent')
  })
}

export function escapesTest(endpoint: SeenEndpoint): ProxyTestStatus {
  if (!isRefusedByHomeserver(endpoint, 'plainEvent')) return 'unknown'
  if (rejectedEscapes(endpoint).length > 0) return 'failed'
  return responseOf(endpoint.exchanges.escapedHash)?.json === undefined ? 'unknown' : 'ok'
}

export function authorizationTest(endpoint: SeenEndpoint): ProxyTestStatus {
  const { exchanges } = endpoint
  if (statusOf(endpoint, 'signedSend') === 200 || hasErrorPagesReplaced(endpoint)) return 'ok'
  const cause = httpFaultOf(endpoint)?.cause
  if (cause === 'proxy.strips-authorization') return 'failed'
  // The header rides on a PUT, so both answers would be the proxy's own.
  if (!acceptsTransactions(endpoint)) return 'unknown'
  const [without, malformed, version] = [exchanges.send, exchanges.malformedAuthorization, exchanges.version].map(
    responseOf,
  )
  if (!without || malformed?.json === undefined || !isRefusedByHomeserver(endpoint, 'send')) return 'unknown'
  if (malformed.status !== without.status || !malformed.body.equals(without.body)) return 'ok'

  // Only these are known to answer a malformed header differently from none. Tuwunel, for one, does not.
  const software = (version && softwareOf(version)?.name) ?? ''
  const tellsApart =
    /^(synapse|dendrite)$/i.test(software) || jsonString(without.json, 'error') === 'Missing Authorization headers'
  return tellsApart ? 'failed' : 'unknown'
}

function putTest(endpoint: SeenEndpoint): ProxyTestStatus {
  if (httpFaultOf(endpoint)?.cause === 'proxy.blocks-put') return 'failed'
  return responseOf(endpoint.exchanges.send)?.json !== undefined || hasErrorPagesReplaced(endpoint) ? 'ok' : 'unknown'
}

/** Whether something on the way refused a transaction that differs from the empty one only by its body. */
export function isRefusedForItsBody(endpoint: SeenEndpoint, question: ProbeName): boolean {
  const answer = endpoint.exchanges[question]?.answer
  if (answer?.kind !== 'response') return answer?.kind === 'no-response' && answer.problem === 'closed'
  const isHomeservers =
    answer.status === statusOf(endpoint, 'send') || (errcodeOf(answer) !== '' && answer.status !== 413)
  return !isHomeservers && !isRateLimit(answer)
}

/** The first large request that was refused, if any. */
export function refusedSize(endpoint: SeenEndpoint): ProbeName | undefined {
  if (statusOf(endpoint, 'largeBody') === 413) return 'largeBody'
  return (['upload', 'fullUpload'] as const).find((question) => isRefusedForItsBody(endpoint, question))
}

function bodyTest(endpoint: SeenEndpoint): ProxyTestStatus {
  if (refusedSize(endpoint)) return 'failed'
  const status = statusOf(endpoint, endpoint.exchanges.upload ? 'fullUpload' : 'largeBody')
  return status === 100 || (status !== undefined && status === statusOf(endpoint, 'send')) ? 'ok' : 'unknown'
}

const TESTS = [
  { name: 'Paths', run: pathTest, claim: 'they arrive unchanged', failure: 'they are altered on the way' },
  { name: 'Escapes', run: escapesTest, claim: '%2F and %23 get through', failure: 'an escape is refused' },
  { name: 'Authorization', run: authorizationTest, claim: 'the header arrives', failure: 'the header is dropped' },
  { name: 'PUT', run: putTest, claim: 'transactions get through', failure: 'the method is refused' },
  {
    name: 'Size',
    run: bodyTest,
    claim: 'a full transaction may be announced',
    failure: 'a full transaction is refused',
  },
]

/** What the proxy in front of an endpoint was found to do; empty where no homeserver answered through it. */
export function proxyTestsOf(endpoint: SeenEndpoint): ProxyTest[] {
  if (!endpoint.exchanges.escapedLetter) return []
  return TESTS.map(({ name, run, claim, failure }) => {
    const status = run(endpoint)
    const details = { ok: claim, failed: failure, unknown: `could not tell whether ${claim}` }
    return { name, status, detail: details[status] }
  })
}
