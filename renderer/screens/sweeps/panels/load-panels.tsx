import { memo, useMemo } from 'react'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { PHASES, shareOf } from '../../../../shared/sweep/replay/frame.ts'
import { inFlightSeries } from '../../../../shared/sweep/replay/series.ts'
import { timeSpent } from '../../../../shared/sweep/replay/tallies.ts'
import type { Timeline } from '../../../../shared/sweep/replay/timeline.ts'
import { Reveal } from '../../../charts/reveal.tsx'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import { stateFill, STATES } from '../../../components/states.ts'
import { CauseBars, type PanelProps } from './tally-bars.tsx'

const InFlightChart = memo(function InFlightChart({ timeline }: { timeline: Timeline }) {
  const points = inFlightSeries(timeline)
  const series = PHASES.map((phase) => ({ label: STATES[phase].label, color: stateFill(phase), points: points[phase] }))
  return <TimeSeries label="Servers in flight by step" series={series} height={170} stacked />
})

export function LoadPanels({ frame, controls }: PanelProps) {
  const { totalMs, deadMs, byCause } = useMemo(() => timeSpent(frame), [frame])
  const share =
    deadMs > 0 && `${formatDuration(deadMs)}, or ${Math.round((100 * deadMs) / totalMs)}% of all attempts' time`
  return (
    <>
      <Panel title="In flight" hint="Servers being tried, by step" png>
        <Reveal share={shareOf(frame)}>
          <InFlightChart timeline={frame.timeline} />
        </Reveal>
      </Panel>
      <Panel title="Time spent on dead servers" hint={share} png>
        <CauseBars
          label="Time by cause"
          tallies={byCause}
          controls={controls}
          format={formatDuration}
          empty="No time was lost."
        />
      </Panel>
    </>
  )
}
