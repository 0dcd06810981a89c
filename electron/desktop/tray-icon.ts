import { nativeImage, type NativeImage } from 'electron'
import type { Overall } from '../../shared/watch/summary.ts'

type Stroke = [x1: number, y1: number, x2: number, y2: number]

const SIZE = 32
const STROKE_RADIUS = 2

/** A disc with a sign on it, so that colour is never the only difference. */
// prettier-ignore
const LOOKS: Record<Overall, { rgb: number[]; sign: Stroke[] }> = {
  ok: { rgb: [30, 145, 92], sign: [[9.5, 16.5, 14, 21], [14, 21, 22.5, 11.5]] },
  warning: { rgb: [201, 132, 8], sign: [[16, 8.5, 16, 17], [16, 23.5, 16, 23.5]] },
  failing: { rgb: [214, 69, 63], sign: [[11, 11, 21, 21], [21, 11, 11, 21]] },
  unknown: { rgb: [115, 122, 139], sign: [[9.5, 16, 22.5, 16]] },
}

const clamp = (share: number) => Math.min(1, Math.max(0, share))

function distanceTo([x1, y1, x2, y2]: Stroke, x: number, y: number): number {
  const [dx, dy] = [x2 - x1, y2 - y1]
  const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1))
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy)
}

export function trayIcon(overall: Overall): NativeImage {
  const { rgb, sign } = LOOKS[overall]
  const pixels = Buffer.alloc(SIZE * SIZE * 4)
  for (let pixel = 0; pixel < SIZE * SIZE; pixel++) {
    const [x, y] = [(pixel % SIZE) + 0.5, Math.floor(pixel / SIZE) + 0.5]
    const alpha = clamp(SIZE / 2 - 0.5 - Math.hypot(x - SIZE / 2, y - SIZE / 2))
    const white = clamp(STROKE_RADIUS + 0.5 - Math.min(...sign.map((stroke) => distanceTo(stroke, x, y))))
    // Chromium's bitmaps are premultiplied BGRA.
    const bgra = [...rgb.toReversed().map((value) => value + (255 - value) * white), 255]
    pixels.set(
      bgra.map((value) => value * alpha),
      pixel * 4,
    )
  }
  return nativeImage.createFromBitmap(pixels, { width: SIZE, height: SIZE, scaleFactor: 2 })
}
