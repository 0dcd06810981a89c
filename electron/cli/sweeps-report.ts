import { causeLabel } from '../../shared/causes.ts'
import { CHANGE_LABELS, compareSweeps, type Result } from '../../shared/replay/compare.ts'
import { TIMING_LABELS, timingsOf, type Timings } from '../../shared/replay/timings.ts'
import { timelineOf } from '../../shared/replay/timeline.ts'
import type { Sweep, SweepReport } from '../../shared/sweep.ts'
import { formatCount, plural } from '../../shared/text.ts'
import { formatDuration, formatRelative } from '../../shared/time.ts'
import { print, printJson, printTable, styled } from './output.ts'

const heading = (...names: string[]) => names.map((name) => styled('dim', name))

export function printSweepList(sweeps: readonly Sweep[], now: number): void {
  if (sweeps.length === 0) return print('No sweeps yet. Try "fedlens sweep --demo".')
  const rows = sweeps.map(({ id, name, realm, imported, status, startedAt, total, counts }) => [
    String(id),
    formatRelative(startedAt, now),
    formatCount(total),
    formatCount(counts.reachable),
    status,
    `${name}${realm === 'demo' ? ' (demo data)' : ''}${imported ? ' (recording)' : ''}`,
  ])
  printTable([heading('ID', 'Started', 'Servers', 'Reachable', 'Status', 'Name'), ...rows], [0, 2, 3])
}

const describe = (result: Result | null) => (result?.cause ? causeLabel(result.cause) : (result?.outcome ?? ''))

export function printComparison(first: SweepReport, second: SweepReport, json = false): void {
  const comparison = compareSweeps(first, second)
  const sideOf = (report: SweepReport) => ({ sweep: report.sweep, timings: timingsOf(timelineOf(report)) })
  const sides = [sideOf(first), sideOf(second)] as const
  if (json) return printJson({ first: sides[0], second: sides[1], ...comparison })

  for (const { sweep } of sides) print(styled('bold', `Sweep ${sweep.id}: `), sweep.name)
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
  if (remarks.length > 0) print()
  if (remarks.length > 0) print(remarks.join(' '))
}
