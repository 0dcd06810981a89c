import type { Finding, Severity } from '../../shared/check/report.ts'
import { isDeadEnd, type Destination, type SeenEndpoint } from '../probe/check/observations.ts'
import { isLocal } from '../net/failure.ts'
import { addressOf, BACKOFF_DELAY } from './evidence.ts'
import { httpFaultOf } from './http-fault.ts'
import type { Case, Described, EndpointRule, Explanation, Judged, Judgement, Prospects, Rule } from './rule.ts'
import { pointedElsewhere } from './rules/broken-delegation.ts'
import { RULES } from './rules/index.ts'

const SEVERITY_ORDER: readonly Severity[] = ['error', 'warning', 'info']
const BLOCKING_RULES = RULES.filter((rule): rule is EndpointRule => 'blocks' in rule && rule.blocks)

/** Why a homeserver that picks this address fails; null if it does not. */
export function problemAt(endpoint: SeenEndpoint, seen: Case): string | null {
  return (
    endpoint.failure?.detail ?? BLOCKING_RULES.map((rule) => rule.find(endpoint, seen)).find(Boolean)?.message ?? null
  )
}

/**
 * Synapse goes past an address that takes no connection, but stays with the first that does, however it then answers.
 * It tries the lowest SRV priority first, and IPv6 before IPv4. One private address makes it discard the whole host.
 * It races a host's addresses, but waits longer for a silent SRV target than a join lasts.
 */
export function prospectsAt({ endpoints }: Destination, seen: Case): Prospects {
  const tried = endpoints.filter(({ failure }) => !isLocal(failure?.cause ?? null))
  const discarded = tried.filter(({ failure }) => failure?.cause === 'address.private').map(({ target }) => target)
  const dead = tried.filter(
    ({ failure, target }) => discarded.includes(target) || (failure && isDeadEnd(failure.cause)),
  )
  const answering = tried.filter((endpoint) => !dead.includes(endpoint))
  const working = answering.filter((endpoint) => problemAt(endpoint, seen) === null)
  const isTriedAfter = (later: SeenEndpoint, earlier: SeenEndpoint) =>
    earlier.priority < later.priority ||
    (earlier.target === later.target && earlier.address.includes(':') && !later.address.includes(':'))
  const holdsUp = (silent: SeenEndpoint, later: SeenEndpoint) =>
    silent.failure?.cause === 'connect.timeout' &&
    (silent.isConnected ? isTriedAfter(later, silent) : silent.priority < later.priority)
  const reached = working.filter((endpoint) => !answering.some((other) => isTriedAfter(endpoint, other)))
  const stall = dead.find((silent) => reached.length > 0 && reached.every((later) => holdsUp(silent, later))) ?? null
  return {
    federates: reached.length > 0 && stall === null,
    stall,
    working,
    broken: answering.filter((endpoint) => !working.includes(endpoint)),
    dead,
  }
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
  const advice = `Make the homeserver's site listen on ${family} too (in nginx, "listen ${any}${endpoint.port} ssl"). If ${endpoint.address} is not your machine, delete that ${record} record.`
  return { ...explanation, message, advice, snippets: [] }
}

function apply(rule: Rule, seen: Judged): Judgement | null {
  if (!('blocks' in rule)) return rule.find(seen)
  const [explanation] = seen.destination.endpoints.flatMap((endpoint) => {
    const found = rule.find(endpoint, seen)
    return found ? atOneAddress(found, endpoint, seen) : []
  })
  if (!explanation) return null
  if (!rule.blocks || seen.prospects.federates) return { ...explanation, severity: 'warning' }
  return { delay: BACKOFF_DELAY, ...explanation, severity: 'error' }
}

/** The findings about what a check saw, root cause first. */
export function diagnose(seen: Case): Finding[] {
  const workingAlternatives = seen.alternatives.filter(
    (other) => other.isDelegated && prospectsAt(other, seen).federates,
  )
  const judged: Judged = {
    ...seen,
    prospects: prospectsAt(seen.destination, seen),
    workingAlternatives: workingAlternatives.map(({ name }) => name.name),
  }
  const found = RULES.flatMap((rule) => {
    const judgement = apply(rule, judged)
    return judgement ? { rule, judgement: pointedElsewhere(rule.code, judgement, judged) } : []
  })

  const sole = found.find(({ judgement }) => judgement.isSoleCause)
  return found
    .filter(
      (each) =>
        !sole || each === sole || (each.judgement.severity === 'info' && each.rule.code !== 'well-known.absent'),
    )
    .map(({ rule, judgement }) => findingOf(rule, judgement.severity, judgement))
    .sort((a, b) => SEVERITY_ORDER.indexOf(a.severity) - SEVERITY_ORDER.indexOf(b.severity))
}
