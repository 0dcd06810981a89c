import { memo, useMemo } from 'react'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { shareOf, type Frame } from '../../../../shared/sweep/replay/frame.ts'
import { milestones, reachedSeries, type Milestone } from '../../../../shared/sweep/replay/series.ts'
import type { Timeline } from '../../../../shared/sweep/replay/timeline.ts'
import { Reveal } from '../../../charts/reveal.tsx'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import { stateFill } from '../../../components/states.ts'
import { pauseBands } from './pace-panel.tsx'

/** For the label above the highest mark. */
const HEADROOM = 1.06

/** With few servers, several marks fall on one answer. The highest stands for them all. */
const distinct = (marks: Milestone[]) => marks.filter(({ count }, index) => count !== marks[index + 1]?.count)

export function ReachedPanel({ frame, height }: { frame: Frame; height: number }) {
  const { timeline, atMs } = frame
  const marks = useMemo(() => distinct(milestones(timeline)), [timeline])
  const passed = marks.filter((mark) => mark.atMs <= atMs).length
  return (
    <Panel title="Live servers reached" png>
      <Reveal share={shareOf(frame)}>
        <Chart {...{ timeline, marks, passed, height }} />
      </Reveal>
    </Panel>
  )
}

interface ChartProps {
  timeline: Timeline
  marks: Milestone[]
  /** How many of the marks to draw. */
  passed: number
  height: number
}

const Chart = memo(function Chart({ timeline, marks, passed, height }: ChartProps) {
  const color = stateFill('reachable')
  const drawn = marks.slice(0, passed).map(({ atMs, count, percent }) => ({
    x: atMs,
    y: count,
    color,
    label: `${percent}% at ${formatDuration(atMs)}`,
  }))
  const series = [{ label: 'Reached', points: reachedSeries(timeline), color, area: true }]
  return (
    <TimeSeries
      label="Live servers reached over time"
      series={series}
      marks={drawn}
      bands={pauseBands(timeline)}
      yMax={(marks.at(-1)?.count ?? 0) * HEADROOM}
      height={height}
    />
  )
})
