import path from 'node:path'
import type { Command } from 'commander'
import { logJson } from '../../../shared/findings/json.ts'
import { DEFAULT_TOP, logToReport } from '../../../shared/log/report.ts'
import { plainCommand } from '../../../shared/report/command.ts'
import { packageRoot } from '../../core/app/paths.ts'
import { readLogFiles } from '../../features/inputs/read-file.ts'
import { invocationOf, isReadOnce, numberBetween, usageError } from '../flags.ts'
import { formatLocalTime, print, printNotice } from '../output.ts'
import { formatOf, formatOption, printResult, printSuggestion, type FormatFlags } from '../print-report.ts'
import { keepHeapSmall } from '../v8-tuning.ts'

interface LogFlags extends FormatFlags {
  top: number
  all?: boolean
  demo?: boolean
}

export function register(program: Command): void {
  program
    .command('log')
    .description("say what fails in a Synapse's log, and whose fault it is")
    .argument('[file]', 'a log, plain or gzipped, a folder of logs, or - for standard input')
    .argument('[more...]', 'more logs, such as rotated ones or those of workers')
    .option('--top <n>', 'how many destinations to list', numberBetween(1, 1_000_000), DEFAULT_TOP)
    .addOption(formatOption())
    .option('--all', 'print every finding in full, and not only the first five')
    .option('--demo', 'read a built-in sample log')
    .action(run)
}

async function run(file: string | undefined, more: string[], _options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<LogFlags>()
  keepHeapSmall()
  const first = logToRead(file, flags)
  const { log, notices } = await readLogFiles(first, ...more)
  notices.forEach(printNotice)
  // With no findings, a script must be told what the log could not show.
  const blindSpots = log.findings.length === 0 ? log.blindSpots : []
  const invocation = invocationOf(command)
  printResult(flags, {
    json: { ...logJson(log), notices: [...notices, ...blindSpots] },
    report: logToReport(log, { formatTime: formatLocalTime, top: flags.top, inFull: flags.all ? Infinity : undefined }),
    invocation,
    moreFlags: { 'more-findings': '--all', destinations: '--top' },
  })
  if (formatOf(flags) !== 'text' || flags.demo || log.destinations.length === 0) return
  const files = [first, ...more].map((name) => (isReadOnce(name) ? { placeholder: 'LOG_FILE' } : path.resolve(name)))
  print()
  printSuggestion(
    'A sweep shows which of these destinations answer now.',
    plainCommand(['sweep', ...files], invocation, { sends: true }),
  )
}

function logToRead(file: string | undefined, { demo }: LogFlags): string {
  if (demo && file !== undefined) throw usageError('Give a log or --demo, but not both.')
  if (demo) return path.join(packageRoot(), 'resources/samples/homeserver.log')
  if (file === undefined) throw usageError('Give a Synapse log, a folder of logs, - for standard input, or --demo.')
  return file
}
