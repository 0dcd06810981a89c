import { createWriteStream } from 'node:fs'
import { realpath, rename, rm, stat } from 'node:fs/promises'
import { pipeline } from 'node:stream/promises'
import { codeOf } from '../../shared/basics/errors.ts'
import { writeFailure } from './output.ts'

/** Writes to a path, or to standard output for `-`. A write that fails leaves an older file of that name as it was. */
export async function writeOutput(file: string, text: Iterable<string>, signal?: AbortSignal): Promise<void> {
  try {
    if (file === '-') await pipeline(text, process.stdout, { end: false, signal })
    else await writeFile(file, text, signal)
  } catch (error) {
    if (codeOf(error) === 'EPIPE') return
    throw writeFailure(file, error)
  }
}

async function writeFile(file: string, text: Iterable<string>, signal?: AbortSignal): Promise<void> {
  const existing = await stat(file).catch(() => null)
  // A device or a pipe must be written to, not replaced.
  if (existing && !existing.isFile()) return pipeline(text, createWriteStream(file), { signal })

  const target = existing ? await realpath(file) : file
  const draft = `${target}.${process.pid}.tmp`
  try {
    await pipeline(text, createWriteStream(draft, { flags: 'wx', mode: existing?.mode }), { signal })
    await rename(draft, target)
  } finally {
    await rm(draft, { force: true })
  }
}
