import { formatInstant } from '../basics/time.ts'
import { pairToReport } from '../between/report.ts'
import { capabilitiesBlock, checkToReport } from '../check/report.ts'
import { Capabilities, UNTESTED } from '../check/result.ts'
import { isSameAction, type Action } from '../findings/action.ts'
import { reportFinding, type Block, type Checklist, type Report, type ReportFinding } from '../report/report.ts'
import {
  CONDITIONS,
  isInReports,
  type EvidenceSource,
  type KnownFault,
  type LatestResult,
  type ServerStatus,
} from './result.ts'

const SOURCES: Record<EvidenceSource, string> = {
  check: 'Check',
  sweep: 'Sweep',
  watch: 'Watch',
  between: 'Test of both directions',
  room: "Room's diagnosis",
  log: 'Log',
  homeserver: 'Your homeserver',
}

/** The window gives an age. Copied text gives the time, which stays true. */
type FormatTime = (at: number) => string

const describeSource = ({ source, at }: Pick<LatestResult, 'source' | 'at'>, formatTime: FormatTime) =>
  `${SOURCES[source]}, ${formatTime(at)}`

function capabilitiesOf({ capabilities, check }: ServerStatus, formatTime: FormatTime): Checklist[] {
  const names = Capabilities.keyof().options
  if (names.every((name) => capabilities[name] === null) && !check?.steps.length) return []
  const statuses = { ...UNTESTED }
  for (const name of names) statuses[name] = capabilities[name]?.status ?? 'unknown'
  const block = capabilitiesBlock(statuses, check?.depth === 'thorough')
  const items = block.items.map((item, index) => {
    const latest = capabilities[names[index] ?? 'messages']
    return { ...item, ...(latest && { evidence: describeSource(latest, formatTime) }) }
  })
  return [{ ...block, items }]
}

/** The test that is drawn has its own two directions. */
function directionsOf({ directions, pair }: ServerStatus, formatTime: FormatTime): Block[] {
  const rows = directions
    .filter(({ from, to }) => !pair?.servers.includes(from) || !pair.servers.includes(to))
    .map(({ from, to, status, ...latest }) => ({
      status: status === 'ok' ? ('ok' as const) : ('failed' as const),
      cells: [`${from} → ${to}`, status === 'ok' ? 'Works' : 'Broken', describeSource(latest, formatTime)],
    }))
  const columns = [{ header: '' }, { header: '' }, { header: '', isQuiet: true }]
  const title = pair ? 'With further servers' : 'With other servers'
  return rows.length > 0 ? [{ kind: 'table', id: 'links', title, columns, rows }] : []
}

/** The faults that neither of the two reports shows. */
export const faultsOutsideReports = (status: ServerStatus) =>
  status.faults.filter((fault) => !isInReports(status, fault))

export function asReportFinding(fault: KnownFault, formatTime: FormatTime): ReportFinding {
  const message =
    fault.peers.length > 0 || fault.source === 'log' ? `${fault.message} ${fault.blame.sentence}` : fault.message
  return { ...reportFinding(fault), next: fault.next, message, aside: describeSource(fault, formatTime) }
}

/** The newest evidence on each capability and direction. */
export const statusBlocks = (status: ServerStatus, formatTime: FormatTime): Block[] => [
  ...capabilitiesOf(status, formatTime),
  ...directionsOf(status, formatTime),
]

/** The check's part of a status. Its capabilities are the status's, which other tests add to. */
export function reportOfCheck({ check, pair, capabilities }: ServerStatus, hasSecondServer = false): Report | null {
  if (!check) return null
  const within = pair && pair.finishedAt >= check.finishedAt ? pair : null
  const report = checkToReport(check, { within, hasSecondServer: hasSecondServer || pair !== null })
  const untested = report.untested.map((suggestion) =>
    suggestion.action.command === 'outbound' && capabilities.outbound
      ? { ...suggestion, text: 'Both directions with a server of your choice.' }
      : suggestion,
  )
  return { ...report, untested, overview: report.overview.filter(({ id }) => id !== 'capabilities') }
}

/** The part that is the test between two servers. */
export function reportOfPair({ pair, next }: ServerStatus): Report | null {
  if (!pair) return null
  const report = pairToReport(pair, { earlierTests: Infinity })
  if (next === null || next === 'handover') return report
  // Its button is in the page's header, and its dialog says what it does.
  if (next.command === 'ask-reason') return { ...report, untested: [] }
  if (next.command === 'outbound') {
    const text = 'No server has that name, so outbound requests were not tested. Check the name, or try another server.'
    return { ...report, untested: [{ text, action: next }] }
  }
  if (next.command !== 'between' || next.with !== 'admin' || pair.standing) return report
  const text = `Only the admin of ${pair.servers[0]} can see its backoff, and whether its federation sender is running.`
  return { ...report, untested: [...report.untested, { text, action: next }] }
}

/** Whether one of the reports has a button for the next step. A reset is always in the page's header. */
export function isOfferedIn(reports: readonly (Report | null)[], next: Action): boolean {
  const actions = reports.flatMap((report) => [
    ...(report?.untested.map(({ action }) => action) ?? []),
    ...(report?.findings.flatMap(({ remedy }) => remedy.snippets.map(({ action }) => action)) ?? []),
  ])
  return actions.some((one) => isSameAction(one, next))
}

/** All of a status, for "Copy report". */
export function statusToReport(status: ServerStatus): Report {
  const { headline, condition, check, pair, at } = status
  const { state } = CONDITIONS[condition]
  const parts = [pair && pairToReport(pair), reportOfCheck(status)].filter((part) => part !== null)
  const each = <Item>(pick: (part: Report) => Item[]) => parts.flatMap(pick)
  return {
    verdict: status.faults.some(({ severity }) => severity === 'error')
      ? 'failing'
      : status.faults[0]
        ? 'warning'
        : 'ok',
    conclusive: state !== 'unknown' && state !== 'not-tried',
    headline,
    detail: null,
    overview: [...statusBlocks(status, formatInstant), ...each((part) => part.overview)],
    findings: [
      ...faultsOutsideReports(status).map((fault) => asReportFinding(fault, formatInstant)),
      ...each((part) => part.findings),
    ],
    blocks: each((part) => part.blocks),
    next: [],
    untested: each((part) => part.untested),
    testedAt: pair?.finishedAt ?? check?.finishedAt ?? at,
  }
}
