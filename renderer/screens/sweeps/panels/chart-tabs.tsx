import { Tabs } from '@mantine/core'
import { useMemo, type ComponentType } from 'react'
import { ShownUntil } from '../../../charts/shown-until.ts'
import { useRemembered } from '../../../components/use-remembered.ts'
import { useChartSnapshot } from './chart-time.ts'
import { HintsPanel, IntervalsPanel } from './retry-panels.tsx'
import {
  CausesPanel,
  FailuresPanel,
  FindingsPanel,
  SoftwarePanel,
  VersionsPanel,
  type SweepPanelProps,
} from './tally-panels.tsx'
import { DeadTimePanel, InFlightPanel, PacePanel } from './time-panels.tsx'
import classes from '../sweeps.module.css'

const QUICK_TABS = [
  { id: 'causes', label: 'Causes', panels: [CausesPanel, FailuresPanel] },
  { id: 'load', label: 'Load', panels: [InFlightPanel, DeadTimePanel] },
  { id: 'pace', label: 'Pace', panels: [PacePanel] },
  { id: 'retries', label: 'Hints and retries', panels: [HintsPanel, IntervalsPanel] },
  { id: 'software', label: 'Software', panels: [SoftwarePanel, VersionsPanel] },
]
const DEEP_TABS = [{ id: 'findings', label: 'Findings', panels: [FindingsPanel] }, ...QUICK_TABS]

interface SnapshotProps extends SweepPanelProps {
  Panel: ComponentType<SweepPanelProps>
  turn: number
}

function Snapshot({ Panel, turn, frame, controls }: SnapshotProps) {
  const snapshot = useChartSnapshot(frame, frame.timeline.live, turn)
  return useMemo(() => <Panel frame={snapshot} controls={controls} />, [Panel, snapshot, controls])
}

/** Only the open tab is computed and drawn. */
export function ChartTabs({ isDeep, frame, controls }: SweepPanelProps & { isDeep: boolean }) {
  const tabs = isDeep ? DEEP_TABS : QUICK_TABS
  const [open, setOpen] = useRemembered<string | null>('chart tab', isDeep ? 'findings' : 'causes')
  return (
    <Tabs value={open} onChange={setOpen} mt={-4}>
      <Tabs.List aria-label="Charts" mb="sm">
        {tabs.map(({ id, label }) => (
          <Tabs.Tab key={id} value={id}>
            {label}
          </Tabs.Tab>
        ))}
      </Tabs.List>
      {tabs.map(({ id, panels }) => (
        <Tabs.Panel key={id} value={id}>
          {id === open && (
            <div className={classes.charts}>
              <ShownUntil value={frame.atMs}>
                {panels.map((Panel, index) => (
                  <Snapshot key={index} turn={index + 2} {...{ Panel, frame, controls }} />
                ))}
              </ShownUntil>
            </div>
          )}
        </Tabs.Panel>
      ))}
    </Tabs>
  )
}
