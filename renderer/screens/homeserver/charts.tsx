import { NativeSelect, Text } from '@mantine/core'
import { useMemo, useState } from 'react'
import { isFailing, STATE_LABELS } from '../../../shared/homeserver/state.ts'
import type { FailureTimeline, Span } from '../../../shared/homeserver/timeline.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { Histogram } from '../../charts/histogram.tsx'
import { NoData } from '../../charts/parts.tsx'
import { TimeSeries } from '../../charts/time-series.tsx'
import { Panel } from '../../components/panel.tsx'
import { stateFill } from '../../components/states.ts'
import { useCommand } from '../../hooks/use-command.ts'
import { useNow } from '../../hooks/use-now.ts'
import { seriesColor } from '../../theme/tones.ts'
import { BeganFailing } from './began-failing.tsx'
import { intervalHistogram } from './series.ts'
import type { View } from './store.ts'
import { NOT_SEEN, RANGES, slotEdges, timelineSeries, unseenSpans, type Range } from './timeline-series.ts'

const STACKS = (['backing-off', 'due'] as const).map((state) => ({
  label: STATE_LABELS[state],
  color: stateFill(state),
}))

function Invitation({ children }: { children: string }) {
  return (
    <Text size="xs" c="dimmed" ta="center" mt={4} data-png="omit">
      {children}
    </Text>
  )
}

interface HistogramProps {
  destinations: readonly Destination[]
  now: number
  /** A bin, as `binOf` gives it. */
  selected: number | null
  onSelect: (bin: number | null) => void
}

export function IntervalHistogram({ destinations, now, selected, onSelect }: HistogramProps) {
  const bins = useMemo(() => intervalHistogram(destinations, now, selected), [destinations, now, selected])
  return (
    <Panel title="Retry intervals" png>
      <Histogram
        label="Failing destinations by retry interval"
        bins={bins}
        stacks={STACKS}
        height={160}
        selected={selected}
        onSelect={onSelect}
        empty="No destination is failing."
      />
      {destinations.some(isFailing) && <Invitation>Choose a bar to filter the table.</Invitation>}
    </Panel>
  )
}

/** With its legend. */
const TIMELINE_PX = 183

export function FailingOverTime({ homeserver, snapshot }: View) {
  const [range, setRange] = useState<Range>('Week')
  const [selected, setSelected] = useState<Span | null>(null)
  const now = useNow()
  const edges = slotEdges(range, now)
  // The homeserver changes every second during a catch-up. Its failures are read again only when they may have changed.
  const version = `${homeserver.polledAt} ${snapshot.totals.at(-1)?.failing}`
  // The slots move on as time passes. The last answer stays meanwhile, or the chart would vanish and lose the focus.
  const query = useCommand('timeline.get', { id: homeserver.id, edges }, { version, subject: [homeserver.id, range] })
  const timeline = query.data

  function choose(at: number) {
    const slot = timeline?.slots.findLast(({ from }) => from <= at)
    setSelected(!slot || slot.from === selected?.from ? null : { from: slot.from, to: slot.to })
  }
  const ranges = (
    <NativeSelect
      size="xs"
      aria-label="Time range"
      data={Object.keys(RANGES)}
      value={range}
      onChange={(event) => {
        setRange(event.currentTarget.value as Range)
        setSelected(null)
      }}
    />
  )

  return (
    <Panel title="Failure timeline" actions={ranges} png>
      {query.error ? (
        <NoData height={TIMELINE_PX}>{query.error.message}</NoData>
      ) : (
        <Timeline domain={[edges[0] ?? now, edges.at(-1) ?? now]} {...{ timeline, now, selected }} onSelect={choose} />
      )}
      {selected ? (
        <BeganFailing {...{ homeserver, version }} span={selected} onClose={() => setSelected(null)} />
      ) : (
        <Invitation>Choose a time to list who began failing then.</Invitation>
      )}
    </Panel>
  )
}

interface TimelineProps {
  timeline: FailureTimeline | undefined
  domain: readonly [number, number]
  now: number
  selected: Span | null
  onSelect: (at: number) => void
}

function Timeline({ timeline, domain, now, selected, onSelect }: TimelineProps) {
  if (!timeline) return <NoData height={TIMELINE_PX}>Reading the history…</NoData>
  const unseen = unseenSpans(timeline, domain[0], now)
  const { failing, began } = timelineSeries(timeline, unseen)
  return (
    <TimeSeries
      label="Failing destinations over time"
      series={[
        { label: 'Failing', points: failing, color: stateFill('failing'), area: true },
        { label: 'Began failing', points: began, color: seriesColor(0), area: true },
      ]}
      bands={unseen.map((span) => ({ ...span, label: 'Not seen', hatched: true, note: NOT_SEEN }))}
      x="date"
      xDomain={domain}
      stepped
      height={160}
      empty="The homeserver was not read in this time."
      {...{ selected, onSelect }}
    />
  )
}
