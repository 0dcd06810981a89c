import { groupsOf } from '../../shared/basics/groups.ts'
import { formatCount, plural } from '../../shared/basics/text.ts'
import { formatDuration, formatRelative } from '../../shared/basics/time.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import { RETRY_SOURCES } from '../../shared/history/retry-sources.ts'
import { leadingCode, standingOf, type Standing } from '../../shared/history/standing.ts'
import { commandOf, introduce, plainCommand, type Invocation } from '../../shared/report/command.ts'
import { impairedSentence, tallyFindings } from '../../shared/sweep/findings.ts'
import { runningTimeMs } from '../../shared/sweep/replay/stops.ts'
import type { SweepDestination, SweepReport } from '../../shared/sweep/sweep.ts'
import { print, printTable, styled, type Text } from './output.ts'

const STANDINGS = {
  reachable: { mark: '✓', colour: 'green', label: 'reachable' },
  impaired: { mark: '!', colour: 'yellow', label: 'impaired' },
  throttled: { mark: '~', colour: 'yellow', label: 'throttled' },
  unreachable: { mark: '✗', colour: 'red', label: 'unreachable' },
  deferred: { mark: '»', colour: 'cyan', label: 'deferred, not due yet' },
  'not-tried': { mark: '·', colour: 'dim', label: 'not tried' },
} as const satisfies Record<Standing, object>

const MARKS = { ...STANDINGS, warning: { mark: '✓', colour: 'yellow', label: 'reachable' } } as const

/** Up to this many servers are listed one by one; a larger sweep is summed up. */
const MAX_LISTED = 30

function isHeldByUs({ outcome, retry }: SweepDestination): boolean {
  return outcome === 'deferred' && ['hint', 'grace', 'policy'].includes(retry?.source ?? '')
}

function section(title: string, rows: Text[][], rightAligned: number[] = []): void {
  if (rows.length === 0) return
  print()
  print(styled('bold', title))
  printTable(rows, rightAligned)
}

function describe(destination: SweepDestination): string {
  const { software, verdict } = destination
  const [standing, code] = [standingOf(destination), leadingCode(destination)]
  if (code === null) return software ? `${software.name} ${software.version}` : STANDINGS[standing].label
  const fault = `${titleOfCode(code)} (${code})`
  if (standing === 'impaired') return `Impaired. ${fault}`
  return verdict === 'warning' ? `Warning. ${fault}` : fault
}

function serverRow(destination: SweepDestination, now: number): Text[] {
  const { server, outcome, verdict, retry } = destination
  const { mark, colour } = MARKS[outcome === 'reachable' && verdict === 'warning' ? verdict : standingOf(destination)]
  const next = retry ? `retry ${formatRelative(retry.nextAttemptAt, now)}, by ${RETRY_SOURCES[retry.source]}` : ''
  return [styled(colour, mark), server, describe(destination), styled('dim', next)]
}

function standingRows(destinations: readonly SweepDestination[]): Text[][] {
  const groups = new Map<string, unknown[]>(groupsOf(destinations, standingOf))
  return Object.entries(STANDINGS).flatMap(([standing, { mark, colour, label }]) => {
    const group = groups.get(standing)
    return group ? [[styled(colour, mark), formatCount(group.length), label]] : []
  })
}

function findingRows(destinations: readonly SweepDestination[]): Text[][] {
  return tallyFindings(destinations).map(({ code, count, example, effect }) => [
    styled(MARKS[effect].colour, MARKS[effect].mark),
    formatCount(count),
    titleOfCode(code),
    code,
    styled('dim', `such as ${example}`),
  ])
}

/** The causes that are not already listed as findings. */
function causeRows(destinations: readonly SweepDestination[]): Text[][] {
  const unlisted = ({ cause, findings }: SweepDestination) => (findings.some((code) => code === cause) ? null : cause)
  return groupsOf(destinations, unlisted).map(([cause, group]) => [
    formatCount(group.length),
    titleOfCode(cause),
    cause,
    styled('dim', `such as ${group[0].server}`),
  ])
}

function retryRows(destinations: readonly SweepDestination[], now: number): Text[][] {
  return groupsOf(destinations, ({ retry }) => retry?.source ?? null).map(([source, group]) => {
    const times = group.map(({ retry }) => retry?.nextAttemptAt ?? now).sort((a, b) => a - b)
    const [first, last] = [formatRelative(times[0] ?? now, now), formatRelative(times.at(-1) ?? now, now)]
    return [
      formatCount(group.length),
      `by ${RETRY_SOURCES[source]}`,
      first === last ? first : `first ${first}, last ${last}`,
    ]
  })
}

/** Who answers, why the rest do not, and when each will be retried. */
export function printSweepSummary({ sweep, destinations }: SweepReport, now: number, invocation: Invocation): void {
  const { counts, total, status } = sweep
  const tookMs = runningTimeMs(sweep)
  const took = tookMs === null ? '' : ` in ${formatDuration(tookMs)}`
  const labels = [sweep.deep && 'deep', sweep.realm === 'demo' && 'demo data', status !== 'finished' && status]
    .filter(Boolean)
    .join(', ')
  print(styled('bold', `${formatCount(counts.reachable)} of ${plural(total, 'server')} answered${took}.`))
  const impaired = destinations.filter((destination) => standingOf(destination) === 'impaired')
  if (sweep.deep && counts.reachable > 0) print(impairedSentence(impaired.length))
  print(styled('dim', `Sweep ${sweep.id}: ${sweep.name}${labels && ` (${labels})`}`))
  print()
  printTable(standingRows(destinations), [1])

  section('Findings', findingRows(destinations), [1])
  if (total <= MAX_LISTED) {
    section(
      'Servers',
      destinations.map((destination) => serverRow(destination, now)),
    )
  } else {
    section('Why the rest do not answer', causeRows(destinations), [0])
    section('Next attempts', retryRows(destinations, now), [0])
  }

  const [example] = impaired
  const id = String(sweep.id)
  const advice = [
    example !== undefined &&
      introduce(
        "For a server's fix",
        commandOf({ command: 'check', server: example.server }, { ...invocation, realm: sweep.realm }),
      ),
    total > MAX_LISTED &&
      introduce('Every server', plainCommand(['sweeps', 'export', id, '--output', 'sweep.csv'], invocation)),
    destinations.some(isHeldByUs) && 'To try deferred servers now, add --ignore-backoff.',
    counts['not-tried'] > 0 &&
      status !== 'running' &&
      !sweep.imported &&
      introduce('To try the rest', plainCommand(['sweeps', 'resume', id], invocation, { sends: true })),
  ].filter((line) => line !== false)
  if (advice.length > 0) print()
  for (const line of advice) print(styled('dim', line))
}
