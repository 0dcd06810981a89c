import type { Outcome } from '../../shared/history/attempt.ts'
import { causeLabel } from '../../shared/check/causes.ts'
import { groupsOf } from '../../shared/basics/groups.ts'
import { RETRY_SOURCES } from '../../shared/history/retry-sources.ts'
import type { SweepDestination, SweepReport } from '../../shared/sweeps/sweep.ts'
import { formatCount, plural } from '../../shared/basics/text.ts'
import { formatDuration, formatRelative } from '../../shared/basics/time.ts'
import { print, printTable, styled, type Text } from './output.ts'

const OUTCOMES = {
  reachable: { mark: '✓', colour: 'green', label: 'reachable' },
  throttled: { mark: '~', colour: 'yellow', label: 'throttled' },
  unreachable: { mark: '✗', colour: 'red', label: 'unreachable' },
  deferred: { mark: '»', colour: 'cyan', label: 'deferred, not due yet' },
  'not-tried': { mark: '·', colour: 'dim', label: 'not tried' },
} as const satisfies Record<Outcome, object>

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

function serverRow({ server, outcome, cause, software, retry }: SweepDestination, now: number): Text[] {
  const { mark, colour, label } = OUTCOMES[outcome]
  const what = cause ? `${causeLabel(cause)} (${cause})` : software ? `${software.name} ${software.version}` : label
  const next = retry ? `retry ${formatRelative(retry.nextAttemptAt, now)} (${retry.source})` : ''
  return [styled(colour, mark), server, what, styled('dim', next)]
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
export function printSweepSummary({ sweep, destinations }: SweepReport, now: number): void {
  const { counts, total, status } = sweep
  const took = sweep.finishedAt === null ? '' : ` in ${formatDuration(sweep.finishedAt - sweep.startedAt)}`
  const labels = [sweep.realm === 'demo' && 'demo data', status !== 'finished' && status].filter(Boolean).join(', ')
  print(styled('bold', `${formatCount(counts.reachable)} of ${plural(total, 'server')} answered${took}.`))
  print(styled('dim', `Sweep ${sweep.id}: ${sweep.name}${labels && ` (${labels})`}`))
  print()
  const outcomes = Object.entries(OUTCOMES).filter(([outcome]) => counts[outcome as Outcome] > 0)
  printTable(
    outcomes.map(([outcome, { mark, colour, label }]) => [
      styled(colour, mark),
      formatCount(counts[outcome as Outcome]),
      label,
    ]),
    [1],
  )

  if (total <= MAX_LISTED) {
    section(
      'Servers',
      destinations.map((destination) => serverRow(destination, now)),
    )
  } else {
    const causes = groupsOf(destinations, ({ cause }) => cause)
    const rows = causes.map(([cause, group]) => [
      formatCount(group.length),
      causeLabel(cause),
      cause,
      styled('dim', `such as ${group[0].server}`),
    ])
    section('Why the rest do not answer', rows, [0])
    section('Next attempts', retryRows(destinations, now), [0])
  }

  const advice = [
    total > MAX_LISTED && `Every server: fedlens sweeps export ${sweep.id} --output sweep.csv`,
    destinations.some(isHeldByUs) && 'To try deferred servers now, add --ignore-backoff.',
    counts['not-tried'] > 0 &&
      status !== 'running' &&
      !sweep.imported &&
      `To try the rest: fedlens sweeps resume ${sweep.id}`,
  ].filter((line) => line !== false)
  if (advice.length > 0) print()
  for (const line of advice) print(styled('dim', line))
}
