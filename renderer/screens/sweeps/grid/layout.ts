import type { Band } from '../../../../shared/replay/bands.ts'

export interface PlacedBand extends Band {
  top: number
  height: number
}

/** All in device pixels, and whole, so that cells stay sharp and equal. */
export interface GridLayout {
  /** From one cell to the next. */
  pitch: number
  columns: number
  height: number
  bands: PlacedBand[]
}

interface Space {
  width: number
  /** The grid grows past this only when its cells can shrink no further. */
  height: number
  /** Device pixels to a CSS pixel. */
  scale: number
}

const MIN_PITCH = 2
const MAX_PITCH = 36
const BAND_GAP = 6
/** Room for a band's label. */
const MIN_BAND_HEIGHT = 14

function layoutWith(pitch: number, bands: readonly Band[], { width, scale }: Space): GridLayout {
  const columns = Math.max(1, Math.floor(width / pitch))
  const gap = Math.round(BAND_GAP * scale)
  let top = 0
  const placed = bands.map((band) => {
    const height = Math.max(Math.ceil(band.count / columns) * pitch, Math.round(MIN_BAND_HEIGHT * scale))
    top += height + gap
    return { ...band, top: top - height - gap, height }
  })
  return { pitch, columns, height: top - gap, bands: placed }
}

/** The largest cells that fit. Each band begins on a row of its own. */
export function layOut(bands: readonly Band[], space: Space): GridLayout {
  let layout = layoutWith(Math.round(MAX_PITCH * space.scale), bands, space)
  while (layout.height > space.height && layout.pitch > MIN_PITCH) layout = layoutWith(layout.pitch - 1, bands, space)
  return layout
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
