import type { Command } from 'commander'
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import path from 'node:path'
import { promisify } from 'node:util'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { packageRoot } from '../../services/app/package-root.ts'
import { settingsOf, type CommonFlags } from '../flags.ts'
import { tell } from '../output.ts'
import { interrupted } from '../run.ts'

/** An end this soon after the start is Electron failing to come up, not the app. */
const START_UP_MS = 5000
const DOWNLOAD_NOTICE_MS = 3000

function hasDisplay(): boolean {
  return process.platform !== 'linux' || Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY)
}

/** The `electron` package downloads its binary on first use and is loud when it cannot, so it is asked in a child. */
async function electronBinary(): Promise<string | null> {
  const notice = setTimeout(tell, DOWNLOAD_NOTICE_MS, 'Downloading Electron, once…')
  try {
    const entry = createRequire(path.join(packageRoot(), 'package.json')).resolve('electron')
    const { stdout } = await promisify(execFile)(process.execPath, ['-p', 'require(process.argv[1])', entry])
    return stdout.trim().split('\n').at(-1) ?? null
  } catch {
    return null
  } finally {
    clearTimeout(notice)
  }
}

/** Runs the app to its end. Returns why it could not be run, if so. */
async function openWindow(flags: CommonFlags): Promise<string | null> {
  if (!hasDisplay()) return 'There is no display'
  const binary = await electronBinary()
  if (!binary) return 'There is no Electron binary'

  const env = {
    ...process.env,
    FEDLENS_FLAGS: JSON.stringify(settingsOf(flags)),
    ...(flags.dataDir && { FEDLENS_DATA_DIR: flags.dataDir }),
  }
  // Chromium refuses to start as root with its sandbox.
  const args = [packageRoot(), ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])]
  const startedAt = performance.now()
  const app = spawn(binary, args, { env: { ...env, ELECTRON_RUN_AS_NODE: undefined }, stdio: 'inherit' })
  const ending = once(app, 'exit').then(
    ([code]) => code === 0,
    () => false,
  )
  const wasStopped = interrupted().then(() => app.kill())
  if (await Promise.race([ending, wasStopped])) return null
  if (performance.now() - startedAt < START_UP_MS) return 'Electron could not start'
  throw new FedlensError('failed', 'The app ended unexpectedly. Its log is fedlens.log in the data folder.')
}

export function register(program: Command): void {
  program
    .command('open', { isDefault: true, hidden: true })
    .allowExcessArguments()
    .action(async (_: unknown, command: Command) => {
      const [stray] = command.args
      if (stray !== undefined)
        throw new FedlensError('invalid-input', `There is no command "${stray}". See fedlens --help.`)
      const obstacle = await openWindow(command.optsWithGlobals())
      if (obstacle === null) return
      tell(`${obstacle}, so Fedlens serves the same interface on loopback.`)
      await (await import('../serve/serve.ts')).serve(command, {})
    })
}
