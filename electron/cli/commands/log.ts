import type { Command } from 'commander'
import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { logJson } from '../../../shared/findings/json.ts'
import { packageRoot } from '../../services/app/package-root.ts'
import { readLogSummary } from '../../services/inputs/read.ts'
import { numberBetween, type CommonFlags } from '../flags.ts'
import { printLog } from '../log-summary.ts'
import { printJson, tell } from '../output.ts'
import { keepHeapSmall } from '../small-heap.ts'

interface Flags {
  top: number
  all?: boolean
  demo?: boolean
}

function logToRead(file: string | undefined, { demo }: Flags): string {
  if (demo && file !== undefined) throw new FedlensError('invalid-input', 'Give a log or --demo, but not both.')
  if (demo) return path.join(packageRoot(), 'resources/samples/homeserver.log')
  if (file === undefined)
    throw new FedlensError('invalid-input', 'Give a Synapse log, a folder of logs, - for standard input, or --demo.')
  return file
}

export function register(program: Command): void {
  program
    .command('log')
    .description("say what fails in a Synapse's log, and whose fault it is")
    .argument('[file]', 'a log, plain or gzipped, a folder of logs, or - for standard input')
    .argument('[more...]', 'more logs, such as rotated ones or those of workers')
    .option('--top <n>', 'destinations to list', numberBetween(1, 1_000_000), 20)
    .option('--all', 'print every finding in full, and not only the first five')
    .option('--demo', 'read a sample log, of a Synapse that sends to the built-in lab')
    .action(async (file: string | undefined, more: string[], flags: Flags, command: Command) => {
      keepHeapSmall()
      const { log, notices } = await readLogSummary(logToRead(file, flags), ...more)
      notices.forEach(tell)
      // A script that finds nothing must not take that for health.
      const doubts = log.findings.length === 0 ? log.blindSpots : []
      if (command.optsWithGlobals<CommonFlags>().json) printJson({ ...logJson(log), notices: [...notices, ...doubts] })
      else printLog(log, flags, flags.demo ? 'demo' : 'own')
    })
}
