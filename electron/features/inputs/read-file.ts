import type { ParsedFile, ParsedLog } from '../../../shared/inputs/parsed-file.ts'
import { cannotRead, nameOf, readBytes, type ReadOptions } from '../../core/files/bytes.ts'
import { LIMITS, unreadable } from '../../core/files/limits.ts'
import { Notices } from '../../core/files/notices.ts'
import { openText, type ByteSource, type OpenedText } from './open-text.ts'
import { notALog, otherKindOf, wrongKindOfFile } from './other-files.ts'
import { isFolder, readSeveralLogs } from './several-logs.ts'

/** A file of any kind, `-` for standard input, or a folder of logs. */
export async function readFile(
  file: string,
  { asLog, ...options }: ReadOptions & { asLog?: boolean } = {},
): Promise<ParsedFile> {
  if (await isFolder(file)) return readSeveralLogs([{ path: file, name: options.name }], options)
  return readBytes(file, (bytes, size) => readInput({ bytes, size, asLog }, Date.now()), options)
}

/** One file of any kind, or several logs. */
export function readFiles(file: string, more: string[], options?: { asLog: boolean }): Promise<ParsedFile> {
  return more.length > 0 ? readSeveralLogs([file, ...more].map((path) => ({ path }))) : readFile(file, options)
}

export async function readLogFiles(file: string, ...more: string[]): Promise<ParsedLog> {
  const parsed = await readFiles(file, more, { asLog: true })
  if (parsed.kind !== 'log') throw cannotRead(nameOf(file), 'it is a recording of a sweep, not a Synapse log.')
  return parsed
}

/**
 * Reads any file that Fedlens takes, recognised by its content. `now` dates the log lines that have no year. With
 * `asLog` it is read as a log however it starts, as a journal of many services may start with anything.
 * Each kind's reader is imported on demand: together with their libraries they cost over 10 MB.
 */
export async function readInput(
  { asLog = false, ...source }: ByteSource & { asLog?: boolean },
  now: number,
): Promise<ParsedFile> {
  const notices = new Notices()
  const text = await openText(source, notices.add)
  const { kind } = text
  if (text.isEmpty) throw unreadable('it is empty.')
  if (kind === 'recording') return { kind }
  if (kind === 'log' || asLog) {
    const { readLog } = await import('../log/read-logs.ts')
    const log = await readLog(text.upTo(LIMITS.logBytes, 'a log'), notices, now, () => notALog(text))
    return { kind: 'log', log, notices: notices.list() }
  }

  const what = otherKindOf(text)
  if (what) throw wrongKindOfFile(what)
  text.introduction.forEach(notices.addStrayLine)
  const { format, servers } = await readServers(text, notices)
  return {
    kind: 'servers',
    format,
    targets: servers.targets(),
    duplicates: servers.duplicates,
    notices: notices.list(),
  }
}

async function readServers(text: OpenedText, notices: Notices) {
  if (text.kind === 'json' || text.kind === 'braceless-json') {
    const { readJsonServers } = await import('./json-servers.ts')
    return readJsonServers(text.upTo(LIMITS.jsonBytes, 'JSON'), text.kind === 'braceless-json', notices)
  }
  const { readTextServers } = await import('./text-servers.ts')
  const maxBytes = text.kind === 'sweep-csv' ? LIMITS.sweepCsvBytes : LIMITS.listBytes
  return readTextServers(text.upTo(maxBytes, 'a list or table'), notices)
}
