import { groupsOf } from '../../shared/basics/groups.ts'
import { formatCount, plural } from '../../shared/basics/text.ts'
import { formatDuration, formatRelative } from '../../shared/basics/time.ts'
import { titleOfCode, type StoredCode } from '../../shared/findings/codes.ts'
import { leadingCode, displayedOutcomeOf, type DisplayedOutcome } from '../../shared/history/assessment.ts'
import { RETRY_SOURCES } from '../../shared/history/schedule.ts'
import { commandOf, labelCommand, plainCommand, type Invocation } from '../../shared/report/command.ts'
import {
  CHANGE_LABELS,
  compareSweeps,
  describeComparison,
  describeHintEffect,
  TIMING_LABELS,
  timingsOf,
  type ComparedOutcome,
  type ComparedSweep,
  type SweepTimings,
} from '../../shared/sweep/compare.ts'
import { isPartial, NONE_DUE, partialSentence } from '../../shared/sweep/partial.ts'
import { describeRetries, isStatedRetry, latestRetry } from '../../shared/sweep/retries.ts'
import type { Sweep, SweepDestination, SweepResult } from '../../shared/sweep/sweep.ts'
import { impairedSentence, tallyFindings } from '../../shared/sweep/tallies.ts'
import { runningTimeMs, timelineOf } from '../../shared/sweep/timeline.ts'
import { print, printTable, styled, type TerminalText } from './output.ts'

const OUTCOMES = {
  reachable: { mark: '✓', colour: 'green', label: 'reachable' },
  impaired: { mark: '!', colour: 'yellow', label: 'impaired' },
  throttled: { mark: '~', colour: 'yellow', label: 'throttled' },
  unreachable: { mark: '✗', colour: 'red', label: 'unreachable' },
  deferred: { mark: '»', colour: 'cyan', label: 'deferred, not due yet' },
  'not-tried': { mark: '·', colour: 'dim', label: 'not tried' },
} as const satisfies Record<DisplayedOutcome, object>

const MARKS = { ...OUTCOMES, warning: { mark: '✓', colour: 'yellow', label: 'reachable' } } as const

/** Up to this many servers are listed one by one; a larger sweep is summed up. */
const MAX_LISTED = 30

/** Who answers, why the rest do not, and when each will be retried. */
export function printSweepSummary({ sweep, destinations }: SweepResult, now: number, invocation: Invocation): void {
  const { counts, total, status } = sweep
  const tookMs = isPartial(sweep) ? null : runningTimeMs(sweep)
  const took = tookMs === null ? '' : ` in ${formatDuration(tookMs)}`
  const labels = [sweep.deep && 'deep', sweep.realm === 'demo' && 'demo data', status !== 'finished' && status]
    .filter(Boolean)
    .join(', ')
  const answered = `${formatCount(counts.reachable)} of ${plural(total, 'server')} answered${took}.`
  print(styled('bold', counts.deferred === total ? NONE_DUE : answered))
  const impaired = destinations.filter((destination) => displayedOutcomeOf(destination) === 'impaired')
  if (sweep.deep && counts.reachable > 0) print(impairedSentence(impaired.length))
  if (isPartial(sweep)) print(partialSentence(sweep))
  print(styled('dim', `Sweep ${sweep.id}: ${sweep.name}${labels && ` (${labels})`}`))
  print()
  printTable(outcomeRows(destinations), [1])

  section('Findings', findingRows(destinations), [1])
  if (total <= MAX_LISTED) {
    section(
      'Servers',
      destinations.map((destination) => serverRow(destination, sweep, now)),
    )
  } else {
    section('Why the rest do not answer', causeRows(destinations, unlistedCause), [0])
    section(
      'Why deferred servers last failed',
      causeRows(destinations, ({ lastCause }) => lastCause),
      [0],
    )
    section(sweep.imported ? 'Recorded retry intervals' : 'Next attempts', retryRows(destinations, sweep, now), [0])
  }

  const [example] = impaired
  const id = String(sweep.id)
  const canRun = status !== 'running' && !sweep.imported
  const advice = [
    describeRetries(sweep, destinations),
    example !== undefined &&
      labelCommand(
        'To see how to fix a server',
        commandOf({ command: 'check', server: example.server }, { ...invocation, realm: sweep.realm }),
      ),
    total > MAX_LISTED &&
      labelCommand(
        'To export every server',
        plainCommand(['sweeps', 'export', id, '--output', 'sweep.csv'], invocation),
      ),
    destinations.some(isDeferredByFedlens) &&
      canRun &&
      labelCommand(
        'To try the deferred servers too',
        plainCommand(['sweeps', 'again', id, '--ignore-backoff'], invocation, { sends: true }),
      ),
    counts['not-tried'] > 0 &&
      canRun &&
      labelCommand('To try the rest', plainCommand(['sweeps', 'resume', id], invocation, { sends: true })),
  ].filter((line) => typeof line === 'string')
  if (advice.length > 0) print()
  for (const line of advice) print(styled('dim', line))
}

function isDeferredByFedlens({ outcome, retry }: SweepDestination): boolean {
  return outcome === 'deferred' && retry !== null && !isStatedRetry(retry)
}

function section(title: string, rows: TerminalText[][], rightAligned: number[] = []): void {
  if (rows.length === 0) return
  print()
  print(styled('bold', title))
  printTable(rows, rightAligned)
}

function describeDestination(destination: SweepDestination): string {
  const { software, verdict, lastCause } = destination
  if (lastCause !== null) return `Deferred. Last cause: ${titleOfCode(lastCause)} (${lastCause})`
  const [displayed, code] = [displayedOutcomeOf(destination), leadingCode(destination)]
  if (code === null) return software ? `${software.name} ${software.version}` : OUTCOMES[displayed].label
  const fault = `${titleOfCode(code)} (${code})`
  if (displayed === 'impaired') return `Impaired. ${fault}`
  return verdict === 'warning' ? `Warning. ${fault}` : fault
}

const whenDue = (at: number, now: number) => (at <= now ? 'due now' : formatRelative(at, now))

function serverRow(destination: SweepDestination, { imported }: Sweep, now: number): TerminalText[] {
  const { server, outcome, verdict } = destination
  const { mark, colour } =
    MARKS[outcome === 'reachable' && verdict === 'warning' ? verdict : displayedOutcomeOf(destination)]
  const retry = latestRetry(destination)
  const when =
    retry &&
    (imported ? `recorded wait of ${formatDuration(retry.intervalMs)}` : `retry ${whenDue(retry.nextAttemptAt, now)}`)
  const next = retry ? `${when}, by ${RETRY_SOURCES[retry.source]}` : ''
  return [styled(colour, mark), server, describeDestination(destination), styled('dim', next)]
}

function outcomeRows(destinations: readonly SweepDestination[]): TerminalText[][] {
  const groups = new Map<string, unknown[]>(groupsOf(destinations, displayedOutcomeOf))
  return Object.entries(OUTCOMES).flatMap(([displayed, { mark, colour, label }]) => {
    const group = groups.get(displayed)
    return group ? [[styled(colour, mark), formatCount(group.length), label]] : []
  })
}

function findingRows(destinations: readonly SweepDestination[]): TerminalText[][] {
  return tallyFindings(destinations).map(({ code, count, example, effect }) => [
    styled(MARKS[effect].colour, MARKS[effect].mark),
    formatCount(count),
    titleOfCode(code),
    code,
    styled('dim', `such as ${example}`),
  ])
}

/** A cause that is not already listed as a finding. */
const unlistedCause = ({ cause, findings }: SweepDestination) =>
  findings.some((code) => code === cause) ? null : cause

function causeRows(
  destinations: readonly SweepDestination[],
  causeOf: (destination: SweepDestination) => StoredCode | null,
): TerminalText[][] {
  return groupsOf(destinations, causeOf).map(([cause, group]) => [
    formatCount(group.length),
    titleOfCode(cause),
    cause,
    styled('dim', `such as ${group[0].server}`),
  ])
}

function retryRows(destinations: readonly SweepDestination[], { imported }: Sweep, now: number): TerminalText[][] {
  const retries = destinations.flatMap((destination) => latestRetry(destination) ?? [])
  const format = (ms: number) => (imported ? formatDuration(ms) : whenDue(ms, now))
  return groupsOf(retries, ({ source }) => source).map(([source, group]) => {
    const times = group.map((retry) => (imported ? retry.intervalMs : retry.nextAttemptAt)).sort((a, b) => a - b)
    const [first, last] = [format(times[0] ?? 0), format(times.at(-1) ?? 0)]
    const range = imported ? `${first} to ${last}` : `first ${first}, last ${last}`
    return [formatCount(group.length), `by ${RETRY_SOURCES[source]}`, first === last ? first : range]
  })
}

const heading = (...names: string[]) => names.map((name) => styled('dim', name))

export function printSweepList(sweeps: readonly Sweep[], now: number, invocation: Invocation): void {
  const rows = sweeps.map((sweep) => {
    const { id, name, realm, imported, deep, status, startedAt, total, counts } = sweep
    return [
      String(id),
      formatRelative(startedAt, now),
      formatCount(total),
      formatCount(counts.reachable),
      isPartial(sweep) ? `${status}, partial` : status,
      `${name}${deep ? ' (deep)' : ''}${realm === 'demo' ? ' (demo data)' : ''}${imported ? ' (recording)' : ''}`,
    ]
  })
  if (sweeps.length === 0) print(labelCommand('No sweeps yet. Try', plainCommand(['sweep', '--demo'], invocation)))
  else printTable([heading('ID', 'Started', 'Servers', 'Reachable', 'Status', 'Name'), ...rows], [0, 2, 3])
}

const describeOutcome = (result: ComparedOutcome | null) =>
  result?.cause ? titleOfCode(result.cause) : (result?.outcome ?? '')

/** What `sweeps compare --json` prints. */
export function comparisonOf(first: SweepResult, second: SweepResult) {
  const withTimeline = (result: SweepResult) => ({ ...result, timeline: timelineOf(result) })
  const withTimings = ({ sweep, timeline }: ComparedSweep, other: ComparedSweep) => ({
    sweep,
    partial: isPartial(sweep),
    timings: timingsOf(timeline, other.timeline),
  })
  const sides = [withTimeline(first), withTimeline(second)] as const
  const hints = describeHintEffect(sides)
  const comparison = compareSweeps(first, second)
  const summary = describeComparison(sides, comparison)
  return {
    first: withTimings(sides[0], sides[1]),
    second: withTimings(sides[1], sides[0]),
    summary,
    hints,
    ...comparison,
  }
}

export function printComparison(comparison: ReturnType<typeof comparisonOf>): void {
  const sides = [comparison.first, comparison.second]
  for (const { sweep } of sides) print(styled('bold', `Sweep ${sweep.id}: `), sweep.name)
  print()
  print(styled('bold', comparison.summary.headline))
  if (comparison.summary.rest) print(comparison.summary.rest)
  print()
  const timeRows = (Object.keys(TIMING_LABELS) as (keyof SweepTimings)[]).map((key) => [
    TIMING_LABELS[key],
    ...sides.map(({ timings: { [key]: ms } }) => (ms === null ? '-' : formatDuration(ms))),
  ])
  const reachable = sides.map(({ sweep }) => `${formatCount(sweep.counts.reachable)} of ${formatCount(sweep.total)}`)
  printTable(
    [
      heading('', ...sides.map(({ sweep, partial }) => `Sweep ${sweep.id}${partial ? ' (partial)' : ''}`)),
      ['Reachable', ...reachable],
      ...timeRows,
    ],
    [1, 2],
  )

  for (const [kind, label] of Object.entries(CHANGE_LABELS)) {
    const changes = comparison.changes.filter(({ change }) => change === kind)
    if (changes.length === 0) continue
    print()
    print(styled('bold', `${label} (${formatCount(changes.length)})`))
    printTable(
      changes.map(({ server, before, after }) => [
        server,
        [before, after].filter(Boolean).map(describeOutcome).join(' -> '),
      ]),
    )
  }
}
