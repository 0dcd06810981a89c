import { memo, useMemo } from 'react'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { PHASES, type SweepFrame } from '../../../../shared/sweep/frame.ts'
import {
  inFlightSeries,
  milestones,
  paceSeries,
  reachedSeries,
  type Milestone,
} from '../../../../shared/sweep/series.ts'
import { timeSpent } from '../../../../shared/sweep/tallies.ts'
import type { Timeline } from '../../../../shared/sweep/timeline.ts'
import { TimeSeries } from '../../../charts/index.tsx'
import { ShownUntil } from '../../../charts/shown-until.ts'
import { Panel } from '../../../components/panel.tsx'
import { stateFill, STATES } from '../../../components/states.ts'
import { timeDomain, useChartSnapshot } from './chart-time.ts'
import { CauseBars, type SweepPanelProps } from './tally-panels.tsx'
import classes from '../sweeps.module.css'

/** The line under the chart that names its marks. */
const MARKS_PX = 22

/** With few servers, several marks fall on one answer. The highest stands for them all. */
const distinct = (marks: Milestone[]) => marks.filter(({ count }, index) => count !== marks[index + 1]?.count)

const pauseBands = ({ pauses }: Timeline) =>
  pauses.map(({ fromMs, toMs }) => ({ from: fromMs, to: toMs, label: 'Paused' }))

export function ReachedPanel({ frame, height }: { frame: SweepFrame; height: number }) {
  const { atMs } = frame
  const timeline = useChartSnapshot(frame.timeline, frame.timeline.live)
  const marks = useMemo(() => distinct(milestones(timeline)), [timeline])
  const passed = marks.filter((mark) => mark.atMs <= atMs).length
  return (
    <Panel title="Live servers reached" png>
      <ShownUntil value={atMs}>
        <ReachedChart {...{ timeline, marks, passed, height }} />
      </ShownUntil>
    </Panel>
  )
}

interface ReachedChartProps {
  timeline: Timeline
  marks: Milestone[]
  /** How many of the marks to draw. */
  passed: number
  height: number
}

const ReachedChart = memo(function ReachedChart({ timeline, marks, passed, height }: ReachedChartProps) {
  const color = stateFill('reachable')
  const drawn = marks.slice(0, passed).map(({ atMs, count, percent }) => ({
    x: atMs,
    y: count,
    color,
    label: `${percent}% at ${formatDuration(atMs)}`,
  }))
  const series = [{ label: 'Reached', points: reachedSeries(timeline), color, area: 'faint' } as const]
  return (
    <TimeSeries
      label="Live servers reached over time"
      series={series}
      marks={drawn}
      bands={pauseBands(timeline)}
      domain={timeDomain([timeline])}
      height={height - MARKS_PX}
    />
  )
})

const InFlightChart = memo(function InFlightChart({ timeline }: { timeline: Timeline }) {
  const points = inFlightSeries(timeline)
  const series = PHASES.map((phase) => ({ label: STATES[phase].label, color: stateFill(phase), points: points[phase] }))
  return (
    <TimeSeries
      label="Servers in flight by step"
      series={series}
      domain={timeDomain([timeline])}
      height={170}
      stacked
    />
  )
})

export function InFlightPanel({ frame }: SweepPanelProps) {
  return (
    <Panel title="In flight" hint="Servers being tried, by step" png>
      <InFlightChart timeline={frame.timeline} />
    </Panel>
  )
}

export function DeadTimePanel({ frame, controls }: SweepPanelProps) {
  const { totalMs, deadMs, byCause } = useMemo(() => timeSpent(frame), [frame])
  const share =
    deadMs > 0 && `${formatDuration(deadMs)}, or ${Math.round((100 * deadMs) / totalMs)}% of all attempts' time`
  return (
    <Panel title="Time spent on dead servers" hint={share} png>
      <CauseBars
        label="Time by cause"
        tallies={byCause}
        controls={controls}
        format={formatDuration}
        empty="No time was lost."
      />
    </Panel>
  )
}

const PaceChart = memo(function PaceChart({ timeline }: { timeline: Timeline }) {
  return (
    <TimeSeries
      label="Servers started per second"
      series={[{ label: 'Started per second', points: paceSeries(timeline), area: 'faint' }]}
      domain={timeDomain([timeline])}
      bands={pauseBands(timeline)}
      empty={timeline.live ? undefined : 'No pace was recorded for this sweep.'}
      height={170}
    />
  )
})

export function PacePanel({ frame }: SweepPanelProps) {
  const { pauses } = frame.timeline
  const pausedMs = pauses.reduce((sum, { fromMs, toMs }) => sum + toMs - fromMs, 0)
  const paused = pauses.length > 0 ? `. Paused for ${formatDuration(pausedMs)}` : ''
  return (
    <div className={classes.across}>
      <Panel title="Pace" hint={`Servers started per second${paused}`} png>
        <PaceChart timeline={frame.timeline} />
      </Panel>
    </div>
  )
}
