import type { Command } from 'commander'
import { readLogSummary } from '../../services/inputs/read.ts'
import { numberBetween, type CommonFlags } from '../flags.ts'
import { printLog } from '../log-summary.ts'
import { printJson, tell } from '../output.ts'
import { keepHeapSmall } from '../small-heap.ts'

export function register(program: Command): void {
  program
    .command('log')
    .description("say what fails in a Synapse's log, and whose fault it is")
    .argument('<file>', 'a log, plain or gzipped, a folder of logs, or - for standard input')
    .argument('[more...]', 'more logs, such as rotated ones or those of workers')
    .option('--top <n>', 'destinations to list', numberBetween(1, 1_000_000), 20)
    .option('--all', 'print every finding in full, and not only the first five')
    .action(async (file: string, more: string[], flags: { top: number; all?: boolean }, command: Command) => {
      keepHeapSmall()
      const { log, notices } = await readLogSummary(file, ...more)
      notices.forEach(tell)
      // A script that finds nothing must not take that for health.
      const doubts = log.findings.length === 0 ? log.blindSpots : []
      if (command.optsWithGlobals<CommonFlags>().json) printJson({ ...log, notices: [...notices, ...doubts] })
      else printLog(log, flags)
    })
}
