import type { Reading } from '../../../shared/inputs/reading.ts'
import { LIMITS, unreadable } from '../../core/files/limits.ts'
import { Notices } from '../../core/files/notices.ts'
import { noLineOfSynapse } from '../log/read/line.ts'
import { readJsonServers } from './json/servers.ts'
import { openText, type Source, type Text } from './open.ts'
import { opensWithRecord, otherLogIn } from './other-logs.ts'
import { privateKindOf, refusal } from './private-files.ts'
import { readTextServers } from './text/servers.ts'

/** What a file is, where it is one that Fedlens does not read. */
function otherKindOf({ kind, start }: Text): string | null {
  // A Caddyfile opens as JSON does, but has no quoted field.
  const mayBePrivate = kind === 'text' || /^\s*\{\s*\n\s*[a-z#]/.test(start)
  // A message in a response may quote a log.
  return (
    (kind === 'text' || opensWithRecord(start) ? otherLogIn(start) : null) ??
    (mayBePrivate ? privateKindOf(start) : null)
  )
}

/** The error for a file that was to be a log, and has no line of Synapse's. */
export function notALog(text: Text): Error {
  const what = otherKindOf(text)
  if (what) return refusal(what, 'a Synapse log')
  if (text.kind === 'recording') return unreadable('it is a recording of a sweep, not a Synapse log.')
  if (text.kind.endsWith('json'))
    return unreadable('it is JSON, not a Synapse log. A sweep takes the servers that it names.')
  return noLineOfSynapse()
}

/**
 * Reads any file that Fedlens takes, recognised by its content. `now` dates the log lines that have no year. With
 * `asLog` it is read as a log however it starts, as a journal of many services may start with anything.
 */
export async function readInput(
  { asLog = false, ...source }: Source & { asLog?: boolean },
  now: number,
): Promise<Reading> {
  const notices = new Notices()
  const text = await openText(source, notices.add)
  const { kind } = text
  if (text.isEmpty) throw unreadable('it is empty.')
  if (kind === 'recording') return { kind }
  if (kind === 'log' || asLog) {
    // A log brings in every rule of the diagnosis, which a list has no use for.
    const { readLog } = await import('../log/read/read.ts')
    const log = await readLog(text.upTo(LIMITS.logBytes, 'a log'), notices, now, () => notALog(text))
    return { kind: 'log', log, notices: notices.list() }
  }

  const what = otherKindOf(text)
  if (what) throw refusal(what)
  text.introduction.forEach(notices.addStrayLine)
  const { format, roster } = kind.endsWith('json')
    ? await readJsonServers(text.upTo(LIMITS.jsonBytes, 'JSON'), kind === 'braceless-json', notices)
    : await readTextServers(
        text.upTo(kind === 'text' ? LIMITS.listBytes : LIMITS.sweepCsvBytes, 'a list or table'),
        notices,
      )
  return { kind: 'servers', format, targets: roster.targets(), duplicates: roster.duplicates, notices: notices.list() }
}
