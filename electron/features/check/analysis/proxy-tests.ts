import type { ProxyTest } from '../../../../shared/check/result.ts'
import { decideByTable, type DecisionRow } from '../../../../shared/findings/rule.ts'
import {
  acceptsTransactions,
  hasErrorPagesReplaced,
  hasLostAuthorization,
  hasLostQuery,
  isSameResponse,
  refusesSignedEscapes,
  responseOf,
  statusOf,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { ESCAPES, type ProbeName } from '../../../core/probe/probe-requests.ts'
import { errcodeOf, isRateLimit, isUnrecognised, jsonString } from '../../../core/probe/responses.ts'
import { httpFaultOf, isRefusedByHomeserver } from './http-fault.ts'
import { proxyOf, type ReverseProxy } from './proxy-detection.ts'

type ProxyTestStatus = ProxyTest['status']

/** A catch-all page, or a version response from the proxy, which lacks the homeserver's CORS header. */
function isAnsweredByProxy({ exchanges }: SeenEndpoint, probe: ProbeName): boolean {
  const hasCors = (probe: ProbeName) =>
    responseOf(exchanges[probe])?.headers['access-control-allow-origin'] !== undefined
  return responseOf(exchanges[probe])?.json === undefined || (hasCors('plainEvent') && !hasCors(probe))
}

/** Synapse redirects this request to a folder, with the query as it arrived. Null where nothing echoed it. */
export function echoedQuery({ exchanges }: SeenEndpoint): string | null {
  const response = responseOf(exchanges.queryEcho)
  return response?.status === 302
    ? (/\/_matrix\/static\/\?a=(.*)/.exec(response.headers.location ?? '')?.[1] ?? null)
    : null
}

const altersQuery = (endpoint: SeenEndpoint) => (echoedQuery(endpoint) ?? ESCAPES) !== ESCAPES
const decodesLetter = (endpoint: SeenEndpoint) =>
  statusOf(endpoint, 'escapedLetter') === 200 && !isAnsweredByProxy(endpoint, 'escapedLetter')
/** Where a proxy hides the version, the decoded path gets a 404 too. */
const keepsLetter = (endpoint: SeenEndpoint) =>
  [400, 404].includes(statusOf(endpoint, 'escapedLetter') ?? 0) &&
  !isSameResponse(responseOf(endpoint.exchanges.escapedLetter), responseOf(endpoint.exchanges.version))
/** A decoded slash splits the event ID, and the homeserver knows no such route. */
const decodesSlash = (endpoint: SeenEndpoint) =>
  isRefusedByHomeserver(endpoint, 'plainEvent') && isUnrecognised(responseOf(endpoint.exchanges.escapedSlash))
const isBehind = (endpoint: SeenEndpoint, ...proxies: ReverseProxy[]) =>
  proxies.some((proxy) => proxy === proxyOf(endpoint))

/** `slash-at-least` may be `decoded` too: only the echo or a signed request tells lighttpd's two modes apart. */
type EscapeHandling = 'intact' | 'decoded' | 'slash-only' | 'slash-at-least' | 'unknown'
export type PathHandling = EscapeHandling | 'query-dropped' | 'decoded-and-query-dropped'

// prettier-ignore
const ESCAPE_HANDLING: DecisionRow<EscapeHandling, [endpoint: SeenEndpoint]>[] = [
  { means: 'decoded', when: (endpoint) => altersQuery(endpoint) || refusesSignedEscapes(endpoint) },
  { means: 'slash-only', when: (endpoint) => decodesSlash(endpoint) && statusOf(endpoint, 'signedEscapes') === 200 },
  { means: 'slash-only', when: (endpoint) => decodesSlash(endpoint) && statusOf(endpoint, 'escapedLetter') === 404 && keepsLetter(endpoint) },
  { means: 'slash-only', when: (endpoint) => decodesSlash(endpoint) && isBehind(endpoint, 'lighttpd') && echoedQuery(endpoint) !== null },
  { means: 'slash-at-least', when: (endpoint) => decodesSlash(endpoint) && isBehind(endpoint, 'lighttpd') },
  { means: 'decoded', when: decodesSlash },
  { means: 'intact', when: (endpoint) => statusOf(endpoint, 'signedEscapes') === 200 },
  { means: 'intact', when: keepsLetter },
  // Decoding a letter is harmless in itself. These two then decode the escapes in Matrix IDs as well.
  { means: 'decoded', when: (endpoint) => decodesLetter(endpoint) && isBehind(endpoint, 'nginx', 'Apache') },
  // nginx decodes every escape or none.
  { means: 'intact', when: (endpoint) => isBehind(endpoint, 'nginx') && isRefusedByHomeserver(endpoint, 'escapedSlash') },
]

export function pathHandlingAt(endpoint: SeenEndpoint): PathHandling {
  if (!endpoint.exchanges.escapedLetter) return 'unknown'
  const escapes = decideByTable(ESCAPE_HANDLING, endpoint) ?? 'unknown'
  if (!hasLostQuery(endpoint)) return escapes
  return escapes === 'decoded' ? 'decoded-and-query-dropped' : 'query-dropped'
}

function pathTest(endpoint: SeenEndpoint): ProxyTestStatus {
  const handling = pathHandlingAt(endpoint)
  // A token that is wrong gets 401. A 400 that is not understood may be about a token that is missing.
  if (handling === 'unknown' || (handling === 'intact' && statusOf(endpoint, 'openid') === 400)) return 'unknown'
  return handling === 'intact' ? 'ok' : 'failed'
}

/** The probes with an escape in their path that the proxy refused itself. */
export function rejectedEscapes(endpoint: SeenEndpoint): ProbeName[] {
  return (['escapedSlash', 'escapedHash'] as const).filter((probe) => {
    const response = responseOf(endpoint.exchanges[probe])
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
  // The test uses PUT. If transactions are blocked, both responses come from the proxy.
  if (!acceptsTransactions(endpoint)) return 'unknown'
  if (hasLostAuthorization(endpoint)) return 'failed'
  const [without, malformed] = [responseOf(exchanges.send), responseOf(exchanges.malformedAuthorization)]
  if (malformed?.json === undefined || !isRefusedByHomeserver(endpoint, 'send')) return 'unknown'
  // Software that Fedlens does not know may answer a malformed header as it answers none.
  return isSameResponse(without, malformed) ? 'unknown' : 'ok'
}

function putTest(endpoint: SeenEndpoint): ProxyTestStatus {
  if (httpFaultOf(endpoint)?.cause === 'proxy.blocks-put') return 'failed'
  return responseOf(endpoint.exchanges.send)?.json !== undefined || hasErrorPagesReplaced(endpoint) ? 'ok' : 'unknown'
}

/** Whether a proxy or firewall refused a transaction that differs from the empty one only by its body. */
export function isRefusedForItsBody(endpoint: SeenEndpoint, probe: ProbeName): boolean {
  const answer = endpoint.exchanges[probe]?.answer
  if (answer?.kind !== 'response') return answer?.kind === 'no-response' && answer.problem === 'closed'
  const isHomeservers =
    answer.status === statusOf(endpoint, 'send') || (errcodeOf(answer) !== '' && answer.status !== 413)
  return !isHomeservers && !isRateLimit(answer)
}

/** The first large request that was refused, if any. */
export function refusedSize(endpoint: SeenEndpoint): ProbeName | undefined {
  if (statusOf(endpoint, 'largeBody') === 413) return 'largeBody'
  return (['upload', 'fullUpload'] as const).find((probe) => isRefusedForItsBody(endpoint, probe))
}

function bodyTest(endpoint: SeenEndpoint): ProxyTestStatus {
  if (refusedSize(endpoint)) return 'failed'
  const status = statusOf(endpoint, endpoint.exchanges.upload ? 'fullUpload' : 'largeBody')
  return status === 100 || (status !== undefined && status === statusOf(endpoint, 'send')) ? 'ok' : 'unknown'
}

const TESTS = [
  { name: 'Paths', run: pathTest, success: 'requests arrive unchanged', failure: 'the proxy changes paths' },
  { name: 'Escapes', run: escapesTest, success: '%2F and %23 get through', failure: 'an escape is refused' },
  { name: 'Authorization', run: authorizationTest, success: 'the header arrives', failure: 'the header is dropped' },
  { name: 'PUT', run: putTest, success: 'transactions get through', failure: 'the method is refused' },
  {
    name: 'Size',
    run: bodyTest,
    success: 'the size of a full transaction is accepted',
    failure: 'a full transaction is refused',
  },
]

/** What the proxy in front of an endpoint was found to do; empty where no homeserver answered through it. */
export function proxyTestsOf(endpoint: SeenEndpoint): ProxyTest[] {
  if (!endpoint.exchanges.escapedLetter) return []
  return TESTS.map(({ name, run, success, failure }) => {
    const status = run(endpoint)
    const details = { ok: success, failed: failure, unknown: `could not tell whether ${success}` }
    return { name, status, detail: details[status] }
  })
}
