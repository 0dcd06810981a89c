import { formatCount, nameSome, plural } from '../basics/text.ts'
import { formatDuration } from '../basics/time.ts'
import type { LoggedFinding, LogSummary } from '../inputs/reading.ts'
import { reportFinding, textBlock, type Block, type Report, type ReportFinding } from '../report/report.ts'
import { describeReading, howOften, loggedCauseLabel, logHeadline, troubleOf, whoseFault } from './summary.ts'

const BARS = ' ▁▂▃▄▅▆▇█'
const MAX_BARS = 60

export interface LogLayout {
  formatTime: (at: number) => string
  /** How many findings to show in full. */
  inFull?: number
  /** How many destinations to list. */
  top?: number
}

export const DEFAULT_TOP = 20

const withWhose = (finding: LoggedFinding): ReportFinding => ({
  ...reportFinding(finding),
  message: `${finding.message} ${finding.blame.sentence}`,
  aside: howOften(finding),
})

function lesserFindings(findings: LoggedFinding[]): Block[] {
  if (findings.length === 0) return []
  const items = findings.map((finding) => {
    const { servers, next } = finding
    const title =
      servers.length === 1 && next.command !== 'room' ? `${finding.title}: ${nameSome(servers)}` : finding.title
    const aside = [whoseFault(finding), howOften(finding)].filter(Boolean).join(' · ')
    return { line: `${title} · ${aside}`, finding: { ...withWhose(finding), title, aside } }
  })
  return [{ kind: 'findings', id: 'more-findings', title: plural(items.length, 'more finding'), items }]
}

function timelineBlock({ timeline, bucketMs }: LogSummary, formatTime: LogLayout['formatTime']): Block[] {
  const [from, to] = [timeline[0]?.at, timeline.at(-1)?.at]
  if (from === undefined || to === undefined || from === to) return []
  const barMs = bucketMs * Math.ceil((to - from + bucketMs) / bucketMs / MAX_BARS)
  const counts = new Array<number>(Math.floor((to - from) / barMs) + 1).fill(0)
  for (const { at, failures } of timeline) {
    const bar = Math.floor((at - from) / barMs)
    counts[bar] = (counts[bar] ?? 0) + failures
  }
  const most = Math.max(...counts)
  return [
    {
      kind: 'snippet',
      id: 'timeline',
      title: 'Failed requests to other servers',
      note: `${formatTime(from)} to ${formatTime(to + bucketMs)}, ${formatDuration(barMs)} a bar`,
      text: counts.map((count) => BARS.charAt(Math.ceil((count / most) * (BARS.length - 1)))).join(''),
      noun: 'chart',
    },
  ]
}

function causesBlock({ causes }: LogSummary): Block[] {
  const columns = [{ header: '', isNumber: true }, { header: '' }, { header: '', isQuiet: true }]
  const rows = causes.map(({ cause, failures }) => ({
    cells: [formatCount(failures), loggedCauseLabel(cause), cause ?? ''],
  }))
  return rows.length > 0 ? [{ kind: 'table', id: 'causes', title: 'Causes', columns, rows }] : []
}

function destinationsBlock({ destinations }: LogSummary, { formatTime, top = DEFAULT_TOP }: LogLayout): Block[] {
  if (destinations.length === 0) return []
  const columns = ['Destination', 'State', 'Failures', 'Last failure', 'Backoff', 'Cause'].map((header) => ({
    header,
    isNumber: header === 'Failures',
  }))
  const rows = destinations.slice(0, top).map((destination) => {
    const { server, state, failures, lastFailedAt, retryIntervalMs } = destination
    const last = lastFailedAt === null ? '' : formatTime(lastFailedAt)
    const backoff = retryIntervalMs ? formatDuration(retryIntervalMs) : ''
    return {
      status: state === 'failing' ? ('failed' as const) : ('ok' as const),
      cells: [server, state, formatCount(failures), last, backoff, troubleOf(destination)],
    }
  })
  const omitted = destinations.length - rows.length
  return [{ kind: 'table', id: 'destinations', title: 'Destinations', columns, rows, omitted }]
}

function verdictOf({ findings }: LogSummary): Report['verdict'] {
  if (findings.some(({ severity }) => severity === 'error')) return 'failing'
  return findings.length > 0 ? 'warning' : 'ok'
}

export function logToReport(log: LogSummary, layout: LogLayout): Report {
  const { findings, blindSpots, server } = log
  const { formatTime, inFull = 5 } = layout
  // Silence is good news only in a log that would have shown a failure.
  const isBlind = findings.length === 0 && blindSpots.length > 0
  const cannotShow = { id: 'blind-spots', title: 'What this log cannot show', paragraphs: blindSpots }
  return {
    verdict: verdictOf(log),
    conclusive: !isBlind,
    headline: logHeadline(log),
    detail: describeReading(log, formatTime),
    overview: isBlind ? textBlock({ ...cannotShow, severity: 'warning' }) : [],
    findings: findings.slice(0, inFull).map(withWhose),
    blocks: [
      ...lesserFindings(findings.slice(inFull)),
      ...timelineBlock(log, formatTime),
      ...causesBlock(log),
      ...destinationsBlock(log, layout),
      ...(isBlind ? [] : textBlock(cannotShow)),
    ],
    next: [],
    untested: isBlind
      ? [{ text: 'A check shows whether other servers reach this one.', action: { command: 'check', server } }]
      : [],
    testedAt: null,
  }
}
