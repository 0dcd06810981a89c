import type { Command } from 'commander'
import { setFlagsFromString } from 'node:v8'
import type { LoggedDestination, LogSummary } from '../../../shared/inputs/reading.ts'
import { loggedCauseLabel, logHeadline, troubleOf } from '../../../shared/inputs/log-summary.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { readLogSummary } from '../../services/inputs/read.ts'
import { numberBetween, type CommonFlags } from '../flags.ts'
import { localTime } from '../local-time.ts'
import { print, printJson, printTable, styled, tell, type Text } from '../output.ts'

const BARS = ' ▁▂▃▄▅▆▇█'
const MAX_BARS = 60

export function register(program: Command): void {
  program
    .command('log')
    .description('summarise the federation failures in a Synapse log')
    .argument('<file>', 'a log, plain or gzipped, or - for standard input')
    .option('--top <n>', 'destinations to list', numberBetween(1, 1_000_000), 20)
    .action(async (file: string, { top }: { top: number }, command: Command) => {
      // Left alone, V8 answers a gigabyte of short-lived lines by growing its nursery to 128 MB.
      setFlagsFromString('--semi-space-growth-factor=1')
      const { log, notices } = await readLogSummary(file)
      notices.forEach(tell)
      if (command.optsWithGlobals<CommonFlags>().json) printJson({ ...log, notices })
      else printSummary(log, top)
    })
}

function printSummary(log: LogSummary, top: number): void {
  print(styled('bold', logHeadline(log)))
  if (log.destinations.length === 0) return
  printTimeline(log)
  print()
  printTable(
    log.causes.map(({ cause, failures }) => [
      formatCount(failures),
      loggedCauseLabel(cause),
      styled('dim', cause ?? ''),
    ]),
    [0],
  )
  print()
  const header = ['Destination', 'State', 'Failures', 'Last failure', 'Backoff', 'Cause']
  printTable([header.map((title) => styled('dim', title)), ...log.destinations.slice(0, top).map(rowOf)], [2])
  if (log.destinations.length > top)
    print(`  and ${plural(log.destinations.length - top, 'more', 'more')} (--top shows them)`)
  print()
  print('To see which of them answer now, give the same file to "fedlens sweep".')
}

function rowOf(destination: LoggedDestination): Text[] {
  const { server, state, failures, lastFailedAt, retryIntervalMs } = destination
  return [
    server,
    styled(state === 'failing' ? 'red' : 'green', state),
    formatCount(failures),
    lastFailedAt === null ? '' : localTime(lastFailedAt),
    retryIntervalMs ? formatDuration(retryIntervalMs) : '',
    troubleOf(destination),
  ]
}

function printTimeline({ timeline, bucketMs }: LogSummary): void {
  const [from, to] = [timeline[0]?.at, timeline.at(-1)?.at]
  if (from === undefined || to === undefined || from === to) return
  const barMs = bucketMs * Math.ceil((to - from + bucketMs) / bucketMs / MAX_BARS)
  const counts = new Array<number>(Math.floor((to - from) / barMs) + 1).fill(0)
  for (const { at, failures } of timeline) {
    const bar = Math.floor((at - from) / barMs)
    counts[bar] = (counts[bar] ?? 0) + failures
  }
  const most = Math.max(...counts)
  print()
  print('  ', styled('red', counts.map((count) => BARS.charAt(Math.ceil((count / most) * (BARS.length - 1)))).join('')))
  print('  ', styled('dim', `${localTime(from)} to ${localTime(to + bucketMs)}, ${formatDuration(barMs)} a bar`))
}
