import { excerpt } from '../../../shared/basics/text.ts'
import { formatDuration, formatInstant } from '../../../shared/basics/time.ts'
import {
  INBOUND_CAPABILITIES,
  isAtLeast,
  UNTESTED,
  verdictOf,
  type Capabilities,
  type Capability,
  type CapabilityStatus,
  type CheckChanges,
  type CheckedDiscovery,
  type CheckedEndpoint,
  type CheckResult,
} from '../../../shared/check/result.ts'
import { summariseCheck } from '../../../shared/check/summary.ts'
import { blame, type Finding } from '../../../shared/findings/finding.ts'
import { findingOf } from '../../../shared/findings/rule.ts'
import { isLocal } from '../../core/net/failure.ts'
import { describeWellKnown } from '../../core/probe/discovery/well-known.ts'
import { acceptsTransactions, identifiedSoftware, responseOf, softwareAt } from '../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import { isAllowListTestWithheld } from '../../core/probe/probe-requests.ts'
import { publishedServerName } from '../../core/probe/server-keys.ts'
import { whyWithheld } from '../../core/probe/software.ts'
import { proxyOf } from './analysis/proxy-detection.ts'
import { proxyTestsOf } from './analysis/proxy-tests.ts'
import { routesAt } from './analysis/routes.ts'
import { diagnose, type Diagnosis } from './diagnose.ts'
import type { CheckFacts } from './rule.ts'
import { stepAtName, stepsWithFindings } from './steps.ts'

export function checkResultOf(seen: CheckFacts, startedAt: number, diagnosis = diagnose(seen)): CheckResult {
  const findings = diagnosis.found.map(({ finding }) => finding)
  const capabilities = capabilitiesOf(diagnosis)
  const [server, conclusive] = [seen.server.name, diagnosis.isConclusive]
  const endpoints = seen.destination.endpoints.map((endpoint) =>
    describeEndpoint(endpoint, diagnosis.problemAt(endpoint), conclusive),
  )
  return {
    server,
    verdict: verdictOf(findings),
    conclusive,
    summary: summariseCheck({ server, findings, capabilities, conclusive }),
    capabilities,
    depth: seen.depth,
    findings,
    failedRoutes: diagnosis.found.flatMap(({ finding: { code }, failedRoutes }) =>
      failedRoutes.map((route) => ({ route, code })),
    ),
    endpoints,
    discovery: describeDiscovery(seen),
    software: endpoints.find(({ software }) => software)?.software ?? null,
    steps: [...stepAtName(seen, diagnosis), ...stepsWithFindings(seen, diagnosis)],
    notes: notesOn(seen),
    changes: null,
    heldUntil: null,
    startedAt,
    finishedAt: seen.finishedAt,
  }
}

function describeEndpoint(endpoint: SeenEndpoint, problem: string | null, isConclusive: boolean): CheckedEndpoint {
  const { address, port, host, tlsName, via, tls, keys, failure } = endpoint
  const isUntried = isLocal(failure?.cause ?? null) || !isConclusive
  const failed = isUntried ? 'unknown' : 'failed'
  const status = problem === null ? 'ok' : failed
  const software = softwareAt(endpoint)
  return {
    address,
    port,
    host,
    tlsName,
    via,
    status,
    problem,
    tls,
    keys,
    software,
    proxy: proxyOf(endpoint),
    proxyTests: proxyTestsOf(endpoint),
  }
}

function describeDiscovery({ wellKnown, destination: { srv, hosts }, finishedAt }: CheckFacts): CheckedDiscovery {
  const first = wellKnown[0]?.answer
  return {
    wellKnown: wellKnown.map(({ address, answer }) => ({
      address,
      delegatesTo: answer.kind === 'delegated' ? answer.to.name : null,
      detail: describeWellKnown(answer),
    })),
    wellKnownExpiresAt: first?.kind === 'delegated' ? finishedAt + first.lifetimeMs : null,
    srv: srv && {
      name: srv.name,
      records: srv.records.map(({ name, port, priority, weight }) => ({ target: name, port, priority, weight })),
      problem: srv.failure?.detail ?? null,
    },
    hosts: hosts.map(({ failure, ...host }) => ({ ...host, problem: failure?.detail ?? null })),
  }
}

function notesOn({ server, depth, destination, privateAddresses, fromHostsFile }: CheckFacts): string[] {
  const notes = []
  const spelling = destination.endpoints
    .map(({ exchanges }) => publishedServerName(server.name, responseOf(exchanges.keys)))
    .find((name) => name !== server.name)
  if (spelling) notes.push(`The server spells its name ${spelling}. Matrix IDs work only with those capitals.`)
  const bySystem = destination.endpoints.find(({ isTrustedBySystemAlone }) => isTrustedBySystemAlone)?.certificate
  if (bySystem)
    notes.push(
      `The certificate, from "${bySystem.issuer}", is trusted only by this computer's own trust store. Other servers may refuse it. A device on this network may also be intercepting TLS.`,
    )
  const untested = isAtLeast(depth, 'check') && destination.endpoints.find(isAllowListTestWithheld)
  if (untested)
    notes.push(`Whether the server has an allow-list was not tested: ${whyWithheld(identifiedSoftware(untested))}.`)
  if (fromHostsFile.length > 0)
    notes.push(
      `This computer's hosts file gives the address of ${fromHostsFile.join(' and ')}. Other servers use DNS instead. Choose a resolver to see what they see.`,
    )
  if (privateAddresses.length > 0)
    notes.push(
      `This computer sees a private address (${excerpt(privateAddresses.join(', '), 80)}). Other servers may see another address, or none.`,
    )
  return notes
}

/** What one endpoint's answers show by themselves. */
function capabilityAt(endpoint: SeenEndpoint, capability: Capability): CapabilityStatus {
  if (capability === 'messages') return acceptsTransactions(endpoint) ? 'ok' : 'unknown'
  const required = routesAt(endpoint).filter((route) => route.capability === capability && route.isRequired)
  if (required.some(({ state }) => state === 'missing' || state === 'down')) return 'broken'
  return required.every(({ state }) => state === 'reached') ? 'ok' : 'unknown'
}

/** A capability is `ok` only if its routes answered at every address that a homeserver may pick. */
function capabilitiesOf({ impacts, selection: { chosen } }: Diagnosis): Capabilities {
  function statusOf(capability: Capability): CapabilityStatus {
    if (impacts.some(({ breaks }) => breaks.includes(capability))) return 'broken'
    if (impacts.some(({ mayBreak }) => mayBreak.includes(capability))) return 'unknown'
    const [status = 'unknown', ...others] = new Set(chosen.map((endpoint) => capabilityAt(endpoint, capability)))
    return others.length === 0 ? status : 'unknown'
  }
  return {
    ...UNTESTED,
    ...Object.fromEntries(INBOUND_CAPABILITIES.map((capability) => [capability, statusOf(capability)])),
  }
}

const list = (values: string[]) => [...new Set(values)].sort().join(', ')

/** By subject. A subject that the check could not see is empty, and does not count as a change. */
function comparableFacts({
  discovery: { wellKnown, srv, hosts },
  endpoints,
  software,
}: CheckResult): Record<string, string> {
  const leaves = endpoints.flatMap(({ tls }) => tls?.chain[0] ?? [])
  return {
    Delegation: list(wellKnown.map(({ delegatesTo }) => delegatesTo ?? 'None')),
    'SRV records':
      srv && !srv.problem
        ? list(srv.records.map(({ target, port, priority, weight }) => `${priority} ${weight} ${port} ${target}`)) ||
          'None'
        : '',
    Addresses: hosts.length > 0 ? list(hosts.flatMap(({ addresses }) => addresses)) || 'None' : '',
    Certificate: list(
      leaves.map(
        ({ subject, issuer, notAfter, sha256 }) =>
          `${subject} from ${issuer} until ${formatInstant(notAfter).slice(0, 10)} (${sha256.slice(0, 8)})`,
      ),
    ),
    Keys: list(endpoints.flatMap(({ keys }) => keys?.keys ?? []).map(({ id, key }) => `${id} ${key}`)),
    Software: software ? `${software.name} ${software.version}` : '',
  }
}

const problemsIn = ({ findings }: CheckResult) => findings.filter(({ severity }) => severity !== 'info')

/** Codes are compared, because another release may have given the same fault another title. */
function changeOfProblems(earlier: CheckResult, later: CheckResult): CheckChanges['items'] {
  const codesOf = (result: CheckResult) => list(problemsIn(result).map(({ code }) => code))
  const titlesOf = (result: CheckResult) => list(problemsIn(result).map(({ title }) => title)) || 'None'
  if (codesOf(earlier) === codesOf(later)) return []
  return [{ subject: 'Problems', before: titlesOf(earlier), after: titlesOf(later) }]
}

export function changesBetween(earlier: CheckResult, later: CheckResult): CheckChanges {
  const facts = comparableFacts(earlier)
  const items = Object.entries(comparableFacts(later))
    .map(([subject, after]) => ({ subject, before: facts[subject] ?? '', after }))
    .filter(({ before, after }) => before && after && before !== after)
  return {
    since: earlier.finishedAt,
    sinceVerdict: earlier.verdict,
    items: [...changeOfProblems(earlier, later), ...items],
  }
}

function resultWithoutRequests(server: string, summary: string, finding: Finding, now: number): CheckResult {
  const discovery = { wellKnown: [], wellKnownExpiresAt: null, srv: null, hosts: [] }
  const nothing = { endpoints: [], discovery, software: null, steps: [], notes: [], changes: null, heldUntil: null }
  return {
    server,
    verdict: 'failing',
    conclusive: true,
    summary,
    capabilities: UNTESTED,
    depth: 'check',
    findings: [finding],
    failedRoutes: [],
    ...nothing,
    startedAt: now,
    finishedAt: now,
  }
}

export function resultForInvalidName(text: string, now: number): CheckResult {
  const shown = excerpt(text, 100)
  const finding = findingOf('name.invalid', {
    severity: 'error',
    blame: blame('user', 'Correct the name.'),
    message: 'A server name is a host name or an IP address, with an optional port.',
    evidence: [shown],
  })
  return resultWithoutRequests(shown, `"${shown}" is not a server name.`, finding, now)
}

export function resultDuringStatedWait(server: string, heldUntil: number, now: number): CheckResult {
  const finding = findingOf('http.rate-limited', {
    severity: 'error',
    stage: 'name',
    blame: blame('nobody', 'Nobody needs to act, unless this continues.'),
    message: `${server} asked Fedlens to wait, so no request was sent.`,
    evidence: [`The wait ends at ${formatInstant(heldUntil)}.`],
    advice: 'Check again after the wait, or check anyway (--ignore-backoff).',
  })
  const summary = `${server} was not checked: it asked Fedlens to wait for another ${formatDuration(heldUntil - now)}.`
  return { ...resultWithoutRequests(server, summary, finding, now), conclusive: false, heldUntil }
}
