import type { Command } from 'commander'
import { ClosedError } from '../../shared/basics/errors.ts'
import { listOf } from '../../shared/basics/text.ts'
import { Context, type ContextOptions } from '../core/app/context.ts'
import { keepRetention } from '../core/app/retention.ts'
import { leftovers } from '../features/homeserver/cleanup.ts'
import { dataDirOf, invocationOf, settingsOf, type CommonFlags } from './flags.ts'
import { printNotice } from './output.ts'
import { endBy, hasOwnExitCode, stopRequested } from './signals.ts'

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
    dataDir: dataDirOf(flags),
    flags: settingsOf(flags),
    invocation: invocationOf(command),
    ...options,
  })
  context.notices.forEach(printNotice)
  const ending = { signal: null as NodeJS.Signals | null, isCleanSoFar: false }
  context.events.on('app.problem', ({ message }) => {
    ending.isCleanSoFar = false
    printNotice(message)
  })
  keepRetention(context)

  const pendingCleanups = context.use(leftovers)
  process.on('exit', () => pendingCleanups.forEach(({ warning }) => printNotice(warning)))
  void stopRequested().then((signal) => {
    const tasks = [...pendingCleanups].reverse().map(({ task }) => task)
    if (tasks.length > 0)
      printNotice(`Stopping. First Fedlens will ${listOf(tasks)}. Press Ctrl-C again to exit at once.`)
    Object.assign(ending, { signal, isCleanSoFar: tasks.length > 0 })
    // Deferred, so that the command's own listener runs first.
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
    if (ending.isCleanSoFar) printNotice('Stopped. Nothing is left to undo.')
  }
  if (ending.signal && !hasOwnExitCode()) endBy(ending.signal)
}
