import type { Command } from 'commander'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { printNotice } from '../output.ts'
import type { WindowFlags } from '../window/launch.ts'

function hasDisplay(): boolean {
  return process.platform !== 'linux' || Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY)
}

/** Runs the app to its end. Returns why it could not be run, if so. */
async function openWindow(flags: WindowFlags): Promise<string | null> {
  if (!hasDisplay()) return 'There is no display'
  const { electronBinary, launch } = await import('../window/launch.ts')
  let binary: string
  try {
    binary = await electronBinary(flags)
  } catch (error) {
    if (!(error instanceof FedlensError) || error.code !== 'failed') throw error
    error.message.split('\n').forEach(printNotice)
    return 'There is no Electron binary'
  }
  const explanation = await launch(binary, flags)
  explanation?.forEach(printNotice)
  return explanation && 'The window could not open'
}

export function register(program: Command): void {
  program
    .addHelpText('after', "\nWith no command, --no-sandbox opens the app without Chromium's sandbox.")
    .command('open', { isDefault: true, hidden: true })
    .option('--no-sandbox', "run the window without Chromium's sandbox")
    .allowExcessArguments()
    .action(async (_: unknown, command: Command) => {
      const [unknownCommand] = command.args
      if (unknownCommand !== undefined) {
        // A misspelt command is worth repeating. Anything else may be a password.
        const named = /^[a-z.-]{1,20}$/.test(unknownCommand) ? ` "${unknownCommand}"` : ' of that name'
        throw new FedlensError('invalid-input', `There is no command${named}. See fedlens --help.`)
      }
      const failure = await openWindow(command.optsWithGlobals())
      if (failure === null) return
      printNotice(`${failure}, so Fedlens serves the app to a browser on this computer.`)
      await (await import('../serve/serve.ts')).serve(command, {})
    })
}
