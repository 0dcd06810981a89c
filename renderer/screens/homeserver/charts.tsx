import { NativeSelect } from '@mantine/core'
import { useMemo, useState } from 'react'
import { STATE_LABELS } from '../../../shared/homeservers/state.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { Histogram } from '../../charts/histogram.tsx'
import { TimeSeries } from '../../charts/time-series.tsx'
import { Panel } from '../../components/panel.tsx'
import { stateFill } from '../../components/states.ts'
import { failingChanges, intervalHistogram, steps } from './series.ts'
import type { View } from './store.ts'

const STACKS = (['backing-off', 'due'] as const).map((state) => ({
  label: STATE_LABELS[state],
  color: stateFill(state),
}))

interface HistogramProps {
  destinations: readonly Destination[]
  now: number
  /** A bin, as `binOf` gives it. */
  selected?: number | null
  onSelect?: (bin: number | null) => void
}

export function IntervalHistogram({ destinations, now, selected = null, onSelect }: HistogramProps) {
  const bins = useMemo(() => intervalHistogram(destinations, now, selected), [destinations, now, selected])
  return (
    <Panel title="Retry intervals" hint={onSelect && 'Choose a bar to filter the table'} png>
      <Histogram
        label="Failing destinations by retry interval"
        bins={bins}
        stacks={STACKS}
        height={160}
        selected={selected}
        onSelect={onSelect}
        empty="No destination is failing."
      />
    </Panel>
  )
}

const RANGES = [
  { label: 'Hour', value: String(HOUR_MS) },
  { label: 'Day', value: String(DAY_MS) },
  { label: 'Week', value: String(7 * DAY_MS) },
  { label: 'Month', value: String(30 * DAY_MS) },
  { label: 'Year', value: String(365 * DAY_MS) },
]

export function FailingOverTime({ homeserver, snapshot: { destinations, totals } }: View) {
  const [rangeMs, setRangeMs] = useState(7 * DAY_MS)
  const to = Math.max(homeserver.polledAt ?? 0, totals.at(-1)?.at ?? 0)
  const points = useMemo(
    () => steps(failingChanges(destinations, totals), to - rangeMs, to),
    [destinations, totals, rangeMs, to],
  )
  const range = (
    <NativeSelect
      size="xs"
      aria-label="Time range"
      data={RANGES}
      value={String(rangeMs)}
      onChange={(event) => setRangeMs(Number(event.currentTarget.value))}
    />
  )
  const series = [
    { label: 'Failing', points: points.some(({ y }) => y > 0) ? points : [], color: stateFill('failing'), area: true },
  ]
  return (
    <Panel title="Failure timeline" actions={range} png>
      <TimeSeries
        label="Failing destinations over time"
        series={series}
        x="date"
        stepped
        height={172}
        empty="No failures in this time."
      />
    </Panel>
  )
}
