// Picks out of an attempt's observations the failures that this computer's own network could have caused.
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { hasTrait, isOneOf, type Code, type StoredCode } from '../../../shared/findings/codes.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { parseHttpDate, type ParsedResponse } from '../../core/backoff/stated-wait.ts'
import { failure, isLocal, type ConnectionFailure } from '../../core/net/failure.ts'
import type { AnsweringEndpoint } from '../../core/net/network.ts'
import type { SeenWellKnown } from '../../core/probe/discovery/well-known.ts'
import { responseOf } from '../../core/probe/endpoint-responses.ts'
import type { Observations, SeenEndpoint } from '../../core/probe/observations.ts'
import { isUnavailable429 } from '../../core/probe/responses.ts'
import { pathTo, type NetworkPath } from './paths.ts'
import { isLocalCode, localProblem, type LocalProblem } from './problems.ts'

/** How a failure looks from here, whatever caused it. */
export type FailureSymptom =
  | 'timeout'
  | 'refused'
  | 'not-tls'
  | 'bad-certificate'
  | 'out-of-date'
  | 'no-such-name'
  | 'lookup-failed'
  | 'private-address'

/** One failed connection or lookup, before it is known whose fault it is. */
export interface UnconfirmedFailure {
  path: NetworkPath
  symptom: FailureSymptom
  failure: ConnectionFailure
  /** The name that was looked up. */
  name: string
  /** Null for a lookup. */
  endpoint: AnsweringEndpoint | null
  /** The address came from the resolver, and nothing there has shown that it is the server's. */
  isAddressUnverified: boolean
  /** How far the server's clock is ahead of this computer's, where it sent a date. */
  skewMs: number | null
  /** By this computer's clock. */
  seenAt: number
}

/** All that attribution needs to know about one attempt at a server. */
export interface AttemptFailures {
  host: string
  unconfirmed: readonly UnconfirmedFailure[]
  /** Set where the attempt ended in an error of this computer's own, such as "no route". */
  reported: LocalProblem | null
  /** The server has a hint or a retry schedule, so it has failed before. */
  isHinted?: boolean
  /** The server has sent `Retry-After` or the like. */
  hasStatedWait?: boolean
}

export const noFailures = (host: string): AttemptFailures => ({ host, unconfirmed: [], reported: null })

const SYMPTOMS: Partial<Record<Code, FailureSymptom>> = {
  'connect.timeout': 'timeout',
  'local.offline': 'timeout',
  'local.no-ipv6': 'timeout',
  'well-known.unreachable': 'timeout',
  'connect.refused': 'refused',
  'local.port-blocked': 'refused',
  'local.proxy': 'refused',
  'tls.not-tls': 'not-tls',
  'tls.handshake': 'not-tls',
  'tls.expired': 'out-of-date',
  'tls.not-yet-valid': 'out-of-date',
  'keys.expired': 'out-of-date',
  'dns.not-found': 'no-such-name',
  'dns.failure': 'lookup-failed',
  'srv.lookup-failed': 'lookup-failed',
  'local.dns': 'lookup-failed',
  'address.private': 'private-address',
}

/** Null for a failure that can only be the server's. */
export function symptomOf({ cause, ending, refusedCertificate }: ConnectionFailure): FailureSymptom | null {
  if (ending === 'wants-certificate') return null
  if (ending === 'hung-up') return 'refused'
  return SYMPTOMS[cause] ?? (refusedCertificate ? 'bad-certificate' : null)
}

const INSTANT: readonly FailureSymptom[] = ['refused', 'no-such-name', 'lookup-failed', 'not-tls', 'bad-certificate']

/** It takes no time, so an outage between two control probes can cause it. */
export const isInstant = ({ symptom }: UnconfirmedFailure) => INSTANT.includes(symptom)

/** RFC 6761: public DNS has none of these names, so a resolver that lacks them all is not at fault. */
export const isMissingTestName = ({ symptom, name, failure }: UnconfirmedFailure) =>
  symptom === 'no-such-name' && failure.ending !== 'search-page' && /\.(test|example|invalid)$/i.test(name)

/** How far the clock of the server that answered is ahead of `now`. */
export function clockSkewOf({ headers }: ParsedResponse, now: number): number | null {
  const date = parseHttpDate(headers.date)
  // A cache keeps the date of the answer that it repeats.
  return date === null ? null : date + (Number(headers.age) || 0) * SECOND_MS - now
}

/** A connection or a lookup. Its `failure` is missing where it worked. */
interface NetworkStep {
  failure: ConnectionFailure | null | undefined
  name: string
  endpoint?: AnsweringEndpoint
  skewMs?: number
}

function stepOfWellKnown(web: SeenWellKnown, host: string): NetworkStep {
  const failure = web.failure ?? (web.answer.kind === 'unreachable' ? web.answer.failure : null)
  const name = web.redirectedTo && URL.canParse(web.redirectedTo) ? new URL(web.redirectedTo).hostname : host
  if (isOneOf(failure?.cause, 'dns.not-found', 'dns.failure') || web.address === null) return { failure, name }
  const { address, port } = web.route ?? { address: web.address, port: 443 }
  return { failure, name, endpoint: { host: name, address, port, tlsName: name } }
}

function stepsOfEndpoint(seen: SeenEndpoint, hasExpiredKeys: boolean): NetworkStep[] {
  const { target: name, address, port, tlsName } = seen
  const endpoint = { host: name, address, port, tlsName }
  const exchanges = Object.values(seen.exchanges)
  const skews = exchanges.flatMap((exchange) => {
    const response = responseOf(exchange)
    return (response && clockSkewOf(response, exchange.finishedAt)) ?? []
  })
  const skewMs = skews.at(-1)
  const lost = exchanges.map(({ answer }) => answer).find(({ kind }) => kind !== 'response')

  const steps: NetworkStep[] = []
  if (seen.failure) steps.push({ failure: seen.failure, name, endpoint, skewMs })
  else if (lost?.kind === 'failed') steps.push({ failure: lost, name, endpoint, skewMs })
  else if (lost?.kind === 'no-response')
    steps.push({ failure: failure('connect.timeout', `${name} ${lost.detail}.`), name, endpoint })
  if (hasExpiredKeys) steps.push({ failure: failure('keys.expired', ''), name, endpoint, skewMs })
  return steps
}

/** Findings that a lost `.well-known` or SRV answer can cause, even where the homeserver was found. */
const DISCOVERY_CODES: readonly Code[] = [
  'well-known.absent',
  'well-known.inconsistent',
  'well-known.invalid',
  'well-known.redirect-loop',
  'well-known.unreachable',
  'dns.not-found',
  'dns.failure',
  'srv.deprecated',
  'srv.ignored',
  'srv.lookup-failed',
  'srv.target-is-alias',
  'srv.unavailable',
]
const isAboutDiscovery = (code: StoredCode) => hasTrait(code, 'no-connection') || isOneOf(code, ...DISCOVERY_CODES)

function stepsBehind(codes: readonly StoredCode[], { server, wellKnown, destination }: Observations): NetworkStep[] {
  const { endpoints, hosts, srv } = destination
  const isFound = endpoints.some(({ keys }) => keys?.serverName.toLowerCase() === server.name.toLowerCase())
  const web = isFound && !codes.some(isAboutDiscovery) ? [] : wellKnown
  return [
    ...endpoints.flatMap((seen) => stepsOfEndpoint(seen, codes.includes('keys.expired'))),
    ...hosts,
    ...web.map((each) => stepOfWellKnown(each, server.host)),
    ...(srv ? [srv] : []),
  ]
}

function unconfirmedBehind(codes: readonly StoredCode[], seen: Observations): UnconfirmedFailure[] {
  const verified = new Set([
    ...seen.wellKnown.filter(({ response }) => response).map(({ address }) => address),
    ...seen.destination.endpoints.filter(({ certificate }) => certificate).map(({ address }) => address),
  ])
  const notFromResolver = ['localhost', ...seen.fromHostsFile]
  const distinct = new Map<string, UnconfirmedFailure>()
  for (const { failure, name, endpoint = null, skewMs = null } of stepsBehind(codes, seen)) {
    const symptom = failure && symptomOf(failure)
    // An address that this computer could not try has a finding of its own.
    if (!failure || !symptom || (isLocal(failure.cause) && failure.cause !== 'local.offline')) continue
    distinct.set(`${symptom} ${name} ${endpoint?.address ?? ''} ${endpoint?.port ?? ''}`, {
      path: endpoint && symptom !== 'private-address' ? pathTo(endpoint) : 'resolver',
      symptom,
      failure,
      name,
      endpoint,
      isAddressUnverified:
        endpoint !== null &&
        endpoint.address !== name &&
        !notFromResolver.includes(name) &&
        !verified.has(endpoint.address),
      skewMs,
      seenAt: seen.finishedAt,
    })
  }
  return [...distinct.values()]
}

/** The failures of discovery that have one code, in the order of its steps. */
export function failuresWith(code: Code, { wellKnown, destination }: Observations): ConnectionFailure[] {
  const web = wellKnown.map(({ answer }) => (answer.kind === 'unreachable' ? answer.failure : null))
  const rest = [destination.srv, ...destination.hosts, ...destination.endpoints].map((seen) => seen?.failure)
  return [...web, ...rest].flatMap((failure) => (failure?.cause === code ? failure : []))
}

/** The failures behind an attempt's errors and warnings. `findings` has the root cause first. */
export function failuresBehind(findings: readonly Finding[], seen: Observations): AttemptFailures {
  const codes = findings.filter(({ severity }) => severity !== 'info').map(({ code }) => code)
  const [root] = findings
  if (!root || codes.length === 0) return noFailures(seen.server.host)
  const reported =
    root.severity === 'error' && isLocalCode(root.code)
      ? localProblem(root.code, failuresWith(root.code, seen)[0]?.detail ?? '')
      : null
  // The server's own proxy has answered with an error, so this computer reaches it. A port that refuses there has stopped with the homeserver.
  const answers = [
    ...seen.wellKnown.map(({ response }) => response),
    ...seen.destination.endpoints.flatMap(({ certificate, exchanges }) =>
      certificate ? Object.values(exchanges).map(responseOf) : [],
    ),
  ]
  const hasProxyError = answers.some((response) => response && (response.status >= 500 || isUnavailable429(response)))
  const isExplained = ({ symptom }: UnconfirmedFailure) => hasProxyError && symptom === 'refused'
  return {
    host: seen.server.host,
    unconfirmed: unconfirmedBehind(codes, seen).filter((one) => !isExplained(one)),
    reported,
  }
}
