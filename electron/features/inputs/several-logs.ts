import { readdir, realpath, stat } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import type { ParsedLog } from '../../../shared/inputs/parsed-file.ts'
import { cannotRead, causeOf, nameOf, openBytes, withName, type ReadOptions } from '../../core/files/bytes.ts'
import { LIMITS } from '../../core/files/limits.ts'
import { Notices } from '../../core/files/notices.ts'
import type { LogFile } from '../log/read-logs.ts'
import { openText } from './open-text.ts'
import { notALog } from './other-files.ts'

/** A file or a folder. */
export type LogPath = { path: string } & Pick<ReadOptions, 'name' | 'unseal'>

export async function isFolder(file: string): Promise<boolean> {
  return file !== '-' && (await stat(file).catch(() => null))?.isDirectory() === true
}

/** A folder gives the files directly in it. Reading a pipe or a socket there would never end. */
async function filesAt(input: LogPath, notices: Notices): Promise<LogPath[]> {
  if (input.path === '-' || !(await stat(input.path)).isDirectory()) return [input]
  const files: LogPath[] = []
  for (const name of (await readdir(input.path)).sort()) {
    const file = path.join(input.path, name)
    const found = await stat(file).catch(() => null)
    if (found?.isFile()) files.push({ path: file })
    else if (found?.isDirectory()) notices.add(`Skipped ${excerpt(name)}: subfolders are not read.`)
  }
  return files
}

/** Each file once, however often it is named or linked. */
async function filesOf(inputs: readonly LogPath[], notices: Notices): Promise<LogPath[]> {
  const files = new Map<string, LogPath>()
  for (const input of inputs) {
    const found = await filesAt(input, notices).catch((error: unknown) => {
      throw withName(input.name ?? nameOf(input.path), error)
    })
    for (const file of found) files.set(await realpath(file.path).catch(() => file.path), file)
  }
  if (files.size > LIMITS.logFiles)
    throw new FedlensError('invalid-input', `Fedlens reads at most ${LIMITS.logFiles} files at once. Give fewer files.`)
  return [...files.values()]
}

/** The shortest names that tell the files apart, since the report may be shared. */
function namesOf(files: readonly LogPath[]): string[] {
  const areDistinct = (names: string[]) => new Set(names).size === names.length
  const short = files.map((file) => file.name ?? path.basename(nameOf(file.path)))
  const inFolder = files.map((file) => file.name ?? path.resolve(file.path).split(path.sep).slice(-2).join('/'))
  return [short, inFolder].find(areDistinct) ?? short.map((name, index) => `${index + 1}/${name}`)
}

async function* named(name: string, text: AsyncIterable<string>): AsyncGenerator<string> {
  try {
    yield* text
  } catch (error) {
    throw withName(name, error)
  }
}

/** Reads Synapse logs as one, as after rotation or from workers. A file of another kind is named, and left out. */
export async function readSeveralLogs(
  inputs: readonly LogPath[],
  { signal, onProgress }: ReadOptions = {},
): Promise<ParsedLog> {
  const notices = new Notices()
  const files = await filesOf(inputs, notices)
  const closers: (() => void)[] = []
  const progress = { done: 0, size: 0, isKnown: false }

  function onRead(length: number): void {
    progress.done += length
    if (progress.isKnown && progress.size > 0) onProgress?.(Math.min(1, progress.done / progress.size))
  }

  async function open(file: LogPath, name: string): Promise<LogFile[]> {
    const skip = (cause: string) => notices.add(`Skipped ${excerpt(name)}: ${cause}`)
    try {
      const { bytes, size, close } = await openBytes(file.path, { signal, unseal: file.unseal }, onRead)
      closers.push(close)
      const text = await openText({ bytes, size }, (notice) => notices.add(`${excerpt(name)}: ${notice}`))
      if (text.isEmpty) return []
      if (text.kind !== 'log' && text.kind !== 'text') throw notALog(text)
      progress.size += size
      const onNotALog = () => skip(messageOf(notALog(text)))
      return [{ name, text: named(name, text.upTo(LIMITS.logBytes, 'a log')), onNotALog }]
    } catch (error) {
      const cause = causeOf(error)
      if (cause === null) throw error
      skip(cause)
      return []
    }
  }

  try {
    const logs: LogFile[] = []
    for (const [index, name] of namesOf(files).entries()) logs.push(...(await open(files[index] as LogPath, name)))
    progress.isKnown = true
    const log = await (await import('../log/read-logs.ts')).readLogs(logs, notices, Date.now())
    if (log.files > 0) return { kind: 'log', log, notices: notices.list() }
  } finally {
    for (const close of closers) close()
  }

  const [only] = inputs.length === 1 ? inputs : []
  const skipped = notices.list().slice(0, 5)
  throw only
    ? cannotRead(only.name ?? only.path, ['it is a folder with no Synapse log in it.', ...skipped].join('\n'))
    : cannotRead(
        'these files',
        ['none of them is a Synapse log. Other kinds of file must be read one at a time.', ...skipped].join('\n'),
      )
}
