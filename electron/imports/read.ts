import type { Reading } from '../../shared/inputs/reading.ts'
import { concat, limited, peek } from './chunks.ts'
import { decode } from './decode.ts'
import { readJsonServers } from './json/servers.ts'
import { LIMITS, tooLarge, unreadable } from './limits.ts'
import { readLog } from './log/read.ts'
import { Notices } from './notices.ts'
import { refusePrivateText } from './private-files.ts'
import { recognise } from './recognise.ts'
import { readTextServers } from './text/servers.ts'
import { unpack } from './unpack.ts'

export interface Source {
  bytes: AsyncIterable<Uint8Array>
  /** Where it is known, a file over its limit is refused unread. */
  size?: number
  /** Reads it as a log however it starts, as a journal of many services may start with anything. */
  asLog?: boolean
}

const RECOGNITION_LENGTH = 128 * 1024

/** Reads any file that Fedlens takes, recognised by its content. `now` dates the log lines that have no year. */
export async function readInput({ bytes, size = 0, asLog = false }: Source, now: number): Promise<Reading> {
  const notices = new Notices()
  const decoded = decode(unpack(bytes, notices.add), (encoding) => (notices.guessedEncoding = encoding))
  const { head, rest } = await peek(decoded, RECOGNITION_LENGTH)
  const { kind, start, introduction } = recognise(head.join(''))

  function textUpTo(maxBytes: number, what: string): AsyncIterable<string> {
    if (size > maxBytes) throw tooLarge(what, maxBytes)
    return limited(concat(start, rest), maxBytes, () => tooLarge(what, maxBytes))
  }

  if (start.length < RECOGNITION_LENGTH && head.every((text) => text.trim() === '')) throw unreadable('it is empty.')
  if (kind === 'recording') return { kind }
  if (kind === 'log' || asLog) {
    const log = await readLog(textUpTo(LIMITS.logBytes, 'a log'), notices, now)
    return { kind: 'log', log, notices: notices.list() }
  }

  // A Caddyfile opens as JSON does, but has no quoted field.
  if (kind === 'text' || /^\s*\{\s*\n\s*[a-z#]/.test(start)) refusePrivateText(start)
  introduction.forEach(notices.addStrayLine)
  const { format, roster } =
    kind === 'text'
      ? await readTextServers(textUpTo(LIMITS.listBytes, 'a list or table'), notices)
      : await readJsonServers(textUpTo(LIMITS.jsonBytes, 'JSON'), kind === 'braceless-json', notices)
  return { kind: 'servers', format, targets: roster.targets(), duplicates: roster.duplicates, notices: notices.list() }
}
