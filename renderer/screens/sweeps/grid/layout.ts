import type { HintBand } from '../../../../shared/sweep/hint-bands.ts'

interface PlacedBand extends HintBand {
  top: number
  height: number
}

/** All in device pixels, and whole, so that cells stay sharp and equal. */
export interface GridLayout {
  /** From one cell to the next. */
  pitch: number
  left: number
  columns: number
  height: number
  bands: PlacedBand[]
}

interface GridSpace {
  width: number
  /** The grid grows past this only when its cells can shrink no further. */
  height: number
  /** Device pixels to a CSS pixel. */
  scale: number
}

/** Room for the bands' labels, in CSS pixels. */
export const GUTTER = 62
const MIN_PITCH = 2
const MAX_PITCH = 36
const BAND_GAP = 6
/** Room for a band's label. */
const MIN_BAND_HEIGHT = 14

/** The height to offer a grid of this many servers, in CSS pixels. */
export const gridHeight = (servers: number) => (servers > 20_000 ? 420 : servers > 2000 ? 330 : 212)

function layoutWith(pitch: number, bands: readonly HintBand[], { width, scale }: GridSpace): GridLayout {
  const left = bands[0]?.label ? Math.round(GUTTER * scale) : 0
  const columns = Math.max(1, Math.floor((width - left) / pitch))
  const gap = Math.round(BAND_GAP * scale)
  let top = 0
  const placed = bands.map((band) => {
    const height = Math.max(Math.ceil(band.count / columns) * pitch, Math.round(MIN_BAND_HEIGHT * scale))
    top += height + gap
    return { ...band, top: top - height - gap, height }
  })
  return { pitch, left, columns, height: top - gap, bands: placed }
}

/** The largest cells that fit, both for these bands and for a `peer` beside them. Each band begins on a new row. */
export function layOut(bands: readonly HintBand[], space: GridSpace, peer = bands): GridLayout {
  const fits = (pitch: number) => [bands, peer].every((some) => layoutWith(pitch, some, space).height <= space.height)
  let pitch = Math.round(MAX_PITCH * space.scale)
  while (pitch > MIN_PITCH && !fits(pitch)) pitch--
  return layoutWith(pitch, bands, space)
}

export function cellCorner({ pitch, columns, bands }: GridLayout, order: number): { x: number; y: number } {
  const { from = 0, top = 0 } = bands.findLast((band) => band.from <= order) ?? {}
  return { x: ((order - from) % columns) * pitch, y: top + Math.floor((order - from) / columns) * pitch }
}

/** The place in the queue of the cell at a point. */
export function cellAt({ pitch, columns, bands }: GridLayout, x: number, y: number): number | null {
  const band = bands.findLast(({ top }) => top <= y)
  const column = Math.floor(x / pitch)
  if (!band || column < 0 || column >= columns) return null
  const index = Math.floor((y - band.top) / pitch) * columns + column
  return index < band.count ? band.from + index : null
}

/** The cell above or below one: in its column, or the last of a row that is shorter. */
export function cellInNextRow({ columns, bands }: GridLayout, order: number, step: 1 | -1): number {
  const rows = bands.flatMap(({ from, count }) =>
    Array.from({ length: Math.ceil(count / columns) }, (_, row) => ({
      first: from + row * columns,
      last: from + Math.min(count, (row + 1) * columns) - 1,
    })),
  )
  const at = rows.findLastIndex(({ first }) => first <= order)
  const [here, next] = [rows[at], rows[at + step]]
  return here && next ? Math.min(next.first + order - here.first, next.last) : order
}
