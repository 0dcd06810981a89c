import { CloseButton, Group, NativeSelect, Text } from '@mantine/core'
import { useMemo, useState } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { plural } from '../../../shared/basics/text.ts'
import { isFailing, STATE_LABELS, type Destination } from '../../../shared/homeserver/destination.ts'
import type { FailurePeriod, FailureTimeline, TimeSpan } from '../../../shared/homeserver/timeline.ts'
import { useCommand } from '../../api/queries.ts'
import { Histogram } from '../../charts/histogram.tsx'
import { NoData } from '../../charts/parts.tsx'
import { TimeSeries } from '../../charts/time-series.tsx'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { formatPeriod } from '../../components/date-formats.ts'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill } from '../../components/states.ts'
import { useNow } from '../../components/time.tsx'
import { seriesColor } from '../../theme/tones.ts'
import { nameColumn } from './cells.tsx'
import {
  intervalHistogram,
  NOT_SEEN,
  RANGES,
  slotEdges,
  timelineSeries,
  unseenSpans,
  type TimelineRange,
} from './series.ts'
import type { HomeserverView } from './store.ts'

const STACKS = (['backing-off', 'due'] as const).map((state) => ({
  label: STATE_LABELS[state],
  color: stateFill(state),
}))

function ChartHint({ children }: { children: string }) {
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
      {destinations.some(isFailing) && <ChartHint>Choose a bar to filter the table.</ChartHint>}
    </Panel>
  )
}

/** With its legend. */
const TIMELINE_PX = 183

export function FailingOverTime({ homeserver, snapshot }: HomeserverView) {
  const [range, setRange] = useState<TimelineRange>('Week')
  const [selected, setSelected] = useState<TimeSpan | null>(null)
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
        setRange(event.currentTarget.value as TimelineRange)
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
        <ChartHint>Choose a time to list who began failing then.</ChartHint>
      )}
    </Panel>
  )
}

interface TimelineProps {
  timeline: FailureTimeline | undefined
  domain: readonly [number, number]
  now: number
  selected: TimeSpan | null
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

function Outcome({ failure: { from, to, isOpen, isDated } }: { failure: FailurePeriod }) {
  const began = isDated ? '' : '. It may have begun earlier'
  return (
    <span title={`Known to have failed ${formatPeriod(from, to)}${began}`}>
      {isOpen ? (
        <StateBadge plain state="failing" label="Still failing" />
      ) : (
        <StateBadge plain state="finished" label="Ended" />
      )}
    </span>
  )
}

function columnsFor(id: number, realm: Realm): Column<FailurePeriod>[] {
  return [
    { ...nameColumn({ id, realm }), header: 'Server' },
    {
      id: 'outcome',
      header: 'Failure',
      width: 116,
      sortKey: (row) => Number(!row.isOpen),
      cell: (row) => <Outcome failure={row} />,
    },
  ]
}

interface BeganFailingProps {
  homeserver: { id: number; realm: Realm }
  span: TimeSpan
  /** The list is read again when this changes. */
  version: unknown
  onClose: () => void
}

/** Who began failing in one slot of the timeline. */
function BeganFailing({ homeserver: { id, realm }, span: { from, to }, version, onClose }: BeganFailingProps) {
  const query = useCommand('timeline.began', { id, from, to }, { version })
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  const count = query.data && new Set(query.data.map(({ server }) => server)).size
  const who =
    count === 0 ? 'No destination is known to have begun failing' : `${plural(count ?? 0, 'destination')} began failing`
  return (
    <div data-png="omit">
      <Group justify="space-between" wrap="nowrap" mt="xs" mb={4}>
        <Text size="xs" aria-live="polite">
          {query.data && `${who}, ${formatPeriod(from, to)}`}
        </Text>
        <CloseButton size="sm" aria-label="Close the list of who began failing" onClick={onClose} />
      </Group>
      <Loaded query={query}>
        {(failures) =>
          failures.length > 0 && (
            <DataTable
              label="Began failing"
              rows={failures}
              columns={columns}
              rowKey={(row) => `${row.from} ${row.to} ${row.server}`}
              maxHeight={200}
            />
          )
        }
      </Loaded>
    </div>
  )
}
