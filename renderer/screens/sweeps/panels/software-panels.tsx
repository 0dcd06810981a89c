import { releaseTally, softwareTally } from '../../../../shared/replay/tallies.ts'
import { Panel } from '../../../components/panel.tsx'
import { TallyBars, type PanelProps } from './tally-bars.tsx'

const EMPTY = 'No server has named its software.'

export function SoftwarePanels({ frame, controls }: PanelProps) {
  return (
    <>
      <Panel title="Software" hint="As each server names it" png>
        <TallyBars
          label="Servers by software"
          by="software"
          tallies={softwareTally(frame)}
          controls={controls}
          empty={EMPTY}
        />
      </Panel>
      <Panel title="Versions" png>
        <TallyBars
          label="Servers by version"
          by="release"
          tallies={releaseTally(frame)}
          controls={controls}
          empty={EMPTY}
        />
      </Panel>
    </>
  )
}
