import { Menu, nativeImage, powerMonitor, Tray, type NativeImage } from 'electron'
import { oneAtATime } from '../../shared/basics/one-at-a-time.ts'
import { STATUS_REST_FACTOR } from '../../shared/status/result.ts'
import { isWatchingAny, summariseWatch, type OverallWatchStatus } from '../../shared/watch/summary.ts'
import { readStatus } from '../api/status.ts'
import type { Context } from '../core/app/context.ts'
import { alertChannels } from '../features/watch/channels/saved.ts'
import { appWatcher } from '../features/watch/watcher.ts'
import { desktopOutlet } from './notifications.ts'

/** While this is true, the app keeps running in the tray after its window is closed. */
export function isWatching(context: Context): boolean {
  return isWatchingAny(context.use(appWatcher).status())
}

/** Connects the watch list to the desktop: the tray icon, notifications, and waking from sleep. */
export function installWatch(context: Context, show: (path: string) => void): void {
  const showWatch = () => show('/watch')
  installTray(context, showWatch)
  context.use(alertChannels).addDesktop(desktopOutlet(showWatch))
  context.events.on('watch.alert', ({ message }) => context.log(message))
  powerMonitor.on('resume', () => context.use(appWatcher).wake())
}

function installTray(context: Context, showWatch: () => void): void {
  let tray: Tray | null = null
  let shown = ''

  async function update(): Promise<void> {
    if (!isWatching(context)) {
      tray?.destroy()
      tray = null
      return
    }
    const { watch, monitored } = await readStatus(context)
    const { overall, headline } = summariseWatch(watch, monitored())
    // Replacing the menu closes it under the user's pointer.
    if (tray && shown === overall + headline) return
    shown = overall + headline
    const icon = trayIcon(overall)
    tray ??= new Tray(icon).on('click', showWatch)
    tray.setImage(icon)
    tray.setToolTip(`Fedlens: ${headline}`)
    tray.setContextMenu(
      Menu.buildFromTemplate([
        { label: headline, enabled: false },
        { type: 'separator' },
        { label: 'Show what is watched', click: showWatch },
        { role: 'quit', label: 'Stop watching and quit' },
      ]),
    )
  }

  const updateSoon = oneAtATime(async () => {
    if (!context.signal.aborted) await update().catch(context.report)
  }, STATUS_REST_FACTOR)
  for (const event of ['watch.changed', 'status.changed', 'homeservers.changed'] as const)
    context.events.on(event, updateSoon)
}

type IconLine = [x1: number, y1: number, x2: number, y2: number]

const SIZE = 32
const STROKE_RADIUS = 2

/** A disc with a symbol on it, so that colour is never the only difference. */
// prettier-ignore
const ICONS: Record<OverallWatchStatus, { rgb: number[]; symbol: IconLine[] }> = {
  ok: { rgb: [30, 145, 92], symbol: [[9.5, 16.5, 14, 21], [14, 21, 22.5, 11.5]] },
  warning: { rgb: [201, 132, 8], symbol: [[16, 8.5, 16, 17], [16, 23.5, 16, 23.5]] },
  failing: { rgb: [214, 69, 63], symbol: [[11, 11, 21, 21], [21, 11, 11, 21]] },
  unknown: { rgb: [115, 122, 139], symbol: [[9.5, 16, 22.5, 16]] },
}

const clamp = (share: number) => Math.min(1, Math.max(0, share))

function distanceTo([x1, y1, x2, y2]: IconLine, x: number, y: number): number {
  const [dx, dy] = [x2 - x1, y2 - y1]
  const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1))
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy)
}

function trayIcon(overall: OverallWatchStatus): NativeImage {
  const { rgb, symbol } = ICONS[overall]
  const pixels = Buffer.alloc(SIZE * SIZE * 4)
  for (let pixel = 0; pixel < SIZE * SIZE; pixel++) {
    const [x, y] = [(pixel % SIZE) + 0.5, Math.floor(pixel / SIZE) + 0.5]
    const alpha = clamp(SIZE / 2 - 0.5 - Math.hypot(x - SIZE / 2, y - SIZE / 2))
    const white = clamp(STROKE_RADIUS + 0.5 - Math.min(...symbol.map((stroke) => distanceTo(stroke, x, y))))
    // Chromium's bitmaps are premultiplied BGRA.
    const bgra = [...rgb.toReversed().map((value) => value + (255 - value) * white), 255]
    pixels.set(
      bgra.map((value) => value * alpha),
      pixel * 4,
    )
  }
  return nativeImage.createFromBitmap(pixels, { width: SIZE, height: SIZE, scaleFactor: 2 })
}
