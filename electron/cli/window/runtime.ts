import { existsSync } from 'node:fs'
import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { CommonFlags } from '../flags.ts'
import { binaryIn, executableName, isInstalled, runtimeHome } from './runtime-home.ts'

function overridden(dist: string): string {
  const binary = path.resolve(dist, executableName())
  if (existsSync(binary)) return binary
  throw new FedlensError(
    'failed',
    `There is no ${binary}. Point ELECTRON_OVERRIDE_DIST_PATH at an unpacked release of Electron, or unset it.`,
  )
}

/** The path of Electron's program, which is fetched if this is its first use. */
export async function electronBinary(flags: CommonFlags): Promise<string> {
  if (process.env.ELECTRON_OVERRIDE_DIST_PATH) return overridden(process.env.ELECTRON_OVERRIDE_DIST_PATH)
  const home = runtimeHome()
  if (!isInstalled(home)) await (await import('./install.ts')).install(home, flags)
  return binaryIn(home)
}
