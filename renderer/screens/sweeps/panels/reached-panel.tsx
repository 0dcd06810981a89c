import { useMemo } from 'react'
import type { Frame } from '../../../../shared/replay/frame.ts'
import { milestones, reachedSeries, upTo } from '../../../../shared/replay/series.ts'
import { formatDuration } from '../../../../shared/time.ts'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import { stateFill } from '../../../components/states.ts'

export function ReachedPanel({ frame }: { frame: Frame }) {
  const { timeline, atMs, counts } = frame
  const points = useMemo(() => reachedSeries(timeline), [timeline])
  // With few servers, several marks fall on one answer. The highest stands for them all.
  const marks = useMemo(
    () => milestones(timeline).filter(({ count }, index, all) => count !== all[index + 1]?.count),
    [timeline],
  )
  const color = stateFill('reachable')
  return (
    <Panel title="Live servers reached" png>
      <TimeSeries
        label="Live servers reached over time"
        series={[{ label: 'Reached', points: upTo(points, frame, counts.reachable), color, area: true }]}
        xDomain={[0, timeline.durationMs]}
        yMax={points.at(-1)?.y}
        marks={marks
          .filter((mark) => mark.atMs <= atMs)
          .map((mark) => ({
            x: mark.atMs,
            y: mark.count,
            color,
            label: `${mark.percent}% at ${formatDuration(mark.atMs)}`,
          }))}
        height={234}
      />
    </Panel>
  )
}
