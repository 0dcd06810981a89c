import { CELL_STATES, type CellState } from '../../../../shared/sweep/frame.ts'
import type { TimelineEntry } from '../../../../shared/sweep/timeline.ts'
import { stateFill } from '../../../components/states.ts'
import { cellCorner, type GridLayout } from './layout.ts'

/** Draws the cells that differ from the last call. Those that are not `picked` are faded. */
export type Painter = (states: readonly CellState[], picked: readonly TimelineEntry[]) => void

/** Marks on a unit square, so that outcomes differ by more than colour wherever cells have room. */
const GLYPHS: Partial<Record<CellState, string>> = {
  unreachable: 'M.32 .32L.68 .68M.68 .32L.32 .68',
  impaired: 'M.5 .26V.54M.5 .73V.74',
  throttled: 'M.38 .3V.7M.62 .3V.7',
  deferred: 'M.45 .28V.56H.68',
  'not-tried': 'M.3 .5H.7',
}
const MIN_GLYPH_SIZE = 8
const FADED_ALPHA = 0.16

/** A canvas cannot read CSS variables, so the browser resolves each on the element. */
function resolveColor(element: HTMLElement, color: string): string {
  element.style.color = color
  return getComputedStyle(element).color
}

/** One cell for each state, side by side, and the same again faded. */
function drawSprites(canvas: HTMLCanvasElement, pitch: number): OffscreenCanvas {
  const sprites = new OffscreenCanvas(pitch * CELL_STATES.length * 2, pitch)
  const pen = sprites.getContext('2d', { willReadFrequently: true })
  if (!pen) return sprites
  const size = pitch - (pitch < 4 ? 0 : Math.max(1, Math.round(pitch / 9)))
  for (const [index, state] of [...CELL_STATES, ...CELL_STATES].entries()) {
    pen.setTransform(size, 0, 0, size, index * pitch, 0)
    pen.globalAlpha = index < CELL_STATES.length ? 1 : FADED_ALPHA
    pen.fillStyle = resolveColor(canvas, stateFill(state))
    pen.beginPath()
    pen.roundRect(0, 0, 1, 1, size < 6 ? 0 : 0.2)
    pen.fill()
    if (size < MIN_GLYPH_SIZE) continue
    Object.assign(pen, { lineWidth: 0.11, lineCap: 'round', strokeStyle: resolveColor(canvas, 'var(--surface)') })
    pen.stroke(new Path2D(GLYPHS[state]))
  }
  return sprites
}

/** Copies pixels itself: a canvas call for each of 100,000 cells would take a tenth of a second. */
export function createPainter(canvas: HTMLCanvasElement, layout: GridLayout): Painter {
  const { pitch, columns, height, bands } = layout
  const width = columns * pitch
  Object.assign(canvas, { width, height })
  const sheet = drawSprites(canvas, pitch)
  const sprites = new Uint32Array(
    sheet.getContext('2d')?.getImageData(0, 0, sheet.width, pitch).data.buffer ?? new ArrayBuffer(),
  )
  const image = new ImageData(width, height)
  const pixels = new Uint32Array(image.data.buffer)
  const drawn = new Int8Array(bands.reduce((sum, { count }) => sum + count, 0)).fill(-1)
  const sheetWidth = sheet.width

  function stamp(order: number, sprite: number): void {
    const { x, y } = cellCorner(layout, order)
    for (let row = 0; row < pitch; row++) {
      for (let column = 0; column < pitch; column++) {
        pixels[(y + row) * width + x + column] = sprites[row * sheetWidth + sprite * pitch + column] ?? 0
      }
    }
  }

  return (states, picked) => {
    let next = 0
    states.forEach((state, order) => {
      const isPicked = picked[next]?.destination.order === order
      if (isPicked) next++
      const sprite = CELL_STATES.indexOf(state) + (isPicked ? 0 : CELL_STATES.length)
      if (drawn[order] !== sprite) stamp(order, sprite)
      drawn[order] = sprite
    })
    canvas.getContext('2d')?.putImageData(image, 0, 0)
  }
}
