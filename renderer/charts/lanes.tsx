import { useRef, type ReactNode } from 'react'
import { Bar, CartesianGrid, YAxis } from 'recharts'
import { formatPeriod } from '../components/date-formats.ts'
import { NoData } from '../components/placeholders.tsx'
import { formatValue, NO_MARGIN, X_AXIS, type Domain } from './axes.ts'
import { Chart, XScale } from './chart.tsx'
import { indexOfLeast, moveInLanes, type CursorReading } from './cursor.ts'
import type { PlotPoint } from './series.ts'
import classes from './charts.module.css'

export interface LaneSpan {
  from: number
  to: number
  color: string
  /** Shown at the cursor. */
  title?: string
}

export interface Lane {
  label: ReactNode
  spans: readonly LaneSpan[]
  /** A figure at the lane's end. */
  amount?: string
}

interface Props {
  label: string
  lanes: readonly Lane[]
  x: 'date' | 'elapsed'
  /** The spans' own extent unless given. */
  domain?: Domain
  /** For elapsed time that does not begin where the other charts' does. */
  ownCursor?: boolean
  empty: string
}

function readingOf({ from, to, title }: LaneSpan, unit: Props['x']): CursorReading {
  const elapsed = [...new Set([formatValue(unit, from), formatValue(unit, to)])].join(' to ')
  return { title: unit === 'date' ? formatPeriod(from, to) : elapsed, rows: [], notes: title ? [title] : [] }
}

/** Spans that are nearer than this share of the axis seem to touch, since a bar is 3 pixels wide at least. */
const TOUCHING = 1 / 300

/** Spans that would touch are one bar. A server that comes and goes has thousands. */
function barsOf(spans: readonly (LaneSpan & { lane: number })[], domain: Domain) {
  const bars: { range: [number, number]; lane: number; fill: string }[] = []
  for (const { from, to, lane, color: fill } of spans) {
    const last = bars.at(-1)
    const touches =
      last?.lane === lane && last.fill === fill && from - last.range[1] < TOUCHING * (domain[1] - domain[0])
    if (touches) last.range[1] = Math.max(last.range[1], to)
    else bars.push({ range: [from, to], lane, fill })
  }
  return bars
}

/** Rows of range bars on one time axis: the failure timelines, and the waterfall. */
export function Lanes({ label, lanes, x, domain, ownCursor, empty }: Props) {
  const names = useRef<(HTMLElement | null)[]>([])
  const spans = lanes.flatMap((one, lane) => one.spans.map((span) => ({ ...span, lane })))
  const [first] = spans
  if (!first) return <NoData height={120}>{empty}</NoData>

  const extent = [Math.min(...spans.map(({ from }) => from)), Math.max(...spans.map(({ to }) => to))] as const
  /** The nearest span of the nearest lane that has one. */
  function stopAt(point: PlotPoint): number {
    const { lane } = spans[indexOfLeast(spans.map((span) => Math.abs(span.lane - point.y)))] ?? { lane: 0 }
    return indexOfLeast(
      spans.map((span) => (span.lane === lane ? Math.max(span.from - point.x, point.x - span.to) : Infinity)),
    )
  }
  const rows = lanes.map((lane, row) => (
    <div key={row} className={classes.row}>
      <span className={classes.name} ref={(name) => void (names.current[row] = name)}>
        {lane.label}
      </span>
      <span className={classes.amount}>{lane.amount}</span>
    </div>
  ))

  return (
    <Chart
      {...{ label, stopAt }}
      stops={spans.map(({ from, lane }) => ({ x: from, y: lane + 0.5, area: { y1: lane - 0.5, y2: lane + 0.5 } }))}
      move={(key, from) => moveInLanes(key, from, spans)}
      nameOf={(stop) => names.current[spans[stop]?.lane ?? 0]?.textContent.trim() ?? ''}
      readingAt={(stop) => readingOf(spans[stop] ?? first, x)}
      shares={ownCursor ? undefined : x}
      box={{ className: classes.rows, style: { paddingBottom: X_AXIS.height }, children: rows }}
      surface={{
        layout: 'vertical',
        data: barsOf(spans, domain ?? extent),
        margin: NO_MARGIN,
        barSize: 10,
      }}
    >
      <CartesianGrid horizontal={false} syncWithTicks stroke="var(--line)" />
      <XScale unit={x} domain={domain ?? extent} />
      <YAxis type="number" dataKey="lane" domain={[-0.5, lanes.length - 0.5]} hide />
      <Bar dataKey="range" radius={2} minPointSize={3} isAnimationActive={false} />
    </Chart>
  )
}
