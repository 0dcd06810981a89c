import { memo, useCallback, useMemo, useState } from 'react'
import { Anchor, Table } from '@mantine/core'
import { Link } from 'wouter'
import { formatCount } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import {
  type ComparedSweep,
  compareSweeps,
  TIMING_LABELS,
  timingsOf,
  type SweepTimings,
} from '../../../shared/sweep/compare.ts'
import { filterEntries } from '../../../shared/sweep/filter.ts'
import { frameAt, inFlight, type SweepFrame } from '../../../shared/sweep/frame.ts'
import { reachedSeries } from '../../../shared/sweep/series.ts'
import type { Sweep, SweepResult } from '../../../shared/sweep/sweep.ts'
import type { Timeline } from '../../../shared/sweep/timeline.ts'
import { TimeSeries } from '../../charts/index.tsx'
import { ShownUntil } from '../../charts/shown-until.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { DemoLabel, StateIcon } from '../../components/state-badge.tsx'
import { DateTime } from '../../components/time.tsx'
import { useRememberedPageScroll } from '../../components/use-remembered.ts'
import { AttemptDrawer } from './attempt-drawer.tsx'
import { ChangesPanel } from './changes-panel.tsx'
import { GridLegend, useFilter, type FilterControls } from './filter-controls.tsx'
import { gridHeight } from './grid/layout.ts'
import { SweepGrid } from './grid/sweep-grid.tsx'
import { timeDomain, useChartSnapshot } from './panels/chart-time.ts'
import { ALL_SWEEPS, sweepPath } from './paths.ts'
import { ReplayBar } from './replay/replay-bar.tsx'
import { usePlayback } from './replay/use-playback.ts'
import { CancelButton } from './sweep-actions.tsx'
import { useSweep, useTimeline } from './use-sweep.ts'
import { comparisonAnswer, sideLabels, type FirstAndSecond } from './wording.ts'
import classes from './sweeps.module.css'

export function ComparePage({ ids }: { ids: FirstAndSecond<number> }) {
  const first = useSweep(ids[0])
  const second = useSweep(ids[1])
  if (first.data && second.data) return <CompareView first={first.data} second={second.data} />
  return (
    <Page title="Compare" parent={ALL_SWEEPS}>
      <Loaded query={first.data ? second : first}>{() => null}</Loaded>
    </Page>
  )
}

function useComparedSweep(result: SweepResult): ComparedSweep {
  return { sweep: result.sweep, network: result.network, timeline: useTimeline(result) }
}

function CompareView({ first, second }: { first: SweepResult; second: SweepResult }) {
  const sides = [useComparedSweep(first), useComparedSweep(second)] as const
  useRememberedPageScroll()
  const running = sides.find(({ timeline }) => timeline.live)?.sweep
  const comparison = useMemo(() => compareSweeps(first, second), [first, second])
  const { headline, rest } = comparisonAnswer(sides, comparison)
  return (
    <Page
      title="Compare"
      parent={ALL_SWEEPS}
      badges={sides.some(({ sweep }) => sweep.realm === 'demo') && <DemoLabel />}
      detail={`“${first.sweep.name}” and “${second.sweep.name}”, each timed from its own start`}
      actions={running && <CancelButton sweep={running} />}
      answer={
        <>
          <b>{headline}</b> {rest}
        </>
      }
    >
      <ReplayBoth sides={sides} labels={sideLabels(sides)} />
      {!running && <ChangesPanel comparison={comparison} realm={second.sweep.realm} />}
    </Page>
  )
}

/** Both sweeps at the same time after their starts. */
function ReplayBoth({ sides, labels }: { sides: FirstAndSecond<ComparedSweep>; labels: FirstAndSecond<string> }) {
  const [{ timeline: first }, { timeline: second }] = sides
  const playback = usePlayback([first, second])
  const controls = useFilter()
  const { atMs } = playback
  const frames = useMemo(() => [frameAt(first, atMs), frameAt(second, atMs)] as const, [first, second, atMs])
  return (
    <>
      <ReplayBar playback={playback} />
      <div className={classes.pair}>
        {([0, 1] as const).map((side) => (
          <SidePanel
            key={side}
            label={labels[side]}
            sweep={sides[side].sweep}
            frame={frames[side]}
            other={side === 0 ? second : first}
            controls={controls}
          />
        ))}
      </div>
      <div className={classes.sharedLegend}>
        <GridLegend frames={frames} controls={controls} />
      </div>
      <TimingPanels atMs={atMs} first={first} second={second} firstLabel={labels[0]} secondLabel={labels[1]} />
    </>
  )
}

interface SidePanelProps {
  label: string
  sweep: Sweep
  frame: SweepFrame
  /** The other sweep's timeline. */
  other: Timeline
  controls: FilterControls
}

function SidePanel({ label, sweep, frame, other, controls }: SidePanelProps) {
  const [opened, setOpened] = useState<number | null>(null)
  const close = useCallback(() => setOpened(null), [])
  const picked = useMemo(() => filterEntries(frame, controls.filter), [frame, controls.filter])
  const counters = [
    { state: 'reachable', name: 'reachable', count: frame.counts.reachable + frame.counts.impaired },
    { state: 'unreachable', name: 'unreachable', count: frame.counts.unreachable },
    { state: 'running', name: 'in flight', count: inFlight(frame) },
  ] as const
  const open = (
    <Anchor component={Link} href={sweepPath(sweep)} size="xs" title={sweep.name}>
      Open
    </Anchor>
  )
  return (
    <Panel title={label} hint={<DateTime at={sweep.startedAt} />} actions={open} png>
      <div className={classes.counts}>
        {counters.map(({ state, name, count }) => (
          <span key={state}>
            <StateIcon state={state} />
            <b data-testid={`count-${name.replace(' ', '-')}`}>{formatCount(count)}</b> {name}
          </span>
        ))}
      </div>
      <SweepGrid
        frame={frame}
        picked={picked}
        height={gridHeight(Math.max(sweep.total, other.entries.length))}
        sameCellsAs={other}
        onOpen={setOpened}
      />
      <AttemptDrawer sweep={sweep} destination={frame.timeline.entries[opened ?? -1]?.destination} onClose={close} />
    </Panel>
  )
}

interface TimingPanelsProps {
  first: Timeline
  second: Timeline
  firstLabel: string
  secondLabel: string
}

function TimingPanels({ atMs, ...props }: TimingPanelsProps & { atMs: number }) {
  const isLive = props.first.live || props.second.live
  const [first, second] = [useChartSnapshot(props.first, isLive), useChartSnapshot(props.second, isLive)]
  return (
    <div className={classes.lead}>
      <Panel title="Live servers reached" png>
        <ShownUntil value={atMs}>
          <ReachedChart {...props} {...{ first, second }} />
        </ShownUntil>
      </Panel>
      <TimingsPanel {...props} />
    </div>
  )
}

const ReachedChart = memo(function ReachedChart({ first, second, firstLabel, secondLabel }: TimingPanelsProps) {
  const series = [
    { label: firstLabel, points: reachedSeries(first) },
    { label: secondLabel, points: reachedSeries(second), dashed: true },
  ]
  return (
    <TimeSeries
      label="Live servers reached over time, in both sweeps"
      series={series}
      domain={timeDomain([first, second])}
      height={190}
    />
  )
})

const TimingsPanel = memo(function TimingsPanel({ first, second, firstLabel, secondLabel }: TimingPanelsProps) {
  const columns = [timingsOf(first, second), timingsOf(second, first)]
  const hint = columns.some(({ durationMs }) => durationMs === null) ? 'Whole sweeps only' : 'Over each whole sweep'
  return (
    <Panel title="Time taken" hint={hint} png>
      <Table fz="xs" horizontalSpacing={4} verticalSpacing={8} tabularNums>
        <Table.Thead>
          <Table.Tr>
            <Table.Td />
            {[firstLabel, secondLabel].map((label) => (
              <Table.Th key={label} ta="right" fw={550}>
                {label}
              </Table.Th>
            ))}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>
          {(Object.keys(TIMING_LABELS) as (keyof SweepTimings)[]).map((row) => (
            <Table.Tr key={row}>
              <Table.Th scope="row" fw={400} c="dimmed" style={{ whiteSpace: 'nowrap' }}>
                {TIMING_LABELS[row]}
              </Table.Th>
              {columns.map(({ [row]: ms }, column) => (
                <Table.Td key={column} ta="right" style={{ whiteSpace: 'nowrap' }}>
                  {ms === null ? '–' : formatDuration(ms)}
                </Table.Td>
              ))}
            </Table.Tr>
          ))}
        </Table.Tbody>
      </Table>
    </Panel>
  )
})
