import type { Command } from 'commander'
import { Context, type ContextOptions } from '../services/app/context.ts'
import { defaultDataDir } from '../services/app/data-dir.ts'
import { keepRetention } from '../services/history/retention.ts'
import { settingsOf, type CommonFlags } from './flags.ts'
import { tell } from './output.ts'

/** Opens the database for one command, and closes everything after it. A failing command sets `process.exitCode` or throws. */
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
  try {
    await work(context, flags)
  } catch (error) {
    throw context.explain(error)
  } finally {
    await context.close()
  }
}

/** A terminal signals the whole process group, and npm and the launcher pass the same signal on. */
const ECHO_MS = 1000

/** Resolves at the first Ctrl-C or SIGTERM. A later one ends the process at once. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    let firstAt: number | undefined
    const stop = () => {
      firstAt ??= performance.now()
      if (performance.now() - firstAt > ECHO_MS) process.exit(1)
      resolve()
    }
    process.on('SIGINT', stop).on('SIGTERM', stop)
  })
}
