import { readFileSync } from 'node:fs'
import path from 'node:path'
import { screen, type BrowserWindow } from 'electron'
import { z } from 'zod'
import { writePrivateFile } from '../core/app/private-file.ts'

const WindowState = z.object({
  x: z.int().optional(),
  y: z.int().optional(),
  width: z.int(),
  height: z.int(),
  maximized: z.boolean(),
})
type WindowState = z.infer<typeof WindowState>

const FIRST_RUN: WindowState = { width: 1280, height: 840, maximized: false }

const fileIn = (dataDir: string) => path.join(dataDir, 'window.json')

function read(dataDir: string): WindowState {
  try {
    return WindowState.parse(JSON.parse(readFileSync(fileIn(dataDir), 'utf8')))
  } catch {
    return FIRST_RUN
  }
}

/** The last size, and the last place unless its display has since been unplugged. */
export function rememberedState(dataDir: string): WindowState {
  const { x = NaN, y = NaN, ...size } = read(dataDir)
  const isVisible = screen
    .getAllDisplays()
    .some(
      ({ workArea: area }) =>
        x + size.width > area.x && x < area.x + area.width && y >= area.y && y < area.y + area.height,
    )
  return isVisible ? { x, y, ...size } : size
}

export function rememberState(dataDir: string, window: BrowserWindow): void {
  writePrivateFile(fileIn(dataDir), JSON.stringify({ ...window.getNormalBounds(), maximized: window.isMaximized() }))
}
