import type { LegendEntry } from '../components/legend.tsx'
import { formatValue, type XUnit, type YUnit } from './axes.ts'
import type { CursorReading } from './cursor.ts'

export interface PlotPoint {
  x: number
  y: number
}

/** A point of a series. One with no value begins a gap. */
export interface Sample {
  x: number
  y: number | null
  dot?: boolean
  /** It only ends the step before it, so the cursor does not stop there. */
  isEnd?: boolean
  /** What the cursor calls this x, and what it adds. */
  title?: string
  note?: string
}

export interface Series {
  label: string
  /** In order of x. A few hundred draw quickly; thin out longer series first. */
  points: readonly Sample[]
  color?: string
  /** Fills the area under the line. A solid one has no line. */
  area?: 'faint' | 'solid'
  dashed?: boolean
}

/** A span of x to shade. Hatching stands for time that was not seen. */
export interface PlotBand extends Pick<LegendEntry, 'label' | 'hatched'> {
  from: number
  to: number
  color?: string
  /** What the cursor says inside it, in place of the label. */
  note?: string
}

export interface Plot {
  series: readonly (Series & { color: string })[]
  bands: readonly PlotBand[]
  x: XUnit
  y: YUnit
  /** A value lasts until the next point, instead of sloping towards it. */
  stepped: boolean
}

/** The points as Recharts needs them: a step goes on up to the gap that ends it, and a point with no neighbour is a dot. */
export function drawnPoints(points: readonly Sample[], stepped: boolean): Sample[] {
  const drawn = points.flatMap((point, index) => {
    const before = points[index - 1]?.y ?? null
    return stepped && point.y === null && before !== null ? [{ x: point.x, y: before }, point] : [point]
  })
  const hasValue = (index: number) => (drawn[index]?.y ?? null) !== null
  return drawn.map((point, index) => (hasValue(index - 1) || hasValue(index + 1) ? point : { ...point, dot: true }))
}

/** Where the cursor stops, in order: at each x that has something to say. */
export function stopsOf(samples: readonly Sample[]): number[] {
  const telling = samples.filter(({ y, note, isEnd }) => !isEnd && (y !== null || note))
  return [...new Set(telling.map(({ x }) => x))].sort((a, b) => a - b)
}

/** Null outside the series' own span, and in its gaps. */
function valueAt(points: readonly Sample[], x: number, stepped: boolean): number | null {
  const index = points.findLastIndex((point) => point.x <= x)
  const [before, after] = [points[index], points[index + 1]]
  if (before?.x === x) return before.y
  if (!before || !after) return null
  if (stepped) return before.y
  if (before.y === null || after.y === null) return null
  return before.y + ((after.y - before.y) * (x - before.x)) / (after.x - before.x)
}

/** What the cursor says at one x. */
export function readingAt({ series, bands, stepped, ...units }: Plot, x: number): CursorReading {
  const samples = series.flatMap(({ points }) => points.filter((point) => point.x === x))
  const inBands = bands.filter(({ from, to }) => from <= x && x < to)
  const notes = [...samples.map(({ note }) => note), ...inBands.map(({ label, note = label }) => note)]
  return {
    title: samples.find(({ title }) => title)?.title ?? formatValue(units.x, x),
    rows: series.flatMap(({ label, color, points }) => {
      const value = valueAt(points, x, stepped)
      return value === null ? [] : [{ label, color, value: formatValue(units.y, value) }]
    }),
    notes: [...new Set(notes.filter((note) => note !== undefined))],
  }
}
