import { Anchor } from '@mantine/core'
import { useCallback, useMemo, useState } from 'react'
import { Link } from 'wouter'
import { formatCount } from '../../../../shared/basics/text.ts'
import { filterTracks } from '../../../../shared/sweep/replay/filter.ts'
import { inFlight, type Frame } from '../../../../shared/sweep/replay/frame.ts'
import type { Timeline } from '../../../../shared/sweep/replay/timeline.ts'
import type { Sweep } from '../../../../shared/sweep/sweep.ts'
import { Panel } from '../../../components/panel.tsx'
import { StateIcon } from '../../../components/state-badge.tsx'
import { DateTime } from '../../../components/time.tsx'
import { AttemptDrawer } from '../attempt-drawer.tsx'
import { gridHeight } from '../grid/layout.ts'
import { SweepGrid } from '../grid/sweep-grid.tsx'
import { sweepPath } from '../paths.ts'
import type { FilterControls } from '../use-filter.ts'
import classes from '../sweeps.module.css'

interface Props {
  label: string
  sweep: Sweep
  frame: Frame
  /** The other side's. */
  other: Timeline
  controls: FilterControls
}

export function SidePanel({ label, sweep, frame, other, controls }: Props) {
  const [opened, setOpened] = useState<number | null>(null)
  const close = useCallback(() => setOpened(null), [])
  const picked = useMemo(() => filterTracks(frame, controls.filter), [frame, controls.filter])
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
        height={gridHeight(Math.max(sweep.total, other.tracks.length))}
        sameCellsAs={other}
        onOpen={setOpened}
      />
      <AttemptDrawer sweep={sweep} destination={frame.timeline.tracks[opened ?? -1]?.destination} onClose={close} />
    </Panel>
  )
}
