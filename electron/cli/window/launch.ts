import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, realpathSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import path from 'node:path'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { packageRoot } from '../../core/app/paths.ts'
import { settingsOf, type CommonFlags } from '../flags.ts'
import { printNotice } from '../output.ts'
import { untilInterrupted } from '../signals.ts'
import { binaryIn, executableName, isInstalled, electronLocation } from './location.ts'
import { isSandboxAbort, sandboxAdvice } from './sandbox.ts'

export interface WindowFlags extends CommonFlags {
  sandbox: boolean
}

/** An exit this soon means that Electron failed to start, not that the app crashed. */
const START_UP_MS = 5000
/** Electron's own children may outlive it and keep its standard error open. */
const STDERR_CLOSE_MS = 500
const MAX_STDERR_LENGTH = 16_384

/** The path of Electron's program, which is fetched if this is its first use. */
export async function electronBinary(flags: CommonFlags): Promise<string> {
  if (process.env.ELECTRON_OVERRIDE_DIST_PATH) return overridden(process.env.ELECTRON_OVERRIDE_DIST_PATH)
  const location = electronLocation()
  if (!isInstalled(location)) await (await import('./install.ts')).install(location, flags)
  return binaryIn(location)
}

function overridden(dist: string): string {
  const binary = path.resolve(dist, executableName())
  if (existsSync(binary)) return binary
  throw new FedlensError(
    'failed',
    `There is no ${binary}. Point ELECTRON_OVERRIDE_DIST_PATH at an unpacked release of Electron, or unset it.`,
  )
}

/** Runs the app to its end. If Electron did not start, returns the lines that say why. */
export async function launch(binary: string, flags: WindowFlags): Promise<string[] | null> {
  const env = {
    ...process.env,
    ELECTRON_RUN_AS_NODE: undefined,
    FEDLENS_FLAGS: JSON.stringify(settingsOf(flags)),
    ...(flags.dataDir && { FEDLENS_DATA_DIR: flags.dataDir }),
  }
  const startedAt = performance.now()
  const app = spawn(binary, [packageRoot(), ...sandboxSwitches(flags)], { env, stdio: ['inherit', 'inherit', 'pipe'] })
  let stderr = ''
  app.stderr.on('data', (chunk: Buffer) => {
    process.stderr.write(chunk)
    if (stderr.length < MAX_STDERR_LENGTH) stderr += chunk.toString()
  })
  const closed = new Promise((resolve) => app.stderr.on('close', resolve))
  const ending = once(app, 'exit').then(
    ([code, signal]) => (code === 0 ? null : `it ended with ${String(signal ?? `exit code ${String(code)}`)}`),
    messageOf,
  )
  const wasStopped = untilInterrupted().then(() => void app.kill())
  const failure = await Promise.race([ending, wasStopped])
  const ranMs = performance.now() - startedAt
  await ending
  await Promise.race([closed, sleep(STDERR_CLOSE_MS, null, { ref: false })])
  app.stderr.destroy()

  if (!failure) return null
  // However long it ran: Ubuntu may take a long time to collect the core dump.
  if (isSandboxAbort(stderr)) return sandboxAdvice(realpathSync(binary))
  if (ranMs < START_UP_MS) return [`Electron (${binary}) could not start: ${failure}.`]
  throw new FedlensError('failed', 'The app ended unexpectedly. Its log is fedlens.log in the data folder.')
}

function sandboxSwitches({ sandbox }: WindowFlags): string[] {
  const isRoot = process.platform === 'linux' && process.getuid?.() === 0
  if (sandbox && !isRoot) return []
  printNotice(
    sandbox
      ? 'Chromium has no sandbox for root, so the window runs without one. Run Fedlens as an ordinary user to get the sandbox.'
      : "The window runs without Chromium's sandbox, as you asked.",
  )
  return ['--no-sandbox']
}
