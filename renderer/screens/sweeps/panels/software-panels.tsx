import { useMemo } from 'react'
import { releaseTally, softwareTally } from '../../../../shared/sweep/replay/tallies.ts'
import { Panel } from '../../../components/panel.tsx'
import { SoftwareBars, type PanelProps } from './tally-bars.tsx'

const EMPTY = 'No server has named its software.'

export function SoftwarePanels({ frame, controls }: PanelProps) {
  const [software, releases] = useMemo(() => [softwareTally(frame), releaseTally(frame)], [frame])
  return (
    <>
      <Panel title="Software" hint="As each server names it" png>
        <SoftwareBars label="Servers by software" by="software" tallies={software} controls={controls} empty={EMPTY} />
      </Panel>
      <Panel title="Versions" png>
        <SoftwareBars label="Servers by version" by="release" tallies={releases} controls={controls} empty={EMPTY} />
      </Panel>
    </>
  )
}
