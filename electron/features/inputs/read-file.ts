import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { plural } from '../../../shared/basics/text.ts'
import type { LogReading, Reading } from '../../../shared/inputs/reading.ts'
import { targetsOfLog } from '../../../shared/log/summary.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { cannotRead, nameOf, readBytes, type ReadOptions } from '../../core/files/bytes.ts'
import { readInput } from './read-input.ts'
import { isFolder, readSeveralLogs } from './several-logs.ts'

/** A file of any kind, `-` for standard input, or a folder of logs. */
export async function readFile(
  file: string,
  { asLog, ...options }: ReadOptions & { asLog?: boolean } = {},
): Promise<Reading> {
  if (await isFolder(file)) return readSeveralLogs([{ path: file, name: options.name }], options)
  return readBytes(file, (bytes, size) => readInput({ bytes, size, asLog }, Date.now()), options)
}

const readTogether = (files: string[]) => readSeveralLogs(files.map((file) => ({ path: file })))

/** The servers to sweep in any file. Synapse logs, of which there may be several, give the destinations that failed. */
export async function readTargets(
  file: string,
  ...more: string[]
): Promise<{ name: string; targets: SweepTarget[]; notices: string[] }> {
  const reading = await (more.length > 0 ? readTogether([file, ...more]) : readFile(file))
  if (reading.kind === 'recording')
    throw cannotRead(nameOf(file), 'it is a recording of a sweep. Open it with "fedlens sweeps import".')
  const targets = reading.kind === 'log' ? targetsOfLog(reading.log.destinations) : reading.targets
  if (reading.kind === 'log' && targets.length === 0) {
    const what =
      reading.log.findings.length === 0
        ? 'no federation failures'
        : 'no failing destination. "fedlens log" shows what does fail'
    throw new FedlensError('invalid-input', `Nothing to sweep: ${nameOf(file)} is a log with ${what}.`)
  }
  const name = file === '-' ? 'Standard input' : path.basename(file)
  return {
    name: more.length > 0 ? `${name} and ${plural(more.length, 'more', 'more')}` : name,
    targets,
    notices: reading.notices,
  }
}

export async function readLogSummary(file: string, ...more: string[]): Promise<LogReading> {
  const reading = await (more.length > 0 ? readTogether([file, ...more]) : readFile(file, { asLog: true }))
  if (reading.kind !== 'log') throw cannotRead(nameOf(file), 'it is a recording of a sweep, not a Synapse log.')
  return reading
}
