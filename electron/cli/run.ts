import type { Command } from 'commander'
import { ClosedError } from '../../shared/basics/errors.ts'
import { listOf } from '../../shared/basics/text.ts'
import { Context, type ContextOptions } from '../core/app/context.ts'
import { defaultDataDir } from '../core/app/data-dir.ts'
import { leftovers } from '../features/homeserver/cleanup.ts'
import { keepRetention } from '../features/sweep/history/retention.ts'
import { settingsOf, type CommonFlags } from './flags.ts'
import { invocationOf } from './invocation.ts'
import { tell } from './output.ts'
import { endBy, hasOwnExitCode, stopRequested } from './stop.ts'

/**
 * Opens the database for one command, and cleans up after it, however it ends. A signal starts that clean-up at once,
 * which cuts the work short. A failing command sets `process.exitCode` or throws.
 */
export async function withContext(
  command: Command,
  work: (context: Context, flags: CommonFlags) => void | Promise<void>,
  options: Partial<ContextOptions> = {},
): Promise<void> {
  const flags = command.optsWithGlobals<CommonFlags>()
  const context = new Context({
    dataDir: flags.dataDir ?? defaultDataDir(),
    flags: settingsOf(flags),
    invocation: invocationOf(command),
    ...options,
  })
  context.notices.forEach(tell)
  const ending = { signal: null as NodeJS.Signals | null, isCleanSoFar: false }
  context.events.on('app.problem', ({ message }) => {
    ending.isCleanSoFar = false
    tell(message)
  })
  keepRetention(context)

  const left = context.use(leftovers)
  process.on('exit', () => left.forEach(({ warning }) => tell(warning)))
  void stopRequested().then((signal) => {
    const tasks = [...left].reverse().map(({ task }) => task)
    if (tasks.length > 0) tell(`Stopping. First Fedlens will ${listOf(tasks)}. Press Ctrl-C again to leave at once.`)
    Object.assign(ending, { signal, isCleanSoFar: tasks.length > 0 })
    // In the next turn, so that the command hears of it first.
    setImmediate(() => void context.stop())
  })

  try {
    await work(context, flags)
  } catch (error) {
    const wasCutShort = ending.signal && (error instanceof ClosedError || !hasOwnExitCode())
    if (!wasCutShort) throw context.explain(error)
    process.exitCode = 1
  } finally {
    await context.close()
    if (ending.isCleanSoFar) tell('Stopped. Nothing is left to undo.')
  }
  if (ending.signal && !hasOwnExitCode()) endBy(ending.signal)
}
