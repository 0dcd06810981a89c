import { Command, CommanderError } from 'commander'
import { codeOf, FedlensError, messageOf } from '../../shared/basics/errors.ts'
import { VERSION } from '../../shared/app/version.ts'
import { addCommonFlags } from './flags.ts'
import { tell } from './output.ts'
import { writeFailure } from './write-failure.ts'

const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  check: () => import('./commands/check.ts'),
  between: () => import('./commands/between.ts'),
  room: () => import('./commands/room.ts'),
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

async function main(args: string[]): Promise<void> {
  const program = addCommonFlags(new Command('fedlens'))
    .description('Diagnoses Matrix federation. With no command, opens the app.')
    .version(VERSION)
    .configureHelp({ showGlobalOptions: true })
    .exitOverride()

  // Only the command that was asked for is loaded; help and mistakes need them all.
  const asked = Object.entries(COMMANDS).filter(([name]) => name === args[0])
  for (const [, load] of asked.length > 0 ? asked : Object.entries(COMMANDS)) (await load()).register(program)
  await program.parseAsync(args, { from: 'user' })
}

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  messageOf(error).split('\n').forEach(tell)
  return error instanceof FedlensError && (error.code === 'invalid-input' || error.code === 'not-found') ? 2 : 1
}

// `fedlens ... | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') process.exit(exitCodeOf(writeFailure('to standard output', error)))
})

main(process.argv.slice(2)).catch((error: unknown) => {
  process.exitCode = exitCodeOf(error)
})
