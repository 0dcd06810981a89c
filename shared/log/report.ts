import { excerpt, formatCount, listFirstFew, plural, sentences } from '../basics/text.ts'
import { formatDuration } from '../basics/time.ts'
import { titleInLog, type StoredCode } from '../findings/codes.ts'
import { asClause, type Blame } from '../findings/finding.ts'
import { reportFinding, textBlock, type Block, type Report, type ReportFinding } from '../report/report.ts'
import type { LoggedDestination, LoggedFinding, LogResult } from './result.ts'

const BARS = ' ▁▂▃▄▅▆▇█'
const MAX_BARS = 60

interface LogLayout {
  formatTime: (at: number) => string
  /** How many findings to show in full. */
  inFull?: number
  /** How many destinations to list. */
  top?: number
}

export const DEFAULT_TOP = 20

export function logToReport(log: LogResult, layout: LogLayout): Report {
  const { findings, blindSpots, server } = log
  const { formatTime, inFull = 5 } = layout
  // No findings is good news only if the log would have shown a failure.
  const isInconclusive = findings.length === 0 && blindSpots.length > 0
  const cannotShow = { id: 'blind-spots', title: 'What this log cannot show', paragraphs: blindSpots }
  return {
    verdict: verdictOf(log),
    conclusive: !isInconclusive,
    headline: logHeadline(log),
    detail: describeLinesRead(log, formatTime),
    overview: isInconclusive ? textBlock({ ...cannotShow, severity: 'warning' }) : [],
    findings: findings.slice(0, inFull).map(withBlame),
    blocks: [
      ...lesserFindings(findings.slice(inFull)),
      ...timelineBlock(log, formatTime),
      ...causesBlock(log),
      ...destinationsBlock(log, layout),
      ...(isInconclusive ? [] : textBlock(cannotShow)),
    ],
    next: [],
    untested: isInconclusive
      ? [
          {
            text: 'A check shows whether other servers can reach your homeserver.',
            action: { command: 'check', server },
          },
        ]
      : [],
    testedAt: null,
  }
}

const withBlame = (finding: LoggedFinding): ReportFinding => ({
  ...reportFinding(finding),
  message: `${finding.message} ${finding.blame.sentence}`,
  aside: [roomsOf(finding), howOften(finding)].filter(Boolean).join(' · '),
})

/** "#a:example.org and 2 more rooms". Empty if the finding names none. */
function roomsOf({ rooms: [first, ...more] }: LoggedFinding): string {
  if (first === undefined) return ''
  return excerpt(first, 80) + (more.length > 0 ? ` and ${plural(more.length, 'more room')}` : '')
}

function lesserFindings(findings: LoggedFinding[]): Block[] {
  if (findings.length === 0) return []
  const items = findings.map((finding) => {
    const { servers, direction } = finding
    const subject = direction !== null && servers.length === 1 ? listFirstFew(servers) : roomsOf(finding)
    const title = subject === '' ? finding.title : `${finding.title}: ${subject}`
    const aside = [sideLabel(finding), howOften(finding)].filter(Boolean).join(' · ')
    return { line: `${title} · ${aside}`, finding: { ...withBlame(finding), title, aside } }
  })
  return [{ kind: 'findings', id: 'more-findings', title: plural(items.length, 'more finding'), items }]
}

function timelineBlock({ timeline, bucketMs }: LogResult, formatTime: LogLayout['formatTime']): Block[] {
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
      note: `${formatTime(from)} to ${formatTime(to + bucketMs)}, ${formatDuration(barMs)} for each bar`,
      text: counts.map((count) => BARS.charAt(Math.ceil((count / most) * (BARS.length - 1)))).join(''),
      noun: 'chart',
    },
  ]
}

function causesBlock({ causes }: LogResult): Block[] {
  const columns = [{ header: 'Failures', isNumber: true }, { header: 'Cause' }, { header: 'Code', isQuiet: true }]
  const rows = causes.map(({ cause, failures }) => ({
    cells: [formatCount(failures), loggedCauseLabel(cause), cause ?? ''],
  }))
  return rows.length > 0 ? [{ kind: 'table', id: 'causes', title: 'Causes', columns, rows }] : []
}

function destinationsBlock({ destinations }: LogResult, { formatTime, top = DEFAULT_TOP }: LogLayout): Block[] {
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
      cells: [server, state, formatCount(failures), last, backoff, destinationCauseLabel(destination)],
    }
  })
  const omitted = destinations.length - rows.length
  return [{ kind: 'table', id: 'destinations', title: 'Destinations', columns, rows, omitted }]
}

function verdictOf({ findings }: LogResult): Report['verdict'] {
  if (findings.some(({ severity }) => severity === 'error')) return 'failing'
  return findings.length > 0 ? 'warning' : 'ok'
}

export function loggedCauseLabel(cause: StoredCode | null): string {
  return cause === null ? 'Other error' : titleInLog(cause)
}

/** A destination without failures is listed because of a backoff that began before the log does. */
export function destinationCauseLabel({ failures, cause }: LoggedDestination): string {
  return failures === 0 ? 'Backing off after an earlier failure' : loggedCauseLabel(cause)
}

const SIDES: Partial<Record<Blame['who'], string>> = { 'own-admin': 'your homeserver', 'other-admins': 'their side' }

/** "at example.org", or "probably at other servers". */
function placeOf(findings: readonly LoggedFinding[]): string {
  const [only = 'another server', ...more] = new Set(findings.flatMap(({ servers }) => servers))
  return `${findings.some(({ blame }) => blame.isCertain) ? '' : 'probably '}at ${more.length > 0 ? 'other servers' : only}`
}

/** It names the first finding, unless there are several faults and all are at other servers. */
function faultSentence(findings: readonly LoggedFinding[]): string {
  const [first] = findings
  if (!first || findings.every(({ isOver }) => isOver)) return 'Everything that failed works again.'
  const title = first.rooms.length > 0 ? `${first.title} (${roomsOf(first)})` : first.title
  const label = asClause(title)
  if (first.severity !== 'error') return `Only warnings: ${label}${first.isOver ? ', which is over' : ''}.`
  if (first.blame.who === 'own-admin')
    return `${first.blame.isCertain ? 'Your' : 'Probably your'} homeserver is at fault: ${label}.`
  const errors = findings.filter(({ severity }) => severity === 'error')
  if (first.blame.who !== 'other-admins')
    return errors.length === 1 ? `${title}.` : `${title}, and ${plural(errors.length - 1, 'more fault')}.`
  if (errors.length === 1) return `The fault is ${placeOf(errors)}: ${label}.`
  if (errors.every(({ blame }) => blame.who === 'other-admins')) return `The faults are ${placeOf(errors)}.`
  return `The worst fault is ${placeOf([first])}: ${label}.`
}

/** Who is at fault, and then how many destinations still fail. The second is empty if none failed. */
export function logAnswer({ lines, failures, destinations, findings }: LogResult): [string, string] {
  if (findings.length === 0) return [`No federation failures in ${plural(lines, 'line')}.`, '']
  if (failures === 0) return [faultSentence(findings), '']
  const failing = destinations.filter(({ state }) => state === 'failing').length
  const ending = failing === 0 ? 'None is' : `${formatCount(failing)} ${failing === 1 ? 'is' : 'are'}`
  const counts = `${plural(failures, 'failure')} at ${plural(destinations.length, 'destination')}.`
  return [faultSentence(findings), `${counts} ${ending} still failing at the end of the log.`]
}

export const logHeadline = (log: LogResult) => sentences(...logAnswer(log))

/** "Read 1,200 lines of the log of example.org, in 3 files, from … to …." */
function describeLinesRead({ lines, files, server, from, to }: LogResult, timeOf: (at: number) => string): string {
  const parts = [
    `Read ${plural(lines, 'line')} of ${server === null ? 'a Synapse log' : `the Synapse log of ${server}`}`,
    files > 1 && `in ${plural(files, 'file')}`,
    from !== null &&
      to !== null &&
      (timeOf(from) === timeOf(to) ? `at ${timeOf(to)}` : `from ${timeOf(from)} to ${timeOf(to)}`),
  ]
  return `${parts.filter(Boolean).join(', ')}.`
}

/** "12 times, with 3 servers". */
const howOften = ({ count, servers }: LoggedFinding) =>
  `${['once', 'twice'][count - 1] ?? `${formatCount(count)} times`}${servers.length > 1 ? `, with ${plural(servers.length, 'server')}` : ''}`

/** The side in brief; empty where it is not known. */
function sideLabel({ blame }: LoggedFinding): string {
  const side = SIDES[blame.who]
  return side ? `${blame.isCertain ? '' : 'probably '}${side}` : ''
}
