import { excerpt } from '../../../shared/basics/text.ts'
import { formatDuration, formatInstant } from '../../../shared/basics/time.ts'
import { UNTESTED } from '../../../shared/check/capabilities.ts'
import { isAtLeast } from '../../../shared/check/depth.ts'
import type { CheckedEndpoint, CheckReport, Discovery } from '../../../shared/check/report.ts'
import { blame, type Finding } from '../../../shared/findings/finding.ts'
import { findingOf } from '../../../shared/findings/rule.ts'
import { isLocal } from '../../core/net/failure.ts'
import { describeWellKnown } from '../../core/probe/discovery/well-known.ts'
import { identifiedSoftware, responseOf, softwareAt } from '../../core/probe/heard.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import { isAllowListTestWithheld } from '../../core/probe/questions.ts'
import { spellingOf } from '../../core/probe/server-keys.ts'
import { whyWithheld } from '../../core/probe/software.ts'
import { capabilitiesOf } from './capabilities.ts'
import { diagnose } from './diagnose.ts'
import { proxyOf } from './proxies.ts'
import { proxyTestsOf } from './proxy-tests.ts'
import type { Case } from './rule.ts'
import { judgeSteps, stepAtName } from './steps.ts'
import { summariseCheck, verdictOf } from './summary.ts'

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

function describeDiscovery({ wellKnown, destination: { srv, hosts }, finishedAt }: Case): Discovery {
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

function notesOn({ server, depth, destination, privateAddresses, fromHostsFile }: Case): string[] {
  const notes = []
  const spelling = destination.endpoints
    .map(({ asked }) => spellingOf(server.name, responseOf(asked.keys)))
    .find((name) => name !== server.name)
  if (spelling) notes.push(`The server spells its name ${spelling}. Matrix IDs work only with those capitals.`)
  const bySystem = destination.endpoints.find(({ isTrustedBySystemAlone }) => isTrustedBySystemAlone)?.certificate
  if (bySystem)
    notes.push(
      `The certificate, from "${bySystem.issuer}", passes only by the system's trust store. Other servers may refuse it, or a box on this network may be opening TLS.`,
    )
  const untested = isAtLeast(depth, 'check') && destination.endpoints.find(isAllowListTestWithheld)
  if (untested) notes.push(`Whether it has an allow-list was not tested: ${whyWithheld(identifiedSoftware(untested))}.`)
  if (fromHostsFile.length > 0)
    notes.push(
      `This computer's hosts file gives the address of ${fromHostsFile.join(' and ')}. Other servers ask DNS; choose a resolver to do the same.`,
    )
  if (privateAddresses.length > 0)
    notes.push(
      `This computer sees a private address (${excerpt(privateAddresses.join(', '), 80)}). The rest of the world may see another, or none.`,
    )
  return notes
}

export function reportOn(seen: Case, startedAt: number, diagnosis = diagnose(seen)): CheckReport {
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
    steps: [...stepAtName(seen, diagnosis), ...judgeSteps(seen, diagnosis)],
    notes: notesOn(seen),
    changes: null,
    heldUntil: null,
    startedAt,
    finishedAt: seen.finishedAt,
  }
}

/** The report of a check that sent nothing. */
function unsent(server: string, summary: string, finding: Finding, now: number): CheckReport {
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

export function reportOnInvalidName(text: string, now: number): CheckReport {
  const shown = excerpt(text, 100)
  const finding = findingOf('name.invalid', {
    severity: 'error',
    blame: blame('user', 'Correct the name.'),
    message: 'A server name is a host name or an IP address, with an optional port.',
    evidence: [shown],
  })
  return unsent(shown, `"${shown}" is not a server name.`, finding, now)
}

export function reportOnHeld(server: string, heldUntil: number, now: number): CheckReport {
  const finding = findingOf('http.rate-limited', {
    severity: 'error',
    stage: 'name',
    blame: blame('nobody', 'Nobody need act, unless it goes on.'),
    message: `${server} asked for a pause, so nothing was sent.`,
    evidence: [`The wait ends at ${formatInstant(heldUntil)}.`],
    advice: 'Check again after the wait, or check anyway (--ignore-backoff).',
  })
  const summary = `${server} was not checked: it asked to be left alone for another ${formatDuration(heldUntil - now)}.`
  return { ...unsent(server, summary, finding, now), conclusive: false, heldUntil }
}
