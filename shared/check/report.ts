import { excerpt } from '../basics/text.ts'
import { formatDuration, formatInstant } from '../basics/time.ts'
import type { PairResult } from '../between/result.ts'
import { blamedServer, type Finding } from '../findings/finding.ts'
import type { Via } from '../history/attempt.ts'
import {
  reportFinding,
  textBlock,
  type Block,
  type Checklist,
  type Report,
  type ReportFinding,
  type Suggestion,
} from '../report/report.ts'
import type { RoomReference } from '../room/reference.ts'
import { pathOf } from './path.ts'
import { Capabilities, type Capability, type CheckChanges, type CheckedEndpoint, type CheckResult } from './result.ts'

const CAPABILITIES: Record<Capability, { label: string; detail: string }> = {
  messages: { label: 'Messages', detail: 'Receiving messages' },
  joins: { label: 'Joins', detail: 'Remote users joining its rooms' },
  invites: { label: 'Invites', detail: 'Receiving invites' },
  encryption: { label: 'Encryption', detail: "Serving its users' device keys" },
  media: { label: 'Media', detail: 'Serving its images and files' },
  outbound: { label: 'Outbound', detail: 'Requests to other servers' },
}

/** A check sees only that an inbound route answers, so that gets no tick. */
const INBOUND_STATUSES = {
  ok: { status: 'info', value: 'Route answers' },
  broken: { status: 'failed', value: 'Broken' },
  unknown: { status: 'unknown', value: 'Unknown' },
} as const

/** Only a test between two servers tries outbound federation, and it has the homeserver send real requests. */
const OUTBOUND_STATUSES = {
  ok: { status: 'ok', value: 'OK' },
  broken: { status: 'failed', value: 'Broken' },
  unknown: { status: 'unknown', value: 'Not tested' },
} as const

const ROUTE_NOTE =
  '"Route answers" means that a test request reached the homeserver. It does not show that the feature works.'
const THOROUGH_NOTE = 'This was a thorough check, which also tries large uploads and content filters.'

export function capabilitiesBlock(capabilities: Capabilities, isThorough: boolean): Checklist {
  const items = Capabilities.keyof().options.map((capability) => {
    const statuses = capability === 'outbound' ? OUTBOUND_STATUSES : INBOUND_STATUSES
    return { ...CAPABILITIES[capability], ...statuses[capabilities[capability]] }
  })
  const notes = [
    ...(items.some(({ status }) => status === 'info') ? [ROUTE_NOTE] : []),
    ...(isThorough ? [THOROUGH_NOTE] : []),
  ]
  return { kind: 'checklist', id: 'capabilities', title: 'Capabilities', note: notes.join(' ') || undefined, items }
}

function changesBlock({ changes, verdict, finishedAt }: CheckResult): Block[] {
  if (!changes || (changes.items.length === 0 && verdict !== 'failing')) return []
  const since = `${earlierCheck(changes)}, ${formatDuration(finishedAt - changes.since)} earlier`
  return [
    {
      kind: 'table',
      id: 'changes',
      title: 'What changed',
      note: changes.items.length > 0 ? `Since ${since}.` : `No visible change since ${since}.`,
      columns: [{ header: 'What' }, { header: 'Before', isQuiet: true }, { header: 'Now' }],
      rows: changes.items.map(({ subject, before, after }) => ({ cells: [subject, before, after] })),
    },
  ]
}

const earlierCheck = ({ sinceVerdict }: CheckChanges) =>
  sinceVerdict === 'failing' ? 'the last check' : 'the last check that passed'

/** How discovery led to an endpoint. */
export const FOUND_BY: Record<Via, string> = {
  'ip-literal': 'an IP literal',
  'explicit-port': 'an explicit port',
  srv: 'SRV',
  'default-port': 'the default port',
  'well-known-ip-literal': '.well-known, to an IP literal',
  'well-known-explicit-port': '.well-known',
  'well-known-srv': '.well-known, then SRV',
  'well-known-default-port': '.well-known, on the default port',
}

function endpointRows(endpoint: CheckedEndpoint) {
  const { status, address, port, host, via, problem, tls, keys, software, proxy, proxyTests } = endpoint
  const facts = [
    ['Problem', problem],
    ['Software', software && `${software.name} ${software.version}${proxy ? `, behind ${proxy}` : ''}`],
    ['TLS', tls && `${tls.protocol}, ${tls.cipher}`],
    ...(tls?.chain ?? []).map(({ subject, issuer, notAfter }) => [
      'Certificate',
      `${subject}, from ${issuer}, until ${formatInstant(notAfter)}`,
    ]),
    ...(keys?.keys ?? []).map(({ id, key, signature }) => ['Key', `${id} ${key}, signature ${signature}`]),
    ...proxyTests.filter((test) => test.status === 'unknown').map(({ name, detail }) => [name, detail]),
  ]
  return [
    { status, cells: ['Address', `${address} port ${port}, as ${host}, by ${FOUND_BY[via]}`] },
    ...facts.flatMap(([name, value]) => (name && value ? { cells: [name, value] } : [])),
  ]
}

function endpointsBlock(endpoints: CheckedEndpoint[]): Block[] {
  const columns = [{ header: '', isQuiet: true }, { header: '' }]
  const rows = endpoints.flatMap(endpointRows)
  return rows.length > 0 ? [{ kind: 'table', id: 'endpoints', title: 'Endpoints', columns, rows }] : []
}

function remarksBlock(findings: ReportFinding[]): Block[] {
  if (findings.length === 0) return []
  const items = findings.map((finding) => ({ line: finding.message, finding }))
  return [{ kind: 'findings', id: 'remarks', title: 'Good to know', note: 'None of this changes the verdict.', items }]
}

export const roomSuggestion = ({ room, via }: RoomReference): Suggestion => ({
  text: 'The room itself was not tested: it may not exist, or its ACL may deny your homeserver.',
  action: { command: 'room', room, via },
})

function secondServer({ server, verdict }: CheckResult): Suggestion {
  return verdict === 'failing'
    ? {
        text: 'A second opinion: another homeserver may reach this server, although this computer cannot.',
        action: { command: 'second-opinion', own: server },
      }
    : {
        text: 'Outbound federation: a server that others can reach may still be unable to reach them.',
        action: { command: 'outbound', own: server },
      }
}

const thoroughCheck = (server: string): Suggestion => ({
  text: 'Large uploads and content filters were not tested. If the server is yours, a thorough check tests them.',
  action: { command: 'check', server, with: 'thorough' },
})

/** Whether a homeserver reached the server, although this computer did not. */
export const isContradicted = ({ server, conclusive }: CheckResult, pair: PairResult | null) =>
  conclusive && pair?.checks.find((one) => one.server === server)?.conclusive === false

interface CheckSetting {
  /** The test between two servers that the check is part of, whose report is shown above this one. */
  within?: PairResult | null
  /** Whether a test with a second server has run, or is running. */
  hasSecondServer?: boolean
  /** The room in whose alias or link the user named the server. */
  room?: RoomReference | null
}

export function checkToReport(check: CheckResult, { within = null, hasSecondServer, room }: CheckSetting = {}): Report {
  const { server, verdict, conclusive, steps, depth } = check
  const tested = within?.checks.find((one) => one.server === server)
  const isTrusted = conclusive && !isContradicted(check, within)
  const isAbove = ({ code }: Finding) =>
    within?.findings.some((one) => one.code === code && blamedServer(one) === server && one.severity !== 'info')
  const own = check.findings.filter((finding) => finding.severity === 'info' || !isAbove(finding))
  const isRemark = ({ severity }: Finding) => severity === 'info' || isContradicted(check, within)
  const shown = (finding: Finding) => ({
    ...reportFinding(finding),
    conclusive: finding.severity !== 'error' || isTrusted,
  })

  const hasRun = steps.length > 0
  const path: Checklist = {
    kind: 'checklist',
    id: 'path',
    title: 'Path',
    items: pathOf(server, steps, check.findings, isTrusted).map(({ state, label, detail }) => ({
      status: state,
      label,
      value: excerpt(detail, 100),
    })),
  }
  return {
    verdict,
    conclusive,
    headline: tested?.summary ?? check.summary,
    detail: null,
    overview: hasRun ? [capabilitiesBlock(tested?.capabilities ?? check.capabilities, depth === 'thorough'), path] : [],
    findings: own.filter((finding) => !isRemark(finding)).map(shown),
    blocks: [
      ...changesBlock(check),
      ...textBlock({
        id: 'notes',
        title: 'Other servers may see something else',
        paragraphs: check.notes,
        severity: 'info',
      }),
      ...endpointsBlock(check.endpoints),
      ...remarksBlock(own.filter(isRemark).map(shown)),
    ],
    next: [],
    untested: [
      ...(room ? [roomSuggestion(room)] : []),
      ...(hasRun && conclusive && !hasSecondServer ? [secondServer(check)] : []),
      // After a failure the next step is the fix, and not a further test.
      ...(hasRun && depth !== 'thorough' && verdict !== 'failing' ? [thoroughCheck(server)] : []),
    ],
    testedAt: check.finishedAt,
  }
}

/** What the user agrees to by asking for a thorough check. */
export const THOROUGH_SENDS = [
  'Two uploads to each address, of 1.1 MB and 3.2 MB, to find a size limit behind the first proxy.',
  'A message that contains a shell command and a link, to find a firewall that filters content.',
]
export const THOROUGH_RISK =
  'These requests are unsigned, so the homeserver discards them. A firewall may ban this computer because of the message, so test only your own server.'
