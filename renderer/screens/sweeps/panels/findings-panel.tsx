import { useMemo } from 'react'
import { printable } from '../../../../shared/basics/text.ts'
import { titleOfCode } from '../../../../shared/findings/codes.ts'
import { tallyFindings } from '../../../../shared/sweep/findings.ts'
import { settled } from '../../../../shared/sweep/replay/tallies.ts'
import { Panel } from '../../../components/panel.tsx'
import { StateIcon } from '../../../components/state-badge.tsx'
import { stateFill } from '../../../components/states.ts'
import { FilterBars, type PanelProps } from './tally-bars.tsx'
import classes from '../sweeps.module.css'

export function FindingsPanel({ frame, controls }: PanelProps) {
  const tallies = useMemo(() => tallyFindings(settled(frame)), [frame])
  const bars = tallies.map(({ code, count, example, effect }) => ({
    id: code,
    highlight: { by: 'finding', value: code } as const,
    label: titleOfCode(code),
    value: count,
    color: stateFill(effect),
    icon: <StateIcon state={effect} size={13} labelled />,
    note: `${count > 1 ? 'such as ' : ''}${printable(example)}`,
  }))
  return (
    <div className={classes.across}>
      <Panel title="Findings" hint="Servers with each error or warning. Those that still answer come first" png>
        <FilterBars label="Servers by finding" by="finding" bars={bars} controls={controls} empty="No findings." />
      </Panel>
    </div>
  )
}
