import { Tabs } from '@mantine/core'
import { memo, type ComponentType } from 'react'
import { ShownUntil } from '../../../charts/shown-until.ts'
import { useRemembered } from '../../../components/use-remembered.ts'
import { useChartSnapshot } from './chart-time.ts'
import { RetryPanels } from './retry-panels.tsx'
import { CausePanels, FindingsPanel, SoftwarePanels, type SweepPanelProps } from './tally-panels.tsx'
import { LoadPanels, PacePanel } from './time-panels.tsx'
import classes from '../sweeps.module.css'

const QUICK_TABS = [
  { id: 'causes', label: 'Causes', Panels: CausePanels },
  { id: 'load', label: 'Load', Panels: LoadPanels },
  { id: 'pace', label: 'Pace', Panels: PacePanel },
  { id: 'retries', label: 'Hints and retries', Panels: RetryPanels },
  { id: 'software', label: 'Software', Panels: SoftwarePanels },
]
const DEEP_TABS = [{ id: 'findings', label: 'Findings', Panels: FindingsPanel }, ...QUICK_TABS]

const OpenTab = memo(function OpenTab({
  Panels,
  ...props
}: SweepPanelProps & { Panels: ComponentType<SweepPanelProps> }) {
  return <Panels {...props} />
})

/** Only the open tab is computed and drawn. */
export function ChartTabs({ isDeep, frame, controls }: SweepPanelProps & { isDeep: boolean }) {
  const tabs = isDeep ? DEEP_TABS : QUICK_TABS
  const snapshot = useChartSnapshot(frame, frame.timeline.live)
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
      {tabs.map(({ id, Panels }) => (
        <Tabs.Panel key={id} value={id}>
          {id === open && (
            <div className={classes.pair} style={{ minHeight: 250 }}>
              <ShownUntil value={frame.atMs}>
                <OpenTab Panels={Panels} frame={snapshot} controls={controls} />
              </ShownUntil>
            </div>
          )}
        </Tabs.Panel>
      ))}
    </Tabs>
  )
}
