import type { ProxyTest } from '../../shared/check/report.ts'
import { hasDressedRefusal, responseOf, type Question, type SeenEndpoint } from '../probe/check/observations.ts'
import { softwareOf, textMember } from '../probe/responses.ts'
import { httpFaultOf } from './http-fault.ts'
import { proxyOf } from './proxies.ts'

type Status = ProxyTest['status']

const statusOf = ({ asked }: SeenEndpoint, question: Question) => responseOf(asked[question])?.status

/** Whether a homeserver's refusal came back, which is what an unsigned request should get. */
function isRefused({ asked }: SeenEndpoint, question: Question): boolean {
  const response = responseOf(asked[question])
  return response?.json !== undefined && (response.status === 401 || response.status === 403)
}

/** A catch-all page, or a version that the proxy makes up and that lacks the CORS header of the homeserver's answers. */
function isProxysOwn({ asked }: SeenEndpoint, question: Question): boolean {
  const hasCors = (asking: Question) => responseOf(asked[asking])?.headers['access-control-allow-origin'] !== undefined
  return responseOf(asked[question])?.json === undefined || (hasCors('plainEvent') && !hasCors(question))
}

export function pathTest(endpoint: SeenEndpoint): Status {
  // A decoded slash splits the event ID, and the homeserver knows no such route.
  const slash = responseOf(endpoint.asked.escapedSlash)
  if (isRefused(endpoint, 'plainEvent') && textMember(slash?.json, 'errcode') === 'M_UNRECOGNIZED') return 'failed'
  const signed = statusOf(endpoint, 'signedEscapes')
  if (signed === 200 || signed === 401) return signed === 200 ? 'ok' : 'failed'

  const letter = statusOf(endpoint, 'escapedLetter')
  if (letter !== 200) return letter === 404 || letter === 400 ? 'ok' : 'unknown'
  if (isProxysOwn(endpoint, 'escapedLetter')) return 'unknown'
  // Decoding a letter is harmless in itself. These two then decode the escapes in Matrix IDs as well.
  const proxy = proxyOf(endpoint)
  return proxy === 'nginx' || proxy === 'Apache' ? 'failed' : 'unknown'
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
  if (!isRefused(endpoint, 'plainEvent')) return 'unknown'
  if (rejectedEscapes(endpoint).length > 0) return 'failed'
  return responseOf(endpoint.asked.escapedHash)?.json === undefined ? 'unknown' : 'ok'
}

export function authorizationTest(endpoint: SeenEndpoint): Status {
  const { asked } = endpoint
  if (statusOf(endpoint, 'signedSend') === 200 || hasDressedRefusal(asked)) return 'ok'
  const cause = httpFaultOf(endpoint)?.cause
  if (cause === 'proxy.strips-authorization') return 'failed'
  // The header rides on a PUT, so both answers would be the proxy's own.
  if (cause === 'proxy.blocks-put' || cause === 'http.challenge') return 'unknown'
  const [without, malformed, version] = [asked.send, asked.malformedAuthorization, asked.version].map(responseOf)
  if (!without || malformed?.json === undefined || !isRefused(endpoint, 'send')) return 'unknown'
  if (malformed.status !== without.status || !malformed.body.equals(without.body)) return 'ok'

  // Only these are known to answer a malformed header differently from none. Tuwunel, for one, does not.
  const software = (version && softwareOf(version)?.name) ?? ''
  const tellsApart =
    /^(synapse|dendrite)$/i.test(software) || textMember(without.json, 'error') === 'Missing Authorization headers'
  return tellsApart ? 'failed' : 'unknown'
}

function putTest(endpoint: SeenEndpoint): Status {
  if (httpFaultOf(endpoint)?.cause === 'proxy.blocks-put') return 'failed'
  return responseOf(endpoint.asked.send)?.json !== undefined || hasDressedRefusal(endpoint.asked) ? 'ok' : 'unknown'
}

export function bodyTest(endpoint: SeenEndpoint): Status {
  const status = statusOf(endpoint, 'largeBody')
  if (status === 413) return 'failed'
  return status === 100 || (status !== undefined && status === statusOf(endpoint, 'send')) ? 'ok' : 'unknown'
}

const TESTS = [
  { name: 'Paths', run: pathTest, claim: 'they arrive unchanged', failure: 'they are decoded on the way' },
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
