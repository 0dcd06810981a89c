import { Tabs } from '@mantine/core'
import { useState, type ComponentType } from 'react'
import classes from '../sweeps.module.css'
import { CausePanels } from './cause-panels.tsx'
import { LoadPanels } from './load-panels.tsx'
import { RetryPanels } from './retry-panels.tsx'
import { SoftwarePanels } from './software-panels.tsx'
import type { PanelProps } from './tally-bars.tsx'

const TABS: Record<string, ComponentType<PanelProps>> = {
  Causes: CausePanels,
  Load: LoadPanels,
  Retries: RetryPanels,
  Software: SoftwarePanels,
}

/** Only the open tab is computed and drawn. */
export function ChartTabs(props: PanelProps) {
  const [open, setOpen] = useState<string | null>('Causes')
  return (
    <Tabs value={open} onChange={setOpen} mt={-4}>
      <Tabs.List aria-label="Charts" mb="sm">
        {Object.keys(TABS).map((name) => (
          <Tabs.Tab key={name} value={name} fw={500}>
            {name === 'Retries' ? 'Hints and retries' : name}
          </Tabs.Tab>
        ))}
      </Tabs.List>
      {Object.entries(TABS).map(([name, Panels]) => (
        <Tabs.Panel key={name} value={name}>
          {name === open && (
            <div className={classes.pair} style={{ minHeight: 250 }}>
              <Panels {...props} />
            </div>
          )}
        </Tabs.Panel>
      ))}
    </Tabs>
  )
}
