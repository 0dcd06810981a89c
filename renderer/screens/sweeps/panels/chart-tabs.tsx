import { Tabs } from '@mantine/core'
import { useState } from 'react'
import classes from '../sweeps.module.css'
import { CausePanels } from './cause-panels.tsx'
import { LoadPanels } from './load-panels.tsx'
import { RetryPanels } from './retry-panels.tsx'
import { SoftwarePanels } from './software-panels.tsx'
import type { PanelProps } from './tally-bars.tsx'

const TABS = [
  { id: 'causes', label: 'Causes', Panels: CausePanels },
  { id: 'load', label: 'Load', Panels: LoadPanels },
  { id: 'retries', label: 'Hints and retries', Panels: RetryPanels },
  { id: 'software', label: 'Software', Panels: SoftwarePanels },
]

/** Only the open tab is computed and drawn. */
export function ChartTabs(props: PanelProps) {
  const [open, setOpen] = useState<string | null>('causes')
  return (
    <Tabs value={open} onChange={setOpen} mt={-4}>
      <Tabs.List aria-label="Charts" mb="sm">
        {TABS.map(({ id, label }) => (
          <Tabs.Tab key={id} value={id}>
            {label}
          </Tabs.Tab>
        ))}
      </Tabs.List>
      {TABS.map(({ id, Panels }) => (
        <Tabs.Panel key={id} value={id}>
          {id === open && (
            <div className={classes.pair} style={{ minHeight: 250 }}>
              <Panels {...props} />
            </div>
          )}
        </Tabs.Panel>
      ))}
    </Tabs>
  )
}
