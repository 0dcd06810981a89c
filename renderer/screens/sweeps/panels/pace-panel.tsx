import { memo } from 'react'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { shareOf } from '../../../../shared/sweep/replay/frame.ts'
import { paceSeries } from '../../../../shared/sweep/replay/series.ts'
import type { Timeline } from '../../../../shared/sweep/replay/timeline.ts'
import { Reveal } from '../../../charts/reveal.tsx'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import type { PanelProps } from './tally-bars.tsx'
import classes from '../sweeps.module.css'

export const pauseBands = ({ pauses }: Timeline) =>
  pauses.map(({ fromMs, toMs }) => ({ from: fromMs, to: toMs, label: 'Paused' }))

const PaceChart = memo(function PaceChart({ timeline }: { timeline: Timeline }) {
  return (
    <TimeSeries
      label="Servers started a second"
      series={[{ label: 'Started a second', points: paceSeries(timeline), area: true }]}
      bands={pauseBands(timeline)}
      empty={timeline.live ? undefined : 'No pace was recorded for this sweep.'}
      height={170}
    />
  )
})

export function PacePanel({ frame }: PanelProps) {
  const { pauses } = frame.timeline
  const pausedMs = pauses.reduce((sum, { fromMs, toMs }) => sum + toMs - fromMs, 0)
  const paused = pauses.length > 0 ? `. Paused for ${formatDuration(pausedMs)}` : ''
  return (
    <div className={classes.across}>
      <Panel title="Pace" hint={`Servers started a second${paused}`} png>
        <Reveal share={shareOf(frame)}>
          <PaceChart timeline={frame.timeline} />
        </Reveal>
      </Panel>
    </div>
  )
}
