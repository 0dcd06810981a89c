import { Command, CommanderError } from 'commander'
import { VERSION } from '../../shared/app/version.ts'
import { FedlensError, messageOf } from '../../shared/basics/errors.ts'
import { redact } from '../../shared/basics/redact.ts'
import { addCommonFlags } from './flags.ts'
import { hasLostReader, printNotice, writeFailure } from './output.ts'
import { refuseSecretArguments, withoutUnexpected } from './secret-arguments.ts'
import { handleHangUp, requestStop, runsUnattended } from './signals.ts'

const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  check: () => import('./commands/check.ts'),
  between: () => import('./commands/between.ts'),
  room: () => import('./commands/room.ts'),
  login: () => import('./commands/login.ts'),
  logout: () => import('./commands/logout.ts'),
  sweep: () => import('./commands/sweep.ts'),
  sweeps: () => import('./commands/sweeps.ts'),
  destinations: () => import('./commands/destinations.ts'),
  watch: () => import('./commands/watch.ts'),
  simulate: () => import('./commands/simulate.ts'),
  log: () => import('./commands/log.ts'),
  serve: () => import('./commands/serve.ts'),
  lab: () => import('./commands/lab.ts'),
  open: () => import('./commands/open.ts'),
}

/** A key in PEM spans lines, so it is hidden before the text is split. */
const tellLines = (text: string) => redact(text).split('\n').forEach(printNotice)

async function main(args: string[]): Promise<void> {
  refuseSecretArguments(args)
  const program = addCommonFlags(new Command('fedlens'))
    .description('Diagnoses Matrix federation. With no command, opens the app.')
    .version(VERSION)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (error) => tellLines(withoutUnexpected(error.trimEnd())) })
    .exitOverride()

  for (const load of commandsNeededFor(args)) (await load()).register(program)
  await program.parseAsync(args, { from: 'user' })
}

/** Loading a command takes time, so only help and a wrong command load them all. */
function commandsNeededFor([first = 'open']: string[]) {
  if (first === '--version') return []
  const named = Object.entries(COMMANDS).find(([name]) => name === first)
  return named ? [named[1]] : Object.values(COMMANDS)
}

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  tellLines(messageOf(error))
  return error instanceof FedlensError && (error.code === 'invalid-input' || error.code === 'not-found') ? 2 : 1
}

function stopFor(error: unknown): void {
  tellLines(messageOf(error))
  requestStop()
}

process.stdout.on('error', (error) => {
  if (hasLostReader(error)) return
  const failure = writeFailure('to standard output', error)
  if (runsUnattended()) printNotice(failure.message)
  else stopFor(failure)
})
process.stderr.on('error', () => undefined)
process.on('uncaughtException', (error) => stopFor(`Fedlens had an unexpected error: ${error.stack ?? error.message}`))
handleHangUp()

main(process.argv.slice(2)).catch((error: unknown) => {
  process.exitCode = exitCodeOf(error)
})
