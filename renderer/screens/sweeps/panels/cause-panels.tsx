import { useMemo } from 'react'
import { plural } from '../../../../shared/basics/text.ts'
import { titleOfCode } from '../../../../shared/findings/codes.ts'
import { causeTally, failureSpans } from '../../../../shared/sweep/replay/tallies.ts'
import { FailureTimeline } from '../../../charts/failure-timeline.tsx'
import { Panel } from '../../../components/panel.tsx'
import { causeFill, CauseBars, TOP_ROWS, type PanelProps } from './tally-bars.tsx'

export function CausePanels({ frame, controls }: PanelProps) {
  const causes = useMemo(() => causeTally(frame), [frame])
  const spans = useMemo(() => failureSpans(frame), [frame])
  const lanes = causes.slice(0, TOP_ROWS).map(({ key }) => ({
    label: titleOfCode(key),
    spans: (spans.get(key) ?? []).map((span) => ({
      ...span,
      color: causeFill(key),
      title: plural(span.count, 'server'),
    })),
  }))
  return (
    <>
      <Panel title="Causes" hint="Why servers did not answer" png>
        <CauseBars label="Servers by cause" tallies={causes} controls={controls} empty="No failures." />
      </Panel>
      <Panel title="Failure timeline" hint="When each cause came to light" png>
        <FailureTimeline lanes={lanes} x="elapsed" domain={[0, frame.timeline.durationMs]} />
      </Panel>
    </>
  )
}
