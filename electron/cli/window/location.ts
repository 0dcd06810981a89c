import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import path from 'node:path'
import electron from '../../../node_modules/electron/package.json' with { type: 'json' }
import { packageRoot } from '../../core/app/paths.ts'

/** A folder laid out as the `electron` package's: the release in `dist`, and `path.txt` once that is complete. */
export interface ElectronLocation {
  version: string
  folder: string
  /** Within `dist`. */
  executable: string
  isClone: boolean
}

export function executableName(): string {
  if (process.platform === 'darwin') return 'Electron.app/Contents/MacOS/Electron'
  return process.platform === 'win32' ? 'electron.exe' : 'electron'
}

function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env
  if (XDG_CACHE_HOME) return path.resolve(XDG_CACHE_HOME, 'fedlens')
  if (process.platform === 'darwin') return path.join(homedir(), 'Library/Caches/Fedlens')
  if (process.platform === 'win32') return path.join(LOCALAPPDATA ?? path.join(homedir(), 'AppData/Local'), 'Fedlens')
  return path.join(homedir(), '.cache/fedlens')
}

/** An installed Fedlens uses the cache: root may own its folder, and another program a nearby `electron` package. */
export function electronLocation(): ElectronLocation {
  const { version } = electron
  const own = path.join(packageRoot(), 'node_modules/electron')
  const isClone = existsSync(path.join(own, 'package.json'))
  const folder = isClone ? own : path.join(cacheFolder(), `electron-${version}-${process.platform}-${process.arch}`)
  return { version, folder, executable: executableName(), isClone }
}

export const binaryIn = ({ folder, executable }: ElectronLocation) => path.join(folder, 'dist', executable)

export const markerIn = ({ folder }: ElectronLocation) => path.join(folder, 'path.txt')

export const isInstalled = (location: ElectronLocation) =>
  existsSync(markerIn(location)) && existsSync(binaryIn(location))
