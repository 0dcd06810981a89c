import { InvalidArgumentError, Option, type Command } from 'commander'
import { plural } from '../../../shared/basics/text.ts'
import { EXPORT_FORMATS, type ExportFormat } from '../../../shared/sweep/export.ts'
import type { Sweep } from '../../../shared/sweep/sweep.ts'
import { deleteSweep, getSweep, listSweeps, renameSweep, getSweepResult } from '../../features/sweep/stored.ts'
import type { CommonFlags } from '../flags.ts'
import { print, printJson, printNotice } from '../output.ts'
import { comparisonOf, printComparison, printSweepList, printSweepSummary } from '../print-sweeps.ts'
import { withContext } from '../with-context.ts'

interface ExportFlags {
  output: string
  format?: ExportFormat
  unstable?: boolean
}

function sweepId(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Give the number that "fedlens sweeps list" shows.')
}

function sweepName(text: string): string {
  const name = text.trim()
  if (name.length >= 1 && name.length <= 200) return name
  throw new InvalidArgumentError('Give a name of 1 to 200 characters.')
}

function printDone({ json }: CommonFlags, sweep: Sweep, sentence: string): void {
  if (json) printJson({ sweep })
  else print(sentence)
}

const list = (_flags: unknown, command: Command) =>
  withContext(command, (context, { json }) => {
    const sweeps = listSweeps(context)
    if (json) printJson({ sweeps })
    else printSweepList(sweeps, context.clock.now(), context.invocation)
  })

const show = (id: number, _flags: unknown, command: Command) =>
  withContext(command, (context, { json }) => {
    const result = getSweepResult(context, id)
    result.notices.forEach(printNotice)
    if (json) printJson(result)
    else printSweepSummary(result, context.clock.now(), context.invocation)
  })

const compare = (first: number, second: number, _flags: unknown, command: Command) =>
  withContext(command, (context, { json }) => {
    const comparison = comparisonOf(getSweepResult(context, first), getSweepResult(context, second))
    if (json) printJson(comparison)
    else printComparison(comparison)
  })

const exportTo = (id: number, { output, format, unstable }: ExportFlags, command: Command) =>
  withContext(command, async (context, { json }) => {
    const [{ exportSweep }, { writeOutput }] = await Promise.all([
      import('../../features/recordings/export.ts'),
      import('../write-output.ts'),
    ])
    const chosen = format ?? (/\.csv$/i.test(output) ? 'csv' : 'recording')
    await writeOutput(output, exportSweep(context, id, chosen, { unstable }), context.signal)
    if (output === '-') return
    if (json) printJson({ sweep: getSweep(context, id), format: chosen, output })
    else printNotice(`Wrote sweep ${id} to ${output} (${chosen}).`)
  })

async function importFrom(file: string, _flags: unknown, command: Command): Promise<void> {
  const { readRecordingFile, storeRecordingInParts } = await import('../../features/recordings/import.ts')
  // Read before the database is opened: an unreadable file changes nothing.
  const recording = await readRecordingFile(file)
  await withContext(command, async (context, flags) => {
    const sweep = await storeRecordingInParts(context, recording)
    recording.notices.forEach(printNotice)
    printDone(flags, sweep, `Stored "${sweep.name}" as sweep ${sweep.id}, with ${plural(sweep.total, 'server')}.`)
  })
}

const rename = (id: number, name: string, _flags: unknown, command: Command) =>
  withContext(command, (context, flags) =>
    printDone(flags, renameSweep(context, id, name), `Sweep ${id} is now "${name}".`),
  )

const remove = (id: number, _flags: unknown, command: Command) =>
  withContext(command, async (context, flags) => {
    const sweep = getSweep(context, id)
    await deleteSweep(context, id)
    printDone(flags, sweep, `Deleted sweep ${id}, "${sweep.name}".`)
  })

const run =
  (start: 'resumeSweep' | 'sweepAgain' | 'rerunWithoutHints' | 'examineDeeply') =>
  (id: number, _flags: unknown, command: Command) =>
    withContext(command, async (context, { json }) => {
      const [starters, { followSweep }] = await Promise.all([
        import('../../features/sweep/start.ts'),
        import('../follow-sweep.ts'),
      ])
      await followSweep(context, await starters[start](context, id), json)
    })

export function register(program: Command): void {
  const sweeps = program.command('sweeps').description('list, compare, export and import stored sweeps')
  const onOne = (name: string, description: string) =>
    sweeps.command(name).description(description).argument('<id>', 'a number from "fedlens sweeps list"', sweepId)

  sweeps.command('list').description('list stored sweeps, newest first').action(list)
  onOne('show', "print a sweep's result").action(show)
  onOne('compare', 'show which servers came back or died, and how soon each sweep reached the live ones')
    .argument('<later-id>', 'the sweep to compare it with', sweepId)
    .action(compare)
  onOne('export', 'write a sweep as a recording, as CSV or as MSC4136 hints')
    .requiredOption('--output <file>', 'where to write it; - for standard output')
    .addOption(new Option('--format <format>', 'default: csv for a .csv file, else recording').choices(EXPORT_FORMATS))
    .option('--unstable', 'name the hints org.matrix.msc4136.retry_hints')
    .action(exportTo)
  sweeps
    .command('import')
    .description('store a recording; this sends nothing and changes no retry schedule')
    .argument('<file>', 'a recording; - for standard input')
    .action(importFrom)
  onOne('resume', 'try the servers that a cancelled or interrupted sweep left untried').action(run('resumeSweep'))
  onOne('again', "sweep a sweep's servers again; with --ignore-backoff, also those that are not due").action(
    run('sweepAgain'),
  )
  onOne('rerun', 'run a sweep again without hints, from the same starting schedules').action(run('rerunWithoutHints'))
  onOne('examine', "run a deep sweep of a sweep's servers").action(run('examineDeeply'))
  onOne('rename', 'rename a sweep').argument('<name>', 'its new name', sweepName).action(rename)
  onOne('delete', 'delete a sweep and its attempts; retry schedules stay').action(remove)
}
