import type { CSSProperties } from 'react'
import { Area, CartesianGrid, ComposedChart, ReferenceDot, ReferenceLine, Tooltip, XAxis, YAxis } from 'recharts'
import { seriesColor } from '../theme/tones.ts'
import {
  AXIS,
  curveStyle,
  formatValue,
  isLate,
  MARGIN,
  spanOf,
  X_AXIS_HEIGHT,
  xAxis,
  type XUnit,
  type YUnit,
} from './axes.ts'
import { LightPlot, type Band } from './light-plot.tsx'
import { HoverCard, Legend, NoData } from './parts.tsx'
import { mergeSeries, valueRange, type Point, type Row } from './series.ts'
import { linearTicks, logTicks } from './ticks.ts'

export interface Series {
  label: string
  /** In order of x. A few hundred draw quickly; thin out longer series first. */
  points: readonly Point[]
  color?: string
  area?: boolean
  dashed?: boolean
  dots?: boolean
}

/** A vertical line at `x`, a horizontal one at `y`, or with both a point. */
interface Mark {
  x?: number
  y?: number
  label?: string
  color?: string
}

interface Props {
  /** What the chart shows, for a screen reader. */
  label: string
  series: readonly Series[]
  x?: XUnit
  y?: YUnit
  xDomain?: readonly [number, number]
  /** Keeps the axis still while the data grows. */
  yMax?: number
  log?: boolean
  stacked?: boolean
  /** A value holds until the next point, instead of sloping towards it. */
  stepped?: boolean
  marks?: readonly Mark[]
  /** Spans of x to shade, in a light chart. */
  bands?: readonly Band[]
  /** Several series get one, unless a table beside the chart already names them. */
  legend?: boolean
  /** Cheap to draw again, for data that grows. It has only sloping lines on linear axes, and its marks are points. */
  light?: boolean
  height?: number
  empty?: string
}

export function TimeSeries(props: Props) {
  const { label, x = 'elapsed', y = 'count', log = false, stacked = false, stepped = false, height = 180 } = props
  const series = props.series.map((one, index) => ({ ...one, color: one.color ?? seriesColor(index) }))
  const rows = mergeSeries(series, { stepped, positiveOnly: log })
  if (rows.length === 0) return <NoData height={height}>{props.empty ?? 'Nothing to draw yet.'}</NoData>

  const [from, to] = props.xDomain ?? spanOf(x, rows[0]?.x ?? 0, rows.at(-1)?.x ?? 0)
  const { ticks, format } = xAxis(x, from, to)
  const { min, max } = valueRange(rows, stacked)
  const top = Math.max(max, props.yMax ?? 0)
  const yTicks = y === 'percent' ? [0, 25, 50, 75, 100] : log ? logTicks(min, top, y) : linearTicks(top, y)

  const plotLeft = y === 'duration' || top >= 100_000 ? 60 : 46
  const plotEdges = { '--plot-left': `${plotLeft}px`, '--plot-right': `${MARGIN.right}px` } as CSSProperties

  const yAxis = {
    from: yTicks[0] ?? 0,
    to: yTicks.at(-1) ?? 1,
    ticks: yTicks,
    format: (value: number) => formatValue(y, value),
  }
  const legend = (props.legend ?? series.length > 1) && <Legend entries={series} />

  if (props.light) {
    return (
      <div style={plotEdges}>
        <LightPlot
          {...{ label, rows, series, stacked, plotLeft, height, hover }}
          marks={props.marks ?? []}
          bands={props.bands ?? []}
          x={{ from, to, ticks: ticks ?? [], format }}
          y={yAxis}
        />
        {legend}
      </div>
    )
  }

  function hover(at: unknown) {
    const row = rows.find((candidate) => candidate.x === at)
    if (!row) return null
    const values = series.flatMap((one, index) => {
      const value = row.values[index] ?? null
      return value === null ? [] : [{ ...one, value: formatValue(y, value) }]
    })
    return <HoverCard title={formatValue(x, row.x)} rows={values} />
  }

  return (
    <div>
      <ComposedChart responsive width="100%" height={height} data={rows} margin={MARGIN} aria-label={label}>
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis
          {...AXIS}
          type="number"
          dataKey="x"
          height={X_AXIS_HEIGHT}
          domain={[from, to]}
          allowDataOverflow={props.xDomain !== undefined}
          allowDecimals={false}
          ticks={ticks}
          tickFormatter={format}
        />
        <YAxis
          {...AXIS}
          width={plotLeft}
          scale={log ? 'log' : 'linear'}
          domain={[yAxis.from, yAxis.to]}
          ticks={yTicks}
          tickFormatter={yAxis.format}
        />
        <Tooltip
          isAnimationActive={false}
          cursor={{ stroke: 'var(--neutral-fill)' }}
          content={(at) => hover(at.label)}
        />
        {series.map(({ label: name, color, area, dashed, dots }, index) => (
          <Area
            key={name}
            name={name}
            dataKey={`values.${index}` as keyof Row}
            type={stepped ? 'stepAfter' : 'linear'}
            stackId={stacked ? 'stack' : undefined}
            stroke={color}
            fill={color}
            {...curveStyle({ stacked, area, dashed })}
            dot={dots ? { r: 3, fillOpacity: 1, strokeWidth: 0, clipDot: false } : false}
            activeDot={{ r: 3, strokeWidth: 0 }}
            isAnimationActive={false}
          />
        ))}
        {props.marks?.map((mark, index) => (
          <ChartMark key={index} {...mark} late={isLate(mark.x ?? from, { from, to })} />
        ))}
      </ComposedChart>
      {legend}
    </div>
  )
}

/** A point's label stays clear of a rising line. */
function ChartMark({ x, y, label: value, color = 'var(--neutral-text)', late }: Mark & { late: boolean }) {
  const text = { value, fontSize: 11, fill: 'var(--neutral-text)' }
  if (x !== undefined && y !== undefined) {
    const label = { ...text, position: late ? 'left' : 'right', dy: late ? -9 : 9 } as const
    return <ReferenceDot x={x} y={y} r={3.5} fill="var(--surface)" stroke={color} strokeWidth={1.75} label={label} />
  }
  const label = { ...text, position: late ? 'insideTopRight' : 'insideTopLeft' } as const
  return <ReferenceLine x={x} y={y} stroke={color} strokeDasharray="3 3" label={label} />
}
