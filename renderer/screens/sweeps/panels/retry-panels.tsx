import { Text } from '@mantine/core'
import { useMemo } from 'react'
import { formatCount, plural } from '../../../../shared/basics/text.ts'
import { INTERVAL_BINS, intervalBin } from '../../../../shared/history/interval-bins.ts'
import type { RetrySource } from '../../../../shared/history/schedule.ts'
import type { SweepFrame } from '../../../../shared/sweep/frame.ts'
import { latestRetry } from '../../../../shared/sweep/retries.ts'
import { hintQuality, settledDestinations, type HintVerdict } from '../../../../shared/sweep/tallies.ts'
import { Histogram, HorizontalBars } from '../../../charts/index.tsx'
import { Panel } from '../../../components/panel.tsx'
import { NoData } from '../../../components/placeholders.tsx'
import { seriesColor, toneFill } from '../../../theme/tones.ts'
import { HINT_VERDICTS } from '../wording.ts'
import type { SweepPanelProps } from './tally-panels.tsx'

const STACKS = ['From a hint', 'From the policy', 'Stated by the server'].map((label, index) => ({
  label,
  color: seriesColor(index),
}))
const STACK_OF: Record<RetrySource, number> = {
  hint: 0,
  grace: 1,
  policy: 1,
  'retry-after': 2,
  retry_after_ms: 2,
  'weave-backoff': 2,
}

function scheduleBins(frame: SweepFrame) {
  const bins = INTERVAL_BINS.map((bin) => ({ ...bin, counts: STACKS.map(() => 0) }))
  for (const retry of settledDestinations(frame).map(latestRetry)) {
    const counts = retry && bins[intervalBin(retry.intervalMs)]?.counts
    if (counts) counts[STACK_OF[retry.source]] = (counts[STACK_OF[retry.source]] ?? 0) + 1
  }
  return bins
}

export function IntervalsPanel({ frame }: SweepPanelProps) {
  const bins = useMemo(() => scheduleBins(frame), [frame])
  const hint = frame.timeline.sweep.imported ? 'As recorded' : "Each server's current retry interval"
  return (
    <Panel title="Retry intervals" hint={hint} png>
      <Histogram
        label="Servers by retry interval"
        bins={bins}
        stacks={STACKS}
        height={170}
        empty="No server is waiting for a retry."
      />
    </Panel>
  )
}

export function HintsPanel(props: SweepPanelProps) {
  const hasHints = props.frame.timeline.entries.some((entry) => entry.destination.hintMs > 0)
  return (
    <Panel title="How good the hints were" png>
      {hasHints ? <HintQuality {...props} /> : <NoData height={170}>This sweep had no retry hints.</NoData>}
    </Panel>
  )
}

function HintQuality({ frame, controls }: SweepPanelProps) {
  const counts = useMemo(() => hintQuality(frame), [frame])
  const right = counts['unhinted-alive'] + counts['hinted-dead']
  const judged = right + counts['hinted-alive'] + counts['unhinted-dead']
  const bars = (Object.keys(HINT_VERDICTS) as HintVerdict[]).map((id) => ({
    id,
    label: HINT_VERDICTS[id],
    value: counts[id],
    color: toneFill(id === 'unhinted-alive' || id === 'hinted-dead' ? 'neutral' : 'warning'),
  }))
  return (
    <>
      <Text size="sm" mb="xs">
        The hints were right about {formatCount(right)} of {plural(judged, 'server')}.
      </Text>
      <HorizontalBars
        label="Servers by hint and outcome"
        bars={bars}
        selected={controls.highlighted('hint')}
        onSelect={(value) => controls.toggle({ by: 'hint', value: value as HintVerdict })}
      />
      <Text size="xs" c="dimmed" mt="xs">
        A live server with a hint waits at the back of the queue. A dead server with no hint delays the servers behind
        it.
      </Text>
    </>
  )
}
