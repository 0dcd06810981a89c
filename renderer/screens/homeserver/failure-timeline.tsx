import { Button, CloseButton, Group, NativeSelect, Text } from '@mantine/core'
import { useMemo, useRef, useState, type ReactNode } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount } from '../../../shared/basics/text.ts'
import type { FailurePeriod, FailureTimeline, TimeSpan } from '../../../shared/homeserver/timeline.ts'
import { useCommand } from '../../api/queries.ts'
import { TimeSeries, Zoom } from '../../charts/index.tsx'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { formatPeriod } from '../../components/date-formats.ts'
import { Legend } from '../../components/legend.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded, NoData } from '../../components/placeholders.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { stateFill } from '../../components/states.ts'
import { useCoarseNow } from '../../components/time.tsx'
import { toneFill } from '../../theme/tones.ts'
import { nameColumn } from './cells.tsx'
import type { HomeserverView } from './store.ts'
import {
  describeTimeline,
  NOT_SEEN,
  outlineOf,
  RANGES,
  slotEdges,
  timelineSeries,
  unseenSpans,
  type TimelineRange,
} from './timeline-series.ts'

const HEIGHT = 240
const BEGAN = { label: 'Began', color: stateFill('failing'), area: 'solid' } as const
const ENDED = { label: 'Ended', color: stateFill('healthy'), area: 'solid' } as const
const FAILING = { label: 'Of these, failing', color: toneFill('impaired'), area: 'faint' } as const
const UNSEEN = { label: 'Not seen', color: toneFill('neutral'), hatched: true, note: NOT_SEEN }

/** The slots move on as time passes. The last answer stays meanwhile, or the chart would vanish and lose the focus. */
function useTimeline(id: number, span: TimeSpan, version: string) {
  return useCommand('timeline.get', { id, edges: slotEdges(span) }, { version, subject: id })
}

export function FailureTimelinePanel({ homeserver, snapshot }: HomeserverView) {
  const [range, setRange] = useState<TimelineRange>('Week')
  const [zoom, setZoom] = useState<TimeSpan | null>(null)
  const [selected, setSelected] = useState<TimeSpan | null>(null)
  const rangeSelect = useRef<HTMLSelectElement>(null)
  const now = Math.max(useCoarseNow(), homeserver.polledAt ?? 0)
  const span = { from: now - RANGES[range], to: now + 1 }
  const shown = zoom ? { from: zoom.from, to: Math.min(zoom.to, span.to) } : span
  // The homeserver changes every second during a catch-up. Its failures are read again only when they may have changed.
  const version = `${homeserver.polledAt} ${snapshot.totals.at(-1)?.failing}`
  const whole = useTimeline(homeserver.id, span, version).data?.slots
  const { data: timeline, error } = useTimeline(homeserver.id, shown, version)
  const outline = useMemo(() => outlineOf(whole ?? []), [whole])

  function show(next: TimeSpan | null) {
    setZoom(next)
    setSelected(null)
  }
  function resetZoom() {
    show(null)
    // The button goes, and would take the focus with it.
    rangeSelect.current?.focus()
  }
  const actions = (
    <>
      {zoom && (
        <Button size="compact-xs" variant="subtle" onClick={resetZoom}>
          Reset zoom
        </Button>
      )}
      <NativeSelect
        size="xs"
        ref={rangeSelect}
        aria-label="Time range"
        data={Object.keys(RANGES)}
        value={range}
        onChange={(event) => {
          setRange(event.currentTarget.value as TimelineRange)
          show(null)
        }}
      />
    </>
  )

  return (
    <Panel title="Failure timeline" actions={actions} png>
      {timeline && !error ? (
        <Timeline
          {...{ timeline, now, selected }}
          period={zoom ? `from ${formatPeriod(shown.from, shown.to)}` : `in the last ${range.toLowerCase()}`}
          brush={<Zoom points={outline} color={BEGAN.color} value={zoom} onChange={show} height={32} />}
          onSelect={setSelected}
        />
      ) : (
        <NoData height={HEIGHT}>{error?.message ?? 'Reading the history…'}</NoData>
      )}
      {selected && <Changes {...{ homeserver, version }} span={selected} onClose={() => setSelected(null)} />}
    </Panel>
  )
}

interface TimelineProps {
  timeline: FailureTimeline
  period: string
  brush: ReactNode
  now: number
  selected: TimeSpan | null
  onSelect: (slot: TimeSpan | null) => void
}

function Timeline({ timeline, period, brush, now, selected, onSelect }: TimelineProps) {
  const { slots, span } = timeline
  if (slots.length === 0) return <NoData height={HEIGHT}>The homeserver was not read in this time.</NoData>
  const bands = unseenSpans(timeline.readings, span, now).map((unseen) => ({ ...unseen, ...UNSEEN }))
  const { began, ended, failing } = timelineSeries(timeline, bands)
  const { changed, unchanged } = describeTimeline(timeline, bands.length > 0)
  const common = { x: 'date', domain: [span.from, span.to], stepped: true, legend: false, bands, selected } as const

  function choose(at: number) {
    const slot = slots.findLast(({ from }) => from <= at)
    onSelect(!slot || slot.from === selected?.from ? null : { from: slot.from, to: slot.to })
  }
  return (
    <>
      <Text size="xs" mb={2}>
        <b>{changed}</b> {period}.
      </Text>
      <TimeSeries
        {...common}
        label="Failures that began and ended"
        series={[
          { ...BEGAN, points: began },
          { ...ENDED, points: ended },
        ]}
        height={120}
        onSelect={choose}
      />
      <TimeSeries
        {...common}
        label="Failing destinations over time"
        series={[{ ...FAILING, points: failing }]}
        height={80}
        onSelect={choose}
      />
      {brush}
      <Legend entries={[BEGAN, ENDED, FAILING, ...(bands.length > 0 ? [UNSEEN] : [])]} />
      <Text size="xs" c="dimmed" mt={6}>
        {unchanged}
      </Text>
    </>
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
    { ...nameColumn({ id, realm }), header: 'Server', minWidth: 180 },
    {
      id: 'outcome',
      header: 'Failure',
      width: 116,
      sortKey: (row) => Number(!row.isOpen),
      cell: (row) => <Outcome failure={row} />,
    },
  ]
}

interface ChangesProps {
  homeserver: { id: number; realm: Realm }
  span: TimeSpan
  /** The list is read again when this changes. */
  version: unknown
  onClose: () => void
}

const keyOf = (row: FailurePeriod) => `${row.from} ${row.server}`

/** The failures that began or ended in one slot of the timeline. */
function Changes({ homeserver: { id, realm }, span: { from, to }, version, onClose }: ChangesProps) {
  const began = useCommand('timeline.began', { id, from, to }, { version })
  const { data: ended = [] } = useCommand('timeline.ended', { id, from, to }, { version })
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  return (
    <div data-png="omit">
      <Group justify="space-between" wrap="nowrap" mt="xs" mb={4}>
        <Text size="xs" aria-live="polite">
          {began.data &&
            `${formatPeriod(from, to)}: ${formatCount(began.data.length)} began, ${formatCount(ended.length)} ended`}
        </Text>
        <CloseButton size="sm" aria-label="Close the list of failures" onClick={onClose} />
      </Group>
      <Loaded query={began}>
        {(failures) => {
          const rows = [...new Map([...failures, ...ended].map((row) => [keyOf(row), row])).values()]
          return (
            rows.length > 0 && (
              <DataTable label="Began or ended" {...{ rows, columns }} rowKey={keyOf} maxHeight={200} />
            )
          )
        }}
      </Loaded>
    </div>
  )
}
