import { seriesColor, toneFill } from '../theme/tones.ts'
import { formatValue, xAxis, yAxis, type Axis, type XUnit, type YUnit } from './axes.ts'
import { indexOfLeast, type CursorReading } from './cursor.ts'
import type { LegendEntry } from './parts.tsx'
import { edgesOf, mergeSeries, valueRange, type PlotPoint, type SeriesRow, type Sample } from './series.ts'

export interface Series {
  label: string
  /** In order of x. A few hundred draw quickly; thin out longer series first. */
  points: readonly Sample[]
  color?: string
  area?: boolean
  dashed?: boolean
  /** A dot at every point. */
  dots?: boolean
}

/** A vertical line at `x`, a horizontal one at `y`, or with both a point. */
export interface Mark {
  x?: number
  y?: number
  label?: string
  color?: string
}

/** A span of x to shade. Hatching stands for time that was not seen. */
export interface PlotBand {
  from: number
  to: number
  label: string
  color?: string
  hatched?: boolean
  /** What the cursor says inside it, in place of the label. */
  note?: string
}

export interface PlotOptions {
  series: readonly Series[]
  x?: XUnit
  y?: YUnit
  xDomain?: readonly [number, number]
  /** Keeps the axis still while the data grows. */
  yMax?: number
  /** A logarithmic axis reaches down to this at least. */
  yMin?: number
  log?: boolean
  stacked?: boolean
  /** A value holds until the next point, instead of sloping towards it. */
  stepped?: boolean
  marks?: readonly Mark[]
  bands?: readonly PlotBand[]
}

/** An unbroken stretch of a curve, with its steps written out as corners. */
interface CurveSegment {
  top: PlotPoint[]
  base: PlotPoint[]
}

export interface PlotCurve extends LegendEntry {
  runs: CurveSegment[]
  dots: PlotPoint[]
  strokeWidth: number
  fillOpacity: number
}

export interface Plot {
  x: Axis
  y: Axis
  curves: PlotCurve[]
  bands: (PlotBand & LegendEntry)[]
  marks: Mark[]
  /** The places of the cursor, in order of x. */
  stops: SeriesRow[]
  /** The stop that holds at this x, or else the nearest. */
  stopAt: (x: number) => number
  readingAt: (stop: number) => CursorReading
}

function withCorners(points: readonly PlotPoint[]): PlotPoint[] {
  return points.flatMap((point, index) => {
    const before = points[index - 1]
    return before ? [{ x: point.x, y: before.y }, point] : [point]
  })
}

/** Splits at each point with no value. A step holds up to such a point. */
function unbroken(points: readonly Sample[], { stepped, log }: PlotOptions): SeriesRow[][] {
  const runs: SeriesRow[][] = [[]]
  for (const { x, y } of points) {
    const run = runs.at(-1) ?? []
    const last = run.at(-1)
    if (y !== null && !(log && y <= 0)) {
      run.push({ x, values: [y] })
    } else if (last) {
      if (stepped) run.push({ ...last, x })
      runs.push([])
    }
  }
  return runs.filter((run) => run.length > 0)
}

function curveOf(series: Series, index: number, rows: readonly SeriesRow[], options: PlotOptions): PlotCurve {
  const { stacked = false, stepped = false } = options
  const edges = stacked
    ? [edgesOf(rows, index, true)]
    : unbroken(series.points, options).map((run) => edgesOf(run, 0, false))
  const marked = series.points.flatMap(({ x, y, dot = series.dots }) => (dot && y ? [{ x, y }] : []))
  const lone = edges.flatMap(({ top }) => (top.length === 1 ? top : []))
  const areaOpacity = series.area ? 0.12 : 0
  return {
    label: series.label,
    color: series.color ?? seriesColor(index),
    dashed: series.dashed,
    runs: stepped ? edges.map(({ top, base }) => ({ top: withCorners(top), base: withCorners(base) })) : edges,
    dots: [...marked, ...lone],
    strokeWidth: stacked ? 0 : 1.75,
    fillOpacity: stacked ? 0.9 : areaOpacity,
  }
}

/** Bands of one label that are nearer than this share of the axis have no pixel between them. */
const TOUCHING = 1 / 1000

/** Cut to the axis, and joined where they would touch. Those of one label come in order of x. */
function bandsOn(x: Axis, bands: readonly PlotBand[]): Plot['bands'] {
  const shown: Plot['bands'] = []
  for (const band of bands.filter(({ from, to }) => to > x.from && from < x.to)) {
    const [from, to] = [Math.max(band.from, x.from), Math.min(band.to, x.to)]
    const color = band.color ?? toneFill(band.hatched ? 'neutral' : 'warning')
    const last = shown.at(-1)
    if (last?.label === band.label && x.share(from) - x.share(last.to) < TOUCHING) last.to = to
    else shown.push({ ...band, from, to, color, faint: true })
  }
  return shown
}

/** All that a time series shows, in the units of its data. Null when there is nothing to draw. */
export function plotOf(options: PlotOptions): Plot | null {
  const { series, x: xUnit = 'elapsed', y: yUnit = 'count', log = false, stacked = false, stepped = false } = options
  const rows = mergeSeries(series, { stepped, positiveOnly: log })
  const [first, last] = [rows[0], rows.at(-1)]
  if (!first || !last) return null

  const x = xAxis(xUnit, ...(options.xDomain ?? [first.x, last.x]))
  const isShown = (at: number) => at >= x.from && at <= x.to
  const { min, max } = valueRange(rows, stacked, options.yMin)
  const stops = rows.filter((row) => isShown(row.x))
  const curves = series.map((one, index) => curveOf(one, index, rows, options))
  const bands = bandsOn(x, options.bands ?? [])

  function stopAt(at: number): number {
    if (!stepped) return indexOfLeast(stops.map((stop) => Math.abs(stop.x - at)))
    return Math.max(
      0,
      stops.findLastIndex((stop) => stop.x <= at),
    )
  }

  function readingAt(stop: number): CursorReading {
    const { x: at, values } = stops[stop] ?? { x: x.from, values: [] }
    const samples = series.flatMap(({ points }) => points.filter((point) => point.x === at))
    const inBands = bands.filter(({ from, to }) => from <= at && at < to)
    const notes = [...samples.map(({ note }) => note), ...inBands.map(({ label, note = label }) => note)]
    return {
      title: samples.find(({ title }) => title)?.title ?? formatValue(xUnit, at),
      rows: curves.flatMap(({ label, color }, index) => {
        const value = values[index] ?? null
        return value === null ? [] : [{ label, color, value: formatValue(yUnit, value) }]
      }),
      notes: [...new Set(notes.filter((note) => note !== undefined))],
    }
  }

  return {
    x,
    y: yAxis(yUnit, { min: Math.min(min, options.yMin ?? min), max: Math.max(max, options.yMax ?? 0) }, log),
    curves,
    bands,
    marks: (options.marks ?? []).filter((mark) => isShown(mark.x ?? x.from)),
    stops,
    stopAt,
    readingAt,
  }
}
