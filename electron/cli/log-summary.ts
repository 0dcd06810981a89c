import type { Realm } from '../../shared/app/realm.ts'
import { formatCount, plural } from '../../shared/basics/text.ts'
import { formatDuration } from '../../shared/basics/time.ts'
import type { Action } from '../../shared/findings/action.ts'
import {
  describeReading,
  howOften,
  loggedCauseLabel,
  logHeadline,
  troubleOf,
  whoseFault,
  withWho,
} from '../../shared/inputs/log-summary.ts'
import type { LoggedDestination, LogSummary, LoggedFinding } from '../../shared/inputs/reading.ts'
import { argument, roomArgument } from '../diagnosis/settings.ts'
import { localTime } from './local-time.ts'
import { print, printParagraph, printTable, styled, type Text } from './output.ts'
import { heading, printFinding, printSection } from './report-parts.ts'
import { suggest } from './suggest.ts'

const BARS = ' ▁▂▃▄▅▆▇█'
const MAX_BARS = 60
const FINDINGS_IN_FULL = 5

const serverArgument = (name: string | null) => (name === null ? 'YOUR_SERVER' : argument(name))

function wordsOf(next: Action): string {
  switch (next.command) {
    case 'check':
      return `check ${serverArgument(next.server)}`
    case 'between':
      return `between ${serverArgument(next.own)} ${argument(next.other)}`
    case 'room': {
      const via = next.via.map((server) => ` --via ${argument(server)}`).join('')
      return `room ${roomArgument(next.room ?? '')}${via} --homeserver URL --token-file FILE`
    }
    default:
      return `destinations ${next.command}`
  }
}

function printFindings(findings: LoggedFinding[], inFull: number, realm: Realm): void {
  for (const finding of findings.slice(0, inFull)) {
    printFinding({ ...withWho(finding), title: `${finding.title} (${howOften(finding)})` })
    print()
    print('  Next: ', styled('cyan', suggest(wordsOf(finding.next), realm)))
  }
  const rest = findings.slice(inFull)
  if (rest.length > 0) heading(`${plural(rest.length, 'more finding')} (--all shows them in full)`)
  printTable(
    rest.map((finding) => [finding.title, whoseFault(finding), howOften(finding), styled('dim', finding.code)]),
  )
}

function printDestinations(log: LogSummary, top: number, realm: Realm): void {
  heading('Requests to other servers')
  printTimeline(log)
  printTable(
    log.causes.map(({ cause, failures }) => [
      formatCount(failures),
      loggedCauseLabel(cause),
      styled('dim', cause ?? ''),
    ]),
    [0],
  )
  print()
  const header = ['Destination', 'State', 'Failures', 'Last failure', 'Backoff', 'Cause']
  printTable([header.map((title) => styled('dim', title)), ...log.destinations.slice(0, top).map(rowOf)], [2])
  if (log.destinations.length > top)
    print(`  and ${plural(log.destinations.length - top, 'more', 'more')} (--top shows them)`)
  if (realm === 'demo') return
  print()
  printParagraph('To see which of them answer now, give the same log to "fedlens sweep".')
}

export function printLog(log: LogSummary, { top, all = false }: { top: number; all?: boolean }, realm: Realm): void {
  print(styled('bold', logHeadline(log)))
  printParagraph(describeReading(log, localTime), '')
  printFindings(log.findings, all ? Infinity : FINDINGS_IN_FULL, realm)
  if (log.destinations.length > 0) printDestinations(log, top, realm)
  printSection('What this log cannot show', log.blindSpots)
}

function rowOf(destination: LoggedDestination): Text[] {
  const { server, state, failures, lastFailedAt, retryIntervalMs } = destination
  return [
    server,
    styled(state === 'failing' ? 'red' : 'green', state),
    formatCount(failures),
    lastFailedAt === null ? '' : localTime(lastFailedAt),
    retryIntervalMs ? formatDuration(retryIntervalMs) : '',
    troubleOf(destination),
  ]
}

function printTimeline({ timeline, bucketMs }: LogSummary): void {
  const [from, to] = [timeline[0]?.at, timeline.at(-1)?.at]
  if (from === undefined || to === undefined || from === to) return
  const barMs = bucketMs * Math.ceil((to - from + bucketMs) / bucketMs / MAX_BARS)
  const counts = new Array<number>(Math.floor((to - from) / barMs) + 1).fill(0)
  for (const { at, failures } of timeline) {
    const bar = Math.floor((at - from) / barMs)
    counts[bar] = (counts[bar] ?? 0) + failures
  }
  const most = Math.max(...counts)
  print('  ', styled('red', counts.map((count) => BARS.charAt(Math.ceil((count / most) * (BARS.length - 1)))).join('')))
  print('  ', styled('dim', `${localTime(from)} to ${localTime(to + bucketMs)}, ${formatDuration(barMs)} a bar`))
  print()
}
