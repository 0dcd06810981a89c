export interface PlotPoint {
  x: number
  y: number
}

/** A point of a series. One with no value begins a gap. */
export interface Sample {
  x: number
  y: number | null
  dot?: boolean
  /** What the cursor calls this x, and what it adds. */
  title?: string
  note?: string
}

/** Every series' value at one x; null outside a series' own span, and in its gaps. */
export interface SeriesRow {
  x: number
  values: (number | null)[]
}

interface MergeSeriesOptions {
  stepped: boolean
  /** A logarithmic axis has no place for zero. */
  positiveOnly: boolean
}

/** Puts series with points at different places on one x axis, so that they can be stacked and read together. */
export function mergeSeries(
  series: readonly { points: readonly Sample[] }[],
  { stepped, positiveOnly }: MergeSeriesOptions,
): SeriesRow[] {
  const xs = [...new Set(series.flatMap(({ points }) => points.map(({ x }) => x)))].sort((a, b) => a - b)
  const readers = series.map(({ points }) => reader(points, stepped))
  const drawable = (value: number | null) => (positiveOnly && value !== null && value <= 0 ? null : value)
  return xs.map((x) => ({ x, values: readers.map((read) => drawable(read(x))) }))
}

/** Reads a series at rising values of x. */
function reader(points: readonly Sample[], stepped: boolean): (x: number) => number | null {
  let passed = 0
  return (x) => {
    while ((points[passed]?.x ?? Infinity) <= x) passed++
    const [before, after] = [points[passed - 1], points[passed]]
    if (before?.x === x) return before.y
    if (!before || !after) return null
    if (stepped) return before.y
    if (before.y === null || after.y === null) return null
    return before.y + ((after.y - before.y) * (x - before.x)) / (after.x - before.x)
  }
}

export function valueRange(rows: readonly SeriesRow[], stacked: boolean, fallback = 1): { min: number; max: number } {
  const values = rows.flatMap((row) => {
    const present = row.values.filter((value) => value !== null)
    return stacked ? [present.reduce((sum, value) => sum + value, 0)] : present
  })
  if (values.length === 0) return { min: fallback, max: fallback }
  return { min: values.reduce((a, b) => Math.min(a, b)), max: values.reduce((a, b) => Math.max(a, b)) }
}

/** The upper and the lower edge of one series' area. Stacked, it rests on the series before it. */
export function edgesOf(
  rows: readonly SeriesRow[],
  index: number,
  stacked: boolean,
): { top: PlotPoint[]; base: PlotPoint[] } {
  const edges = { top: [] as PlotPoint[], base: [] as PlotPoint[] }
  for (const { x, values } of rows) {
    const value = values[index] ?? null
    if (value === null) continue
    const below = stacked ? values.slice(0, index).reduce<number>((sum, one) => sum + (one ?? 0), 0) : 0
    edges.top.push({ x, y: below + value })
    edges.base.push({ x, y: below })
  }
  return edges
}
