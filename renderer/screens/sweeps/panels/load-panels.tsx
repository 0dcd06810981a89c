import { useMemo } from 'react'
import { PHASES } from '../../../../shared/replay/frame.ts'
import { inFlightSeries, upTo } from '../../../../shared/replay/series.ts'
import { timeSpent } from '../../../../shared/replay/tallies.ts'
import { formatDuration } from '../../../../shared/time.ts'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import { stateFill, STATES } from '../../../components/states.ts'
import { TallyBars, type PanelProps } from './tally-bars.tsx'

export function LoadPanels({ frame, controls }: PanelProps) {
  const { timeline, counts } = frame
  const byPhase = useMemo(() => inFlightSeries(timeline), [timeline])
  const peak = Math.max(
    ...byPhase.resolving.map((_, at) => PHASES.reduce((sum, phase) => sum + (byPhase[phase][at]?.y ?? 0), 0)),
  )
  const series = PHASES.map((phase) => ({
    label: STATES[phase].label,
    color: stateFill(phase),
    points: upTo(byPhase[phase], frame, counts[phase]),
  }))
  const { totalMs, deadMs, byCause } = timeSpent(frame)
  const share =
    deadMs > 0 && `${formatDuration(deadMs)}, or ${Math.round((100 * deadMs) / totalMs)}% of all attempts' time`
  return (
    <>
      <Panel title="In flight" hint="Servers being tried, by step" png>
        <TimeSeries
          label="Servers in flight by step"
          series={series}
          xDomain={[0, timeline.durationMs]}
          yMax={peak}
          height={170}
          stacked
        />
      </Panel>
      <Panel title="Time spent on dead servers" hint={share} png>
        <TallyBars
          label="Time by cause"
          by="cause"
          tallies={byCause}
          controls={controls}
          format={formatDuration}
          empty="No time was lost."
        />
      </Panel>
    </>
  )
}
