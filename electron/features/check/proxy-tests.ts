import type { ProxyTest } from '../../../shared/check/report.ts'
import { errcodeOf, isRateLimit, isUnrecognised, softwareOf, textMember } from '../../core/probe/answers.ts'
import { hasErrorPagesReplaced, hasLostQuery, responseOf, statusOf, takesTransactions } from '../../core/probe/heard.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import { ESCAPES, type Question } from '../../core/probe/questions.ts'
import { proxyOf, type Proxy } from './proxies.ts'
import { httpFaultOf, isRefusedByHomeserver, read, type Sign } from './signs.ts'

type Status = ProxyTest['status']

/** A catch-all page, or a version that the proxy makes up and that lacks the CORS header of the homeserver's answers. */
function isProxysOwn({ asked }: SeenEndpoint, question: Question): boolean {
  const hasCors = (asking: Question) => responseOf(asked[asking])?.headers['access-control-allow-origin'] !== undefined
  return responseOf(asked[question])?.json === undefined || (hasCors('plainEvent') && !hasCors(question))
}

/** Synapse redirects this request to a folder, with the query as it arrived. Null where nothing echoed it. */
export function echoedQuery({ asked }: SeenEndpoint): string | null {
  const response = responseOf(asked.queryEcho)
  return response?.status === 302
    ? (/\/_matrix\/static\/\?a=(.*)/.exec(response.headers.location ?? '')?.[1] ?? null)
    : null
}

const altersQuery = (seen: SeenEndpoint) => (echoedQuery(seen) ?? ESCAPES) !== ESCAPES
const decodesLetter = (seen: SeenEndpoint) =>
  statusOf(seen, 'escapedLetter') === 200 && !isProxysOwn(seen, 'escapedLetter')
/** A decoded slash splits the event ID, and the homeserver knows no such route. */
const decodesSlash = (seen: SeenEndpoint) =>
  isRefusedByHomeserver(seen, 'plainEvent') && isUnrecognised(responseOf(seen.asked.escapedSlash))
const isBehind = (seen: SeenEndpoint, ...proxies: Proxy[]) => proxies.some((proxy) => proxy === proxyOf(seen))

/** `slash-at-least` may be `decoded` too: only the echo or a signed request tells lighttpd's two modes apart. */
type EscapesFate = 'intact' | 'decoded' | 'slash-only' | 'slash-at-least' | 'unknown'
export type PathFate = EscapesFate | 'query-dropped' | 'decoded-and-query-dropped'

// prettier-ignore
const ESCAPE_SIGNS: Sign<EscapesFate, [seen: SeenEndpoint]>[] = [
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
  if (!seen.asked.escapedLetter) return 'unknown'
  const escapes = read(ESCAPE_SIGNS, seen) ?? 'unknown'
  if (!hasLostQuery(seen)) return escapes
  return escapes === 'decoded' ? 'decoded-and-query-dropped' : 'query-dropped'
}

function pathTest(endpoint: SeenEndpoint): Status {
  const fate = pathFate(endpoint)
  if (fate === 'unknown') return 'unknown'
  return fate === 'intact' ? 'ok' : 'failed'
}

/** The questions with an escape in them that the proxy answered by itself. */
export function rejectedEscapes(endpoint: SeenEndpoint): Question[] {
  return (['escapedSlash', 'escapedHash'] as const).filter((question) => {
    const response = responseOf(endpoint.asked[question])
    if (!response || ![400, 403, 404].includes(response.status)) return false
    if (response.json === undefined) return true
    // A gateway's own refusal may be JSON too, but has no Matrix error code.
    return !textMember(response.json, 'errcode') && response.status !== statusOf(endpoint, 'plainEvent')
  })
}

export function escapesTest(endpoint: SeenEndpoint): Status {
  if (!isRefusedByHomeserver(endpoint, 'plainEvent')) return 'unknown'
  if (rejectedEscapes(endpoint).length > 0) return 'failed'
  return responseOf(endpoint.asked.escapedHash)?.json === undefined ? 'unknown' : 'ok'
}

export function authorizationTest(endpoint: SeenEndpoint): Status {
  const { asked } = endpoint
  if (statusOf(endpoint, 'signedSend') === 200 || hasErrorPagesReplaced(endpoint)) return 'ok'
  const cause = httpFaultOf(endpoint)?.cause
  if (cause === 'proxy.strips-authorization') return 'failed'
  // The header rides on a PUT, so both answers would be the proxy's own.
  if (!takesTransactions(endpoint)) return 'unknown'
  const [without, malformed, version] = [asked.send, asked.malformedAuthorization, asked.version].map(responseOf)
  if (!without || malformed?.json === undefined || !isRefusedByHomeserver(endpoint, 'send')) return 'unknown'
  if (malformed.status !== without.status || !malformed.body.equals(without.body)) return 'ok'

  // Only these are known to answer a malformed header differently from none. Tuwunel, for one, does not.
  const software = (version && softwareOf(version)?.name) ?? ''
  const tellsApart =
    /^(synapse|dendrite)$/i.test(software) || textMember(without.json, 'error') === 'Missing Authorization headers'
  return tellsApart ? 'failed' : 'unknown'
}

function putTest(endpoint: SeenEndpoint): Status {
  if (httpFaultOf(endpoint)?.cause === 'proxy.blocks-put') return 'failed'
  return responseOf(endpoint.asked.send)?.json !== undefined || hasErrorPagesReplaced(endpoint) ? 'ok' : 'unknown'
}

/** Whether something on the way refused a transaction that differs from the empty one only by its body. */
export function isRefusedForItsBody(endpoint: SeenEndpoint, question: Question): boolean {
  const answer = endpoint.asked[question]?.answer
  if (answer?.kind !== 'response') return answer?.kind === 'no-response' && answer.problem === 'closed'
  const isHomeservers =
    answer.status === statusOf(endpoint, 'send') || (errcodeOf(answer) !== '' && answer.status !== 413)
  return !isHomeservers && !isRateLimit(answer)
}

/** The first large request that was refused, if any. */
export function refusedSize(endpoint: SeenEndpoint): Question | undefined {
  if (statusOf(endpoint, 'largeBody') === 413) return 'largeBody'
  return (['upload', 'fullUpload'] as const).find((question) => isRefusedForItsBody(endpoint, question))
}

function bodyTest(endpoint: SeenEndpoint): Status {
  if (refusedSize(endpoint)) return 'failed'
  const status = statusOf(endpoint, endpoint.asked.upload ? 'fullUpload' : 'largeBody')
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
  if (!endpoint.asked.escapedLetter) return []
  return TESTS.map(({ name, run, claim, failure }) => {
    const status = run(endpoint)
    const details = { ok: claim, failed: failure, unknown: `could not tell whether ${claim}` }
    return { name, status, detail: details[status] }
  })
}
