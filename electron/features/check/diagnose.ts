import { groupsOf } from '../../../shared/basics/groups.ts'
import { CODES, type Code } from '../../../shared/findings/codes.ts'
import { blameAdmin, bySeverity, type Finding } from '../../../shared/findings/finding.ts'
import { findingOf, runRules } from '../../../shared/findings/rule.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import type { SeenDestination, SeenEndpoint } from '../../core/probe/observations.ts'
import type { ProbeName } from '../../core/probe/probe-requests.ts'
import { isIpv6, selectAddresses, type AddressSelection } from './analysis/address-selection.ts'
import { httpFaultOf } from './analysis/http-fault.ts'
import { proxyOf } from './analysis/proxy-detection.ts'
import { addressOf, BACKOFF_DELAY } from './evidence.ts'
import { withDelegationFix } from './fixes/delegation.ts'
import {
  NO_IMPACT,
  STOPS_ALL,
  type CheckFacts,
  type EndpointRule,
  type FoundAtEndpoint,
  type FoundAtServer,
  type Impact,
  type WholeServerFacts,
} from './rule.ts'
import { ENDPOINT_RULES, SERVER_RULES } from './rules/index.ts'

export interface Diagnosis {
  /** Root cause first. */
  found: DiagnosedFinding[]
  isConclusive: boolean
  /** Includes the impacts of findings that a sole cause has hidden. */
  impacts: Impact[]
  selection: AddressSelection
  /** Why a homeserver fails at this address, or null if it does not. */
  problemAt: (endpoint: SeenEndpoint) => string | null
}

export interface DiagnosedFinding {
  finding: Finding
  /** The addresses, with their ports, where it was found. Empty if it is about the whole server. */
  addresses: string[]
  response: HttpResponse | null
  failedRoutes: ProbeName[]
}

/** What one rule found at one address. */
interface EndpointMatch {
  rule: EndpointRule
  found: FoundAtEndpoint
  endpoint: SeenEndpoint
  impact: Impact
}

/** What one rule found, for the server as a whole. */
interface ServerMatch {
  code: Code
  found: FoundAtServer
  impact: Impact
}

/** Runs the endpoint rules at each address, then the server rules, and puts the root cause first. */
export function diagnose(seen: CheckFacts): Diagnosis {
  const { matches, problemAt, selection } = runEndpointRules(seen.destination, seen)
  const workingAlternatives = seen.alternatives
    .filter((other) => other.isDelegated && runEndpointRules(other, seen).selection.federates)
    .map(({ name }) => name.name)
  const all = runServerRules(matches, { ...seen, selection, workingAlternatives })

  const soleCause = all.find(({ found }) => found.isSoleCause)
  const isUnrelated = ({ code, found }: ServerMatch) => found.severity === 'info' && code !== 'well-known.absent'
  const found = all
    .filter((match) => !soleCause || match === soleCause || isUnrelated(match))
    .sort(rootCauseFirst)
    .filter(({ code }, index, sorted) => sorted.findIndex((match) => match.code === code) === index)
    .map((match) => diagnosedFinding(match, seen))
  const isConclusive = !soleCause?.found.isInconclusive
  const impacts = soleCause && !isConclusive ? [soleCause.impact] : all.map(({ impact }) => impact)
  return { found, isConclusive, impacts, selection, problemAt }
}

function runEndpointRules({ endpoints }: SeenDestination, seen: CheckFacts) {
  const matches: EndpointMatch[] = []
  for (const endpoint of endpoints) {
    for (const { rule, found } of runRules(ENDPOINT_RULES, { endpoint, seen }))
      matches.push({ rule, found, endpoint, impact: found.impact ?? NO_IMPACT })
  }
  const problemAt = (endpoint: SeenEndpoint) =>
    endpoint.failure?.detail ??
    matches.find((match) => match.endpoint === endpoint && match.impact.isFatal)?.found.message ??
    null
  return { matches, problemAt, selection: selectAddresses(endpoints, (endpoint) => problemAt(endpoint) === null) }
}

/** The result includes one combined match for each endpoint rule that matched. */
function runServerRules(endpointMatches: EndpointMatch[], seen: WholeServerFacts): ServerMatch[] {
  const combined = groupsOf(endpointMatches, ({ rule }) => rule).map(([rule, matches]) => ({
    rule,
    found: combineAddresses(matches, seen),
  }))
  return [...runRules(SERVER_RULES, seen), ...combined].map((match) => {
    const { code } = match.rule
    const found = withDelegationFix(code, match.found, seen)
    return { code, found, impact: found.impact ?? (found.severity === 'error' ? STOPS_ALL : NO_IMPACT) }
  })
}

/** Combines one rule's matches. A fault has its impact only if a homeserver cannot use another address instead. */
function combineAddresses(matches: [EndpointMatch, ...EndpointMatch[]], seen: WholeServerFacts): FoundAtServer {
  const { federates, chosen, used } = seen.selection
  const atChosen = matches.filter(({ endpoint }) => chosen.includes(endpoint))
  const { found, endpoint, impact } = atChosen[0] ?? matches[0]
  const combined = {
    ...withWorkingSibling(found, endpoint, seen),
    endpoints: matches.map((match) => match.endpoint),
    isUnused: !matches.some((match) => used.includes(match.endpoint)),
  }
  if (impact.isFatal && !federates && atChosen.length > 0)
    return { delay: BACKOFF_DELAY, ...combined, severity: 'error', impact }
  const isUnavoidable = !impact.isFatal && atChosen.length === chosen.length
  return { ...combined, severity: 'warning', impact: isUnavoidable ? impact : NO_IMPACT }
}

/** Says so if another address of the same host works. The usual cause is a site that does not listen on IPv6. */
function withWorkingSibling(
  found: FoundAtEndpoint,
  endpoint: SeenEndpoint,
  { selection }: WholeServerFacts,
): FoundAtEndpoint {
  const sibling = selection.working.find(({ target, port }) => target === endpoint.target && port === endpoint.port)
  if (!sibling || selection.working.includes(endpoint)) return found
  const message = `${found.message} This happens at ${addressOf(endpoint)} only: ${addressOf(sibling)} works.`
  const isOtherSite = endpoint.keys === null && isIpv6(endpoint) !== isIpv6(sibling)
  if (!isOtherSite || httpFaultOf(endpoint)?.cause === 'http.bad-gateway') return { ...found, message }
  const [family, record, wildcard] = isIpv6(endpoint) ? ['IPv6', 'AAAA', '[::]:'] : ['IPv4', 'A', '']
  const how = proxyOf(sibling) === 'nginx' ? ` (in nginx, "listen ${wildcard}${endpoint.port} ssl")` : ''
  const advice = `Make the homeserver's site listen on ${family} too${how}. If ${endpoint.address} is not your machine, delete that ${record} record.`
  return { ...found, message, advice, snippets: [] }
}

const CATALOGUE_ORDER = Object.keys(CODES)

function rootCauseFirst(a: ServerMatch, b: ServerMatch): number {
  const rank = ({ found, impact }: ServerMatch) => (found.isUnused ? 2 : 0) + (impact.stopsTransactions ? 0 : 1)
  return (
    bySeverity(a.found, b.found) ||
    rank(a) - rank(b) ||
    CATALOGUE_ORDER.indexOf(a.code) - CATALOGUE_ORDER.indexOf(b.code)
  )
}

function diagnosedFinding({ code, found }: ServerMatch, { server }: CheckFacts): DiagnosedFinding {
  const { blame = blameAdmin(server.name), endpoints = [], response = null, failedRoutes = [] } = found
  return { finding: findingOf(code, { ...found, blame }), addresses: endpoints.map(addressOf), response, failedRoutes }
}
