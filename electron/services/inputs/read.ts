import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import path from 'node:path'
import { codeOf, FedlensError } from '../../../shared/basics/errors.ts'
import type { LogSummary, Reading } from '../../../shared/inputs/reading.ts'
import { targetsOfLog } from '../../../shared/inputs/log-summary.ts'
import type { SweepTarget } from '../../../shared/sweeps/sweep.ts'
import { readInput } from '../../imports/read.ts'

export interface ReadOptions {
  /** What messages call the file. */
  name?: string
  signal?: AbortSignal
  /** Hears the share read so far, where the size is known. */
  onProgress?: (share: number) => void
}

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: 'there is no such file.',
  ENOTDIR: 'there is no such file.',
  EISDIR: 'it is a folder.',
  EACCES: 'you have no permission to read it.',
  EPERM: 'you have no permission to read it.',
}

const nameOf = (file: string) => (file === '-' ? 'standard input' : file)

function cannotRead(name: string, cause: string): FedlensError {
  return new FedlensError('invalid-input', `Cannot read ${name}: ${cause}`)
}

/** Hands `read` a path's bytes, or standard input's for `-`, and words its errors. An unknown size is 0. */
export async function readBytes<Value>(
  file: string,
  read: (bytes: AsyncIterable<Uint8Array>, size: number) => Promise<Value>,
  { name = nameOf(file), signal, onProgress }: ReadOptions = {},
): Promise<Value> {
  async function* counted(stream: AsyncIterable<Buffer>, size: number): AsyncGenerator<Buffer> {
    let length = 0
    for await (const chunk of stream) {
      if (signal?.aborted) throw new FedlensError('failed', 'Reading was cancelled.')
      length += chunk.length
      if (size > 0) onProgress?.(Math.min(1, length / size))
      yield chunk
    }
  }

  try {
    const size = file === '-' ? 0 : (await stat(file)).size
    const stream = file === '-' ? process.stdin : createReadStream(file)
    return await read(counted(stream, size), size).finally(() => stream.destroy())
  } catch (error) {
    if (error instanceof FedlensError) throw error.code === 'invalid-input' ? cannotRead(name, error.message) : error
    if (error instanceof Error && 'syscall' in error)
      throw cannotRead(name, SYSTEM_ERRORS[codeOf(error)] ?? error.message)
    throw error
  }
}

export function readFile(
  file: string,
  { asLog, ...options }: ReadOptions & { asLog?: boolean } = {},
): Promise<Reading> {
  return readBytes(file, (bytes, size) => readInput({ bytes, size, asLog }, Date.now()), options)
}

/** The servers to sweep in any file. A Synapse log gives the destinations that failed in it. */
export async function readTargets(file: string): Promise<{ name: string; targets: SweepTarget[]; notices: string[] }> {
  const reading = await readFile(file)
  if (reading.kind === 'recording')
    throw cannotRead(nameOf(file), 'it is a recording of a sweep. Open it with "fedlens sweeps import".')
  const targets = reading.kind === 'log' ? targetsOfLog(reading.log.destinations) : reading.targets
  if (targets.length === 0)
    throw new FedlensError('invalid-input', `Nothing to sweep: ${nameOf(file)} is a log with no federation failures.`)
  return { name: file === '-' ? 'Standard input' : path.basename(file), targets, notices: reading.notices }
}

export async function readLogSummary(file: string): Promise<{ log: LogSummary; notices: string[] }> {
  const reading = await readFile(file, { asLog: true })
  if (reading.kind !== 'log') throw cannotRead(nameOf(file), 'it is a recording of a sweep, not a Synapse log.')
  return reading
}
