import type { Finding, Severity } from '../../shared/check/report.ts'
import type { Response } from '../net/http.ts'
import type { Destination, SeenEndpoint } from '../probe/observations.ts'
import { addressOf, BACKOFF_DELAY } from './evidence.ts'
import { HARMLESS, STOPS_ALL, type Harm } from './harm.ts'
import { prospectsAt, type Prospects } from './prospects.ts'
import { proxyOf } from './proxies.ts'
import type { Case, Described, EndpointRule, Explanation, Judged, Judgement, Rule } from './rule.ts'
import { pointedElsewhere } from './rules/broken-delegation.ts'
import { RULES } from './rules/index.ts'
import { httpFaultOf } from './signs.ts'

export interface Diagnosed {
  finding: Finding
  /** The addresses and ports where it was found. Empty where it is about the whole server. */
  places: string[]
  response: Response | null
}

export interface Diagnosis {
  /** Root cause first. */
  found: Diagnosed[]
  isConclusive: boolean
  /** Those of findings that were folded into another too. */
  harms: Harm[]
  prospects: Prospects
  /** Why a homeserver that picks an address fails there, if it does. */
  problemAt: (endpoint: SeenEndpoint) => string | null
}

/** What one rule found at one address. */
type Fault = Explanation & { rule: EndpointRule; endpoint: SeenEndpoint; harm: Harm }

export const SEVERITY_ORDER: readonly Severity[] = ['error', 'warning', 'info']
const ENDPOINT_RULES = RULES.filter((rule): rule is EndpointRule => 'harm' in rule)

function survey({ endpoints }: Destination, seen: Case) {
  const faults: Fault[] = []
  for (const endpoint of endpoints) {
    for (const rule of ENDPOINT_RULES) {
      const explanation = rule.find(endpoint, seen)
      if (explanation) faults.push({ harm: rule.harm, ...explanation, rule, endpoint })
    }
  }
  const problemAt = (endpoint: SeenEndpoint) =>
    endpoint.failure?.detail ??
    faults.find((fault) => fault.endpoint === endpoint && fault.harm.isFatal)?.message ??
    null
  return { faults, problemAt, prospects: prospectsAt(endpoints, (endpoint) => problemAt(endpoint) === null) }
}

export function findingOf({ code, title, stage }: Described, severity: Severity, explanation: Explanation): Finding {
  const { message, evidence, advice, snippets = [], delay = null } = explanation
  const fix = [
    advice,
    ...snippets.map((snippet) => `${snippet.label}:\n${snippet.code}`),
    ...(delay ? [delay] : []),
  ].join('\n\n')
  return {
    code,
    severity,
    stage: explanation.stage ?? stage,
    title: explanation.title ?? title,
    message,
    evidence,
    fix,
    remedy: { advice, snippets, delay },
  }
}

/** A fault at one address of a host whose others work: most often a site that does not listen on IPv6. */
function atOneAddress(explanation: Explanation, endpoint: SeenEndpoint, { prospects }: Judged): Explanation {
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
function weigh(faults: Fault[], seen: Judged): Judgement | null {
  const { federates, chosen, used } = seen.prospects
  const inTheWay = faults.filter(({ endpoint }) => chosen.includes(endpoint))
  const [fault] = [...inTheWay, ...faults]
  if (!fault) return null
  const explanation = {
    ...atOneAddress(fault, fault.endpoint, seen),
    endpoints: faults.map(({ endpoint }) => endpoint),
    isUnused: !faults.some(({ endpoint }) => used.includes(endpoint)),
  }
  if (fault.harm.isFatal && !federates && inTheWay.length > 0)
    return { delay: BACKOFF_DELAY, ...explanation, severity: 'error', harm: fault.harm }
  const isEverywhere = !fault.harm.isFatal && inTheWay.length === chosen.length
  return { ...explanation, severity: 'warning', harm: isEverywhere ? fault.harm : HARMLESS }
}

function apply(rule: Rule, faults: Fault[], seen: Judged) {
  const own = faults.filter((fault) => fault.rule === rule)
  const found = 'harm' in rule ? own.length > 0 && weigh(own, seen) : rule.find(seen)
  if (!found) return null
  const judgement = pointedElsewhere(rule.code, found, seen)
  const harm = judgement.harm ?? (judgement.severity === 'error' ? STOPS_ALL : HARMLESS)
  return { rule, judgement, harm, places: (judgement.endpoints ?? []).map(addressOf) }
}

/** The findings about what an examination saw. */
export function diagnose(seen: Case): Diagnosis {
  const { faults, problemAt, prospects } = survey(seen.destination, seen)
  const working = seen.alternatives.filter((other) => other.isDelegated && survey(other, seen).prospects.federates)
  const judged: Judged = { ...seen, prospects, workingAlternatives: working.map(({ name }) => name.name) }
  const all = RULES.map((rule) => apply(rule, faults, judged)).filter((each) => each !== null)

  const sole = all.find(({ judgement }) => judgement.isSoleCause)
  const rank = ({ judgement: { severity, isUnused }, harm }: (typeof all)[number]) =>
    4 * SEVERITY_ORDER.indexOf(severity) + (isUnused ? 2 : 0) + (harm.stopsTransactions ? 0 : 1)
  const found = all
    .filter(
      (each) =>
        !sole || each === sole || (each.judgement.severity === 'info' && each.rule.code !== 'well-known.absent'),
    )
    .sort((a, b) => rank(a) - rank(b))
    .filter(({ rule }, index, sorted) => sorted.findIndex((each) => each.rule.code === rule.code) === index)
    .map(({ rule, judgement, places }) => ({
      finding: findingOf(rule, judgement.severity, judgement),
      places,
      response: judgement.response ?? null,
    }))
  const isConclusive = !sole?.judgement.isInconclusive
  const harms = sole && !isConclusive ? [sole.harm] : all.map(({ harm }) => harm)
  return { found, isConclusive, harms, prospects, problemAt }
}
