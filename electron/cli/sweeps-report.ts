import { formatCount, plural } from '../../shared/basics/text.ts'
import { formatDuration, formatRelative } from '../../shared/basics/time.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import { introduce, plainCommand, type Invocation } from '../../shared/report/command.ts'
import { CHANGE_LABELS, compareSweeps, type Result } from '../../shared/sweep/replay/compare.ts'
import { hintTrialAnswer } from '../../shared/sweep/replay/hint-trial.ts'
import { timelineOf } from '../../shared/sweep/replay/timeline.ts'
import { TIMING_LABELS, timingsOf, type Timings } from '../../shared/sweep/replay/timings.ts'
import type { Sweep, SweepReport } from '../../shared/sweep/sweep.ts'
import { print, printTable, styled } from './output.ts'

const heading = (...names: string[]) => names.map((name) => styled('dim', name))

export function printSweepList(sweeps: readonly Sweep[], now: number, invocation: Invocation): void {
  const rows = sweeps.map(({ id, name, realm, imported, deep, status, startedAt, total, counts }) => [
    String(id),
    formatRelative(startedAt, now),
    formatCount(total),
    formatCount(counts.reachable),
    status,
    `${name}${deep ? ' (deep)' : ''}${realm === 'demo' ? ' (demo data)' : ''}${imported ? ' (recording)' : ''}`,
  ])
  if (sweeps.length === 0) print(introduce('No sweeps yet. Try', plainCommand(['sweep', '--demo'], invocation)))
  else printTable([heading('ID', 'Started', 'Servers', 'Reachable', 'Status', 'Name'), ...rows], [0, 2, 3])
}

const describe = (result: Result | null) => (result?.cause ? titleOfCode(result.cause) : (result?.outcome ?? ''))

const sideOf = (report: SweepReport) => ({ sweep: report.sweep, timings: timingsOf(timelineOf(report)) })

/** What `sweeps compare --json` prints. */
export function comparisonOf(first: SweepReport, second: SweepReport) {
  const withTimeline = (report: SweepReport) => ({ ...report, timeline: timelineOf(report) })
  const hints = hintTrialAnswer([withTimeline(first), withTimeline(second)])
  return { first: sideOf(first), second: sideOf(second), hints, ...compareSweeps(first, second) }
}

export function printComparison(comparison: ReturnType<typeof comparisonOf>): void {
  const sides = [comparison.first, comparison.second]
  for (const { sweep } of sides) print(styled('bold', `Sweep ${sweep.id}: `), sweep.name)
  if (comparison.hints) print(styled('bold', `${comparison.hints.headline} `), comparison.hints.rest)
  print()
  const timeRows = (Object.keys(TIMING_LABELS) as (keyof Timings)[]).map((key) => [
    TIMING_LABELS[key],
    ...sides.map(({ timings: { [key]: ms } }) => (ms === null ? '-' : formatDuration(ms))),
  ])
  const reachable = sides.map(({ sweep }) => `${formatCount(sweep.counts.reachable)} of ${formatCount(sweep.total)}`)
  printTable(
    [heading('', ...sides.map(({ sweep }) => `Sweep ${sweep.id}`)), ['Reachable', ...reachable], ...timeRows],
    [1, 2],
  )

  for (const [kind, label] of Object.entries(CHANGE_LABELS)) {
    const changes = comparison.changes.filter(({ change }) => change === kind)
    if (changes.length === 0) continue
    print()
    print(styled('bold', `${label} (${formatCount(changes.length)})`))
    printTable(
      changes.map(({ server, before, after }) => [server, [before, after].filter(Boolean).map(describe).join(' -> ')]),
    )
  }
  const remarks = [
    comparison.changes.length === 0 && 'No server came back, died or changed cause.',
    comparison.untried > 0 && `${plural(comparison.untried, 'server')} went untried in one sweep or both.`,
  ].filter(Boolean)
  if (remarks.length === 0) return
  print()
  print(remarks.join(' '))
}
