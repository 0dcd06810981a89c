import { use, useId, type CSSProperties } from 'react'
import {
  Area,
  CartesianGrid,
  DefaultZIndexes,
  Dot,
  pattern,
  patterns,
  Rectangle,
  ReferenceArea,
  ReferenceDot,
  ReferenceLine,
  useChartHeight,
  useXAxisScale,
  YAxis,
  type DotItemDotProps,
} from 'recharts'
import { Legend, type LegendEntry } from '../components/legend.tsx'
import { NoData } from '../components/placeholders.tsx'
import { seriesColor, toneFill } from '../theme/tones.ts'
import { MARGIN, Y_AXIS, yAxis, type Domain, type XUnit, type YUnit } from './axes.ts'
import { Chart, XScale } from './chart.tsx'
import { indexOfLeast, indexOfStep } from './cursor.ts'
import { drawnPoints, readingAt, stopsOf, type PlotBand, type PlotPoint, type Sample, type Series } from './series.ts'
import { ShownUntil } from './shown-until.ts'
import classes from './charts.module.css'

interface Props {
  /** What the chart shows, for a screen reader. */
  label: string
  series: readonly Series[]
  x?: XUnit
  y?: YUnit
  /** The series' own extent unless given. */
  domain?: Domain
  /** Shows a small change in a large count. The y axis otherwise begins at zero. */
  fitsValues?: boolean
  stacked?: boolean
  stepped?: boolean
  bands?: readonly PlotBand[]
  /** Points to ring, which the legend names. */
  marks?: readonly (PlotPoint & LegendEntry)[]
  /** Marks where the past ends. */
  now?: number
  /** Several series get one, unless a table beside the chart already names them. */
  legend?: boolean
  height?: number
  empty?: string
  /** With this a click, or Enter, chooses the x of the cursor. */
  onSelect?: (x: number) => void
  selected?: { from: number; to: number } | null
}

const FILL_OPACITY = { faint: 0.12, solid: 0.9 }
const CURVE = { dataKey: 'y', isAnimationActive: false, activeDot: false, className: classes.curve } as const
const HATCHING = pattern({
  ...patterns.diagonal,
  rotation: -45,
  strokeWidth: 1,
  opacity: 0.35,
  color: toneFill('neutral'),
})

export function TimeSeries({ label, x = 'elapsed', y = 'count', stepped = false, height = 180, ...props }: Props) {
  const { bands = [], marks = [], stacked, now, selected, onSelect } = props
  const clipId = useId()
  const series = props.series.map((one, index) => ({ ...one, color: one.color ?? seriesColor(index) }))
  const samples = series.flatMap(({ points }) => points)
  const xs = stopsOf(samples)
  const [first] = xs
  if (first === undefined) return <NoData height={height}>{props.empty ?? 'Nothing to draw yet.'}</NoData>

  const plot = { series, bands, x, y, stepped }
  const domain = props.domain ?? [first, Math.max(...samples.map((sample) => sample.x))]
  const shades = shadesOf(bands, domain)
  const stopAt = ({ x: at }: { x: number }) =>
    stepped ? indexOfStep(xs, at) : indexOfLeast(xs.map((stop) => Math.abs(stop - at)))
  const hasLegend = props.legend ?? series.length + shades.length > 1

  return (
    <div>
      <Chart
        {...{ label, stopAt }}
        stops={xs.map((at) => ({ x: at }))}
        start={selected ? stopAt({ x: selected.from }) : 0}
        readingAt={(stop) => readingAt(plot, xs[stop] ?? first)}
        onSelect={onSelect && ((stop) => onSelect(xs[stop] ?? first))}
        shares={x === 'count' ? undefined : x}
        rowsAt={(at) => readingAt(plot, at).rows}
        box={{ className: classes.box, style: { height, '--clip': `url(#${clipId})` } as CSSProperties }}
        surface={{ margin: MARGIN }}
      >
        <CartesianGrid vertical={false} syncWithTicks stroke="var(--line)" />
        <XScale unit={x} domain={domain} dataKey="x" />
        <YAxis
          {...Y_AXIS}
          domain={props.fitsValues ? ['auto', 'auto'] : undefined}
          {...yAxis(
            y,
            samples.flatMap((sample) => sample.y ?? []),
          )}
        />
        <YAxis yAxisId="bands" domain={[0, 1]} hide />
        <Clip id={clipId} />
        {shades.map(({ label: name, color, hatched, points }) => (
          <Area
            key={name}
            {...CURVE}
            {...{ name, role: 'img', 'aria-label': name }}
            data={points}
            yAxisId="bands"
            stroke="none"
            fill={hatched ? { color: 'transparent', definition: HATCHING } : color}
            fillOpacity={hatched ? 1 : 0.14}
            zIndex={DefaultZIndexes.barBackground}
          />
        ))}
        {selected && (
          <ReferenceArea x1={selected.from} x2={selected.to} className={classes.selection} ifOverflow="hidden" />
        )}
        {series.map(({ label: name, color, points, dashed, ...rest }, index) => {
          const area = stacked ? 'solid' : rest.area
          const data = drawnPoints(points, stepped)
          return (
            <Area
              key={index}
              {...CURVE}
              {...{ name, data }}
              type={stepped ? 'stepAfter' : 'linear'}
              stackId={stacked ? 'all' : undefined}
              stroke={area === 'solid' ? 'none' : color}
              strokeWidth={1.75}
              strokeDasharray={dashed ? '5 4' : undefined}
              fill={color}
              fillOpacity={area ? FILL_OPACITY[area] : 0}
              dot={data.some(({ dot }) => dot) && ((point) => <SampleDot {...{ point, color, dashed }} />)}
            />
          )
        })}
        {marks.map((mark) => (
          <ReferenceDot
            key={mark.label}
            x={mark.x}
            y={mark.y}
            r={3.5}
            fill="var(--surface)"
            stroke={mark.color}
            strokeWidth={1.75}
          />
        ))}
        {now !== undefined && (
          <ReferenceLine
            x={now}
            stroke="var(--neutral-text)"
            strokeDasharray="3 3"
            label={{ value: 'Now', position: 'top', offset: 3, dx: 10 }}
          />
        )}
      </Chart>
      {(hasLegend || props.marks) && (
        <Legend
          entries={[...(hasLegend ? [...series, ...shades] : []), ...marks.map((mark) => ({ ...mark, ring: true }))]}
        />
      )}
    </div>
  )
}

/** The bands of each label as one area with gaps, cut to the axis. There may be hundreds. */
function shadesOf(bands: readonly PlotBand[], [from, to]: Domain) {
  const shown = bands.filter((band) => band.to > from && band.from < to)
  return [...Map.groupBy(shown, ({ label }) => label)].map(([label, own]) => ({
    label,
    hatched: own[0]?.hatched,
    color: own[0]?.color ?? toneFill(own[0]?.hatched ? 'neutral' : 'warning'),
    faint: true,
    points: own.flatMap((band): Sample[] => {
      const end = Math.min(to, band.to)
      return [
        { x: Math.max(from, band.from), y: 1 },
        { x: end, y: 1 },
        { x: end, y: null },
      ]
    }),
  }))
}

function SampleDot({ point, color, dashed }: { point: DotItemDotProps; color: string; dashed?: boolean }) {
  const { dot, y } = point.payload as Sample
  if (!dot || y === null) return null
  return (
    <Dot
      cx={point.cx}
      cy={point.cy}
      r={2.5}
      stroke={color}
      strokeWidth={1.75}
      fill={dashed ? 'var(--surface)' : color}
    />
  )
}

/** Hides the curves after a replay's position. A replay moves only this, and draws nothing else again. */
function Clip({ id }: { id: string }) {
  const [until, toLeft, height] = [use(ShownUntil), useXAxisScale(), useChartHeight()]
  return (
    <clipPath id={id}>
      <Rectangle width={until === null ? 1e5 : toLeft?.(until)} height={height} />
    </clipPath>
  )
}
