import { groupsOf } from '../../../shared/basics/groups.ts'
import { CODES, type Code } from '../../../shared/findings/codes.ts'
import { blameAdmin, bySeverity, type Finding } from '../../../shared/findings/finding.ts'
import { findingOf, runRules, type Match } from '../../../shared/findings/rule.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import type { SeenDestination, SeenEndpoint } from '../../core/probe/observations.ts'
import type { ProbeName } from '../../core/probe/probe-requests.ts'
import { selectAddresses, type AddressSelection } from './analysis/address-selection.ts'
import { httpFaultOf } from './analysis/http-fault.ts'
import { proxyOf } from './analysis/proxy-detection.ts'
import { addressOf, BACKOFF_DELAY } from './evidence.ts'
import { pointedElsewhere } from './fixes/delegation.ts'
import {
  HARMLESS,
  STOPS_ALL,
  type CheckFacts,
  type EndpointFacts,
  type FoundAtEndpoint,
  type FoundAtServer,
  type Impact,
  type WholeServerFacts,
} from './rule.ts'
import { ENDPOINT_RULES, SERVER_RULES } from './rules/index.ts'

export interface Diagnosed {
  finding: Finding
  /** The addresses and ports where it was found. Empty where it is about the whole server. */
  places: string[]
  response: HttpResponse | null
  failedRoutes: ProbeName[]
}

export interface Diagnosis {
  /** Root cause first. */
  found: Diagnosed[]
  isConclusive: boolean
  /** Those of findings that were folded into another too. */
  harms: Impact[]
  prospects: AddressSelection
  /** Why a homeserver that picks an address fails there, if it does. */
  problemAt: (endpoint: SeenEndpoint) => string | null
}

/** What one rule found at one address. */
type Located = Match<EndpointFacts, FoundAtEndpoint> & { endpoint: SeenEndpoint; harm: Impact }

const CATALOGUE_ORDER = Object.keys(CODES)

function survey({ endpoints }: SeenDestination, seen: CheckFacts) {
  const faults: Located[] = []
  for (const endpoint of endpoints) {
    for (const { rule, found } of runRules(ENDPOINT_RULES, { endpoint, seen }))
      faults.push({ rule, found, endpoint, harm: found.harm ?? HARMLESS })
  }
  const problemAt = (endpoint: SeenEndpoint) =>
    endpoint.failure?.detail ??
    faults.find((fault) => fault.endpoint === endpoint && fault.harm.isFatal)?.found.message ??
    null
  return { faults, problemAt, prospects: selectAddresses(endpoints, (endpoint) => problemAt(endpoint) === null) }
}

/** A fault at one address of a host whose others work: most often a site that does not listen on IPv6. */
function atOneAddress(
  explanation: FoundAtEndpoint,
  endpoint: SeenEndpoint,
  { prospects }: WholeServerFacts,
): FoundAtEndpoint {
  const sibling = prospects.working.find(({ target, port }) => target === endpoint.target && port === endpoint.port)
  if (!sibling || prospects.working.includes(endpoint)) return explanation
  const message = `${explanation.message} That is at ${addressOf(endpoint)} only: ${addressOf(sibling)} works.`
  const isOtherSite = endpoint.keys === null && endpoint.address.includes(':') !== sibling.address.includes(':')
  if (!isOtherSite || httpFaultOf(endpoint)?.cause === 'http.bad-gateway') return { ...explanation, message }
  const [family, record, any] = endpoint.address.includes(':') ? ['IPv6', 'AAAA', '[::]:'] : ['IPv4', 'A', '']
  const how = proxyOf(sibling) === 'nginx' ? ` (in nginx, "listen ${any}${endpoint.port} ssl")` : ''
  const advice = `Make the homeserver's site listen on ${family} too${how}. If ${endpoint.address} is not your machine, delete that ${record} record.`
  return { ...explanation, message, advice, snippets: [] }
}

/** A fault does its harm only where a homeserver has no way round it. */
function weigh(faults: [Located, ...Located[]], seen: WholeServerFacts): FoundAtServer {
  const { federates, chosen, used } = seen.prospects
  const inTheWay = faults.filter(({ endpoint }) => chosen.includes(endpoint))
  const fault = inTheWay[0] ?? faults[0]
  const explanation = {
    ...atOneAddress(fault.found, fault.endpoint, seen),
    endpoints: faults.map(({ endpoint }) => endpoint),
    isUnused: !faults.some(({ endpoint }) => used.includes(endpoint)),
  }
  if (fault.harm.isFatal && !federates && inTheWay.length > 0)
    return { delay: BACKOFF_DELAY, ...explanation, severity: 'error', harm: fault.harm }
  const isEverywhere = !fault.harm.isFatal && inTheWay.length === chosen.length
  return { ...explanation, severity: 'warning', harm: isEverywhere ? fault.harm : HARMLESS }
}

interface CodedJudgement {
  code: Code
  judgement: FoundAtServer
  harm: Impact
}

/** What all the rules found, with the faults of each rule about addresses weighed into one judgement. */
function judge(faults: Located[], seen: WholeServerFacts): CodedJudgement[] {
  const weighed = groupsOf(faults, ({ rule }) => rule).map(([rule, alike]) => ({ rule, found: weigh(alike, seen) }))
  return [...runRules(SERVER_RULES, seen), ...weighed].map(({ rule: { code }, found }) => {
    const judgement = pointedElsewhere(code, found, seen)
    return { code, judgement, harm: judgement.harm ?? (judgement.severity === 'error' ? STOPS_ALL : HARMLESS) }
  })
}

function rootCauseFirst(a: CodedJudgement, b: CodedJudgement): number {
  const rank = ({ judgement, harm }: CodedJudgement) => (judgement.isUnused ? 2 : 0) + (harm.stopsTransactions ? 0 : 1)
  return (
    bySeverity(a.judgement, b.judgement) ||
    rank(a) - rank(b) ||
    CATALOGUE_ORDER.indexOf(a.code) - CATALOGUE_ORDER.indexOf(b.code)
  )
}

function diagnosed({ code, judgement }: CodedJudgement, { server }: CheckFacts): Diagnosed {
  const { blame = blameAdmin(server.name), endpoints = [], response = null, failedRoutes = [] } = judgement
  return { finding: findingOf(code, { ...judgement, blame }), places: endpoints.map(addressOf), response, failedRoutes }
}

/** The findings about what an examination saw. */
export function diagnose(seen: CheckFacts): Diagnosis {
  const { faults, problemAt, prospects } = survey(seen.destination, seen)
  const working = seen.alternatives.filter((other) => other.isDelegated && survey(other, seen).prospects.federates)
  const all = judge(faults, { ...seen, prospects, workingAlternatives: working.map(({ name }) => name.name) })

  const sole = all.find(({ judgement }) => judgement.isSoleCause)
  const found = all
    .filter(
      (each) => !sole || each === sole || (each.judgement.severity === 'info' && each.code !== 'well-known.absent'),
    )
    .sort(rootCauseFirst)
    .filter(({ code }, index, sorted) => sorted.findIndex((each) => each.code === code) === index)
    .map((each) => diagnosed(each, seen))
  const isConclusive = !sole?.judgement.isInconclusive
  const harms = sole && !isConclusive ? [sole.harm] : all.map(({ harm }) => harm)
  return { found, isConclusive, harms, prospects, problemAt }
}
