import { Anchor, Drawer } from '@mantine/core'
import { History } from 'lucide-react'
import { memo, useState } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../shared/app/realm.ts'
import { formatCount, plural } from '../../shared/basics/text.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import type { PastAttempt } from '../../shared/history/assessment.ts'
import { RETRY_SOURCES, type Schedule } from '../../shared/history/schedule.ts'
import { call } from '../api/client.ts'
import { useCommand } from '../api/queries.ts'
import { Lanes, TimeSeries } from '../charts/index.tsx'
import type { Lane } from '../charts/lanes.tsx'
import type { Series } from '../charts/series.ts'
import { AttemptDetail } from './attempt-detail.tsx'
import { DataTable, type Column } from './data-table.tsx'
import { formatDateTime } from './date-formats.ts'
import { attemptResult, retrySteps, resultPeriods } from './history-series.ts'
import { Panel, PanelGrid } from './panel.tsx'
import { EmptyState, Loaded } from './placeholders.tsx'
import { StatTile, StatTiles } from './stat-tiles.tsx'
import { StateBadge } from './state-badge.tsx'
import { stateFill } from './states.ts'
import { DateTime, Duration, RelativeTime, useCoarseNow, useNow } from './time.tsx'
import { useAction, type AsyncAction } from './use-action.ts'

type PastAttemptRow = PastAttempt & ReturnType<typeof attemptResult> & { key: string }

const COLUMNS: Column<PastAttemptRow>[] = [
  {
    id: 'when',
    header: 'When',
    width: 180,
    sortKey: (row) => row.startedAt,
    cell: (row) => <DateTime at={row.startedAt} />,
  },
  {
    id: 'outcome',
    header: 'Outcome',
    width: 124,
    sortKey: (row) => row.standing,
    cell: (row) => <StateBadge state={row.standing} plain />,
  },
  { id: 'cause', header: 'Cause', sortKey: (row) => row.code, cell: (row) => row.code && titleOfCode(row.code) },
  { id: 'by', header: 'By', width: 90, sortKey: (row) => row.by, cell: (row) => <MadeBy attempt={row} /> },
  {
    id: 'took',
    header: 'Took',
    dropOrder: 1,
    width: 80,
    align: 'right',
    sortKey: (row) => row.finishedAt - row.startedAt,
    cell: (row) => <Duration ms={row.finishedAt - row.startedAt} />,
  },
  {
    id: 'retry',
    header: 'Retry interval',
    width: 116,
    align: 'right',
    sortKey: (row) => row.retry?.intervalMs ?? null,
    cell: (row) => row.retry && <Duration ms={row.retry.intervalMs} />,
  },
]

interface Props {
  server: string
  realm: Realm
}

/** What sweeps, checks and the watch list have seen of one server, and when it is next tried. */
export function ServerHistory({ server, realm }: Props) {
  const history = useCommand('history.get', { server, realm })
  const forget = useAction(() => call('history.forgetSchedule', { server, realm }).then(() => history.refetch()))
  return (
    <Loaded query={history}>
      {({ schedule, attempts }) => (
        <>
          {schedule && <ScheduleTiles schedule={schedule} forget={forget} />}
          {attempts.some((attempt) => attemptResult(attempt).standing !== 'reachable') && (
            <HistoryCharts attempts={attempts} schedule={schedule} />
          )}
          <Attempts attempts={attempts} />
        </>
      )}
    </Loaded>
  )
}

function ScheduleTiles({ schedule, forget }: { schedule: Schedule; forget: AsyncAction<[]> }) {
  const { nextAttemptAt, intervalMs, source, failures, failingSince, statedUntil } = schedule
  const canForget = (statedUntil ?? 0) <= useNow()
  const when = (
    <>
      {formatDateTime(nextAttemptAt)}
      {canForget && (
        <>
          {' · '}
          <Anchor component="button" inherit disabled={forget.pending} onClick={forget.run}>
            Forget schedule
          </Anchor>
        </>
      )}
    </>
  )
  return (
    <StatTiles>
      <StatTile label="Next attempt" value={<RelativeTime at={nextAttemptAt} />} hint={when} />
      <StatTile label="Retry interval" value={<Duration ms={intervalMs} />} hint={`From ${RETRY_SOURCES[source]}`} />
      <StatTile
        label="Failures in a row"
        value={failures}
        hint={failingSince === null ? 'The server asked for a pause' : `Since ${formatDateTime(failingSince)}`}
      />
    </StatTiles>
  )
}

function timelineLanes(attempts: readonly PastAttempt[]): Lane[] {
  const all = resultPeriods(attempts)
  return [...new Set(all.map((period) => period.label))].map((label) => {
    const own = all.filter((period) => period.label === label)
    return {
      label,
      amount: formatCount(own.reduce((sum, period) => sum + period.attempts, 0)),
      spans: own.map(({ from, to, standing, attempts: count }) => ({
        from,
        to,
        color: stateFill(standing),
        title: plural(count, 'attempt'),
      })),
    }
  })
}

/** The rest of the current wait. Only a sweep or a watch retries a server, so nothing later is projected. */
function nextAttempt(schedule: Schedule | null, now: number): Series[] {
  if (!schedule?.failures || schedule.nextAttemptAt <= now) return []
  const { nextAttemptAt, intervalMs } = schedule
  const title = `Next attempt, not before ${formatDateTime(nextAttemptAt)}`
  const points = [
    { x: now, y: intervalMs },
    {
      x: nextAttemptAt,
      y: intervalMs,
      dot: true,
      title,
      note: 'Only if a sweep or the watch list includes this server',
    },
  ]
  return [{ label: 'Projected', points, color: 'var(--neutral-text)', dashed: true }]
}

interface HistoryChartsProps {
  attempts: readonly PastAttempt[]
  schedule: Schedule | null
}

/** Both charts have the same time axis. */
const HistoryCharts = memo(function HistoryCharts({ attempts, schedule }: HistoryChartsProps) {
  const now = Math.max(useCoarseNow(), attempts.at(-1)?.finishedAt ?? 0)
  const points = retrySteps(attempts, schedule, now)
  const projected = nextAttempt(schedule, now)
  const from = Math.min(now, attempts[0]?.startedAt ?? now)
  const last = Math.max(now, projected[0]?.points.at(-1)?.x ?? now)
  const domain = [from, last + (last - from) / 20] as const
  const bands = resultPeriods(attempts)
    .filter(({ standing }) => standing === 'reachable')
    .map((period) => ({ ...period, color: stateFill('reachable') }))
  return (
    <PanelGrid>
      {points.length > 0 && (
        <Panel title="Retry intervals" hint="Fedlens's own wait after each failure" png>
          <TimeSeries
            label="Retry interval after each failure"
            x="date"
            y="duration"
            stepped
            series={[{ label: 'Retry interval', points }, ...projected]}
            {...{ bands, domain, now }}
            height={150}
          />
        </Panel>
      )}
      <Panel title="Failure timeline" hint="Fedlens's own attempts" png>
        <Lanes
          label="Failure timeline"
          x="date"
          empty="No failures."
          lanes={timelineLanes(attempts)}
          domain={points.length > 0 ? domain : undefined}
        />
      </Panel>
    </PanelGrid>
  )
})

function Attempts({ attempts }: { attempts: readonly PastAttempt[] }) {
  const [open, setOpen] = useState<PastAttempt | null>(null)
  return (
    <Panel title="Attempts" hint={attempts.length > 0 && `${formatCount(attempts.length)}, from this computer`} flush>
      {attempts.length === 0 ? (
        <EmptyState icon={History} title="No attempts yet">
          Every check, sweep and watch of this server is listed here.
        </EmptyState>
      ) : (
        <DataTable
          label="Attempts"
          rows={attempts.map((attempt, index) => ({ ...attempt, ...attemptResult(attempt), key: String(index) }))}
          columns={COLUMNS}
          rowKey={(row) => row.key}
          initialSort={{ column: 'when', descending: true }}
          maxHeight={320}
          onOpen={setOpen}
        />
      )}
      <Drawer opened={open !== null} onClose={() => setOpen(null)} title={open?.server} size={480}>
        {open && <AttemptDetail attempt={open} />}
      </Drawer>
    </Panel>
  )
}

function MadeBy({ attempt: { by, sweepId } }: { attempt: PastAttempt }) {
  if (sweepId === null) return by === 'check' ? 'Check' : 'Watch'
  return (
    <Anchor component={Link} href={`/sweeps/${sweepId}`} inherit>
      Sweep {sweepId}
    </Anchor>
  )
}
