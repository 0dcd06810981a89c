// What this computer has seen of a server, in checks, sweeps and the watch.
import { printable } from '../basics/text.ts'
import { INBOUND_CAPABILITIES, isAtLeast, type Capabilities, type CheckResult, type Depth } from '../check/result.ts'
import { hasTrait, isOneOf, type StoredCode } from '../findings/codes.ts'
import { asClause, blameAdmin, type Finding } from '../findings/finding.ts'
import { briefFinding } from '../findings/rule.ts'
import type { BriefAttempt } from '../history/assessment.ts'
import { newestOf } from './facts.ts'
import { isError, type KnownFault, type LatestResult } from './result.ts'

type InboundCapability = (typeof INBOUND_CAPABILITIES)[number]

/** How a server was tested. `resolver` and `origin` are those of a check that had its own. */
interface ProbeScope {
  depth: Depth
  resolver: string | null
  origin: string | null
}

/** Its scope is the least that a later test needs, to show that it is over. */
export interface InboundFault extends KnownFault, ProbeScope {
  breaks: InboundCapability[]
  stopsMessages: boolean
}

export interface InboundResult extends ProbeScope, Pick<KnownFault, 'source' | 'at'> {
  /** False if it failed so early that it saw nothing of the routes or the keys. */
  answers: boolean
  capabilities: Partial<Capabilities>
  faults: InboundFault[]
}

/** The least depth that is sure to find a fault. docs/check.md has the depths. */
function depthThatFinds({ code, severity }: Pick<Finding, 'code' | 'severity'>, acceptsMessages: boolean): Depth {
  if (isOneOf(code, 'proxy.body-limit', 'proxy.filters-content')) return 'thorough'
  if (code === 'federation.allow-list') return 'check'
  if (severity !== 'error' || acceptsMessages || code === 'well-known.inconsistent') return 'deep'
  return failsAtOnce(code) ? 'quick' : 'deep'
}

const failsAtOnce = (code: StoredCode) =>
  hasTrait(code, 'before-http') ||
  hasTrait(code, 'no-connection') ||
  isOneOf(code, 'delegation.missing', 'keys.wrong-server-name', 'proxy.blocks-put') ||
  isOneOf(code, 'http.not-matrix', 'http.client-only', 'http.bad-gateway', 'http.challenge', 'http.slow') ||
  isOneOf(code, 'http.rate-limited', 'federation.disabled')

const lesserOf = (a: Depth, b: Depth) => (isAtLeast(a, b) ? b : a)

function resultOfCheck(check: CheckResult): InboundResult {
  const { server, capabilities, depth, finishedAt: at, resolver = null, origin = null } = check
  const problems = check.findings.filter(({ severity }) => severity !== 'info')
  const acceptsMessages = capabilities.messages === 'ok'
  const broken = INBOUND_CAPABILITIES.filter((name) => capabilities[name] === 'broken')
  const faults = problems.map((finding, index): InboundFault => {
    const needed = depthThatFinds(finding, acceptsMessages)
    const isRoot = index === 0
    return {
      ...finding,
      source: 'check',
      at,
      summary: isRoot && isError(finding) ? check.summary : describeFault(server, finding),
      peers: [],
      depth: lesserOf(needed, depth),
      resolver,
      origin: hasTrait(finding.code, 'depends-on-sender') ? origin : null,
      breaks: isRoot ? broken : [],
      stopsMessages: isError(finding) && (needed === 'quick' || (!acceptsMessages && finding.stage !== 'keys')),
    }
  })
  const answers = !faults.some((fault) => fault.depth === 'quick')
  return { source: 'check', at, depth, resolver, origin, answers, capabilities, faults }
}

function describeFault(server: string, finding: Finding): string {
  return `${printable(server)} has ${isError(finding) ? 'a fault' : 'a warning'}: ${asClause(finding.title)}.`
}

function resultOfAttempt({
  server,
  by,
  finishedAt: at,
  outcome,
  cause,
  detail,
  assessment,
}: BriefAttempt): InboundResult {
  const scope = { source: by, at, depth: assessment ? 'deep' : 'quick', resolver: null, origin: null } as const
  const isReachable = outcome === 'reachable'
  const failures = cause === null ? [] : [{ code: cause, severity: 'error', message: detail } as const]
  const faults = (isReachable ? (assessment?.problems ?? []) : failures).map((problem): InboundFault => {
    const finding = briefFinding(problem, blameAdmin(server))
    const [name, reason] = [printable(server), asClause(finding.title)]
    const impairment = isError(finding) && `${name} accepts messages, but is impaired: ${reason}.`
    const isCutOff =
      hasTrait(cause, 'before-http') || hasTrait(cause, 'no-connection') || cause === 'federation.disabled'
    return {
      ...finding,
      ...scope,
      summary: isReachable
        ? impairment || describeFault(server, finding)
        : `${name} failed when it was last tried: ${reason}.`,
      peers: [],
      depth: lesserOf(depthThatFinds(problem, isReachable), scope.depth),
      breaks: isReachable ? [] : isCutOff ? [...INBOUND_CAPABILITIES] : ['messages'],
      stopsMessages: !isReachable,
    }
  })
  const capabilities = { messages: isReachable ? 'ok' : 'broken' } as const
  return { ...scope, answers: isReachable, capabilities, faults }
}

/** An attempt that was deferred, or that failed on this computer, says nothing about the server. */
export const isConclusive = ({ outcome }: BriefAttempt) => outcome !== 'deferred' && outcome !== 'not-tried'

/** Oldest first. A check's own attempt is left out, since its report says more. */
export function inboundResults(
  checks: readonly CheckResult[],
  attempts: readonly BriefAttempt[] = [],
): InboundResult[] {
  return [
    ...checks.filter(({ conclusive }) => conclusive).map(resultOfCheck),
    ...attempts.filter((attempt) => attempt.by !== 'check' && isConclusive(attempt)).map(resultOfAttempt),
  ].sort((a, b) => a.at - b.at)
}

/** Whether a later result looked where the fault was, and so replaces it. */
function covers(later: InboundResult, fault: InboundFault): boolean {
  if (!isAtLeast(later.depth, fault.depth)) return false
  // This computer's usual resolver may lead to another address than the one that other servers use.
  if (fault.resolver !== null && later.resolver === null) return false
  if (fault.origin !== null && later.origin !== fault.origin) return false
  if (later.faults.some(({ code }) => code === fault.code)) return true
  // A sweep or the watch may name only the symptom of what a check has found.
  if (!later.answers) return fault.stopsMessages && fault.depth === 'quick' && isAtLeastAsExact(later, fault)
  return fault.depth === 'quick' || fault.breaks.every((name) => later.capabilities[name] !== 'unknown')
}

const isAtLeastAsExact = (later: InboundResult, fault: InboundFault) =>
  later.source === 'check' || fault.source !== 'check'

/** The faults that no later result covers. `results` are oldest first. */
export function inboundFaults(results: readonly InboundResult[]): InboundFault[] {
  return results.flatMap(({ faults }, index) =>
    faults.filter((fault) => !results.slice(index + 1).some((later) => covers(later, fault))),
  )
}

/** The newest evidence on each capability. A pass says nothing once an error has been found after it. */
export function inboundCapabilities(results: readonly InboundResult[], faults: readonly InboundFault[]) {
  function latestOf(name: InboundCapability): LatestResult | null {
    const fault = newestOf(faults.filter(({ breaks }) => breaks.includes(name)))
    if (fault) return { status: 'broken', source: fault.source, at: fault.at }
    const result = results.findLast(({ capabilities }) => (capabilities[name] ?? 'unknown') !== 'unknown')
    if (!result || faults.some((one) => isError(one) && one.at > result.at)) return null
    const { source, at } = result
    if (result.capabilities[name] === 'ok') return { status: 'ok', source, at }
    return faults.some((one) => one.at === at) && result === results.at(-1) ? { status: 'broken', source, at } : null
  }
  const entries = INBOUND_CAPABILITIES.map((name) => [name, latestOf(name)])
  return Object.fromEntries(entries) as Record<InboundCapability, LatestResult | null>
}
