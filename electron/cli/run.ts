import type { Command } from 'commander'
import { listOf } from '../../shared/basics/text.ts'
import { Context, type ContextOptions } from '../services/app/context.ts'
import { defaultDataDir } from '../services/app/data-dir.ts'
import { keepRetention } from '../services/history/retention.ts'
import { leftovers } from '../services/homeservers/cleanup.ts'
import { settingsOf, type CommonFlags } from './flags.ts'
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
  const context = new Context({ dataDir: flags.dataDir ?? defaultDataDir(), flags: settingsOf(flags), ...options })
  context.notices.forEach(tell)
  context.events.on('app.problem', ({ message }) => tell(message))
  keepRetention(context)

  const left = context.use(leftovers)
  process.on('exit', () => left.forEach(({ warning }) => tell(warning)))
  const ending: { signal: NodeJS.Signals | null } = { signal: null }
  void stopRequested().then((signal) => {
    const tasks = [...left].reverse().map(({ task }) => task)
    if (tasks.length > 0) tell(`Stopping. First Fedlens will ${listOf(tasks)}. Press Ctrl-C again to leave at once.`)
    ending.signal = signal
    // In the next turn, so that the command hears of it first.
    setImmediate(() => void context.stop())
  })

  try {
    await work(context, flags)
  } catch (error) {
    if (!ending.signal || hasOwnExitCode()) throw context.explain(error)
  } finally {
    await context.close()
  }
  if (ending.signal && !hasOwnExitCode()) endBy(ending.signal)
}
