import { extractServerName } from '../../../shared/basics/server-name.ts'
import { excerpt, formatCount, plural } from '../../../shared/basics/text.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { LIMITS, unreadable } from './limits.ts'
import type { Notices } from './notices.ts'
import { mayBeToken } from './secrets.ts'
import { copyOfText } from './text.ts'

/** Room for a long URL or a matrix.to link. */
const MAX_ENTRY_LENGTH = 2048

/** After an unreadable byte, an @ may be the second half of a Shift JIS or GBK character, and not end a URL's login. */
const FALSE_LOGIN = '\ufffd@'

/** The server that a name, a Matrix ID or a URL stands for. */
export function serverOf(text: string): string | null {
  if (text.length > MAX_ENTRY_LENGTH || mayBeToken(text) || text.includes(FALSE_LOGIN)) return null
  return extractServerName(text)?.name ?? null
}

/**
 * Quotes a file's text in an error, but only a server name, punctuation or a short word. Anything else may be a secret.
 */
export function quoted(text: string): string {
  const isHarmless =
    /^(?:[a-z]{1,5}|\W{1,5})$/.test(text) || (/^[^A-Z/]+\.[^A-Z\d/]+$/.test(text) && serverOf(text) !== null)
  return isHarmless ? `"${excerpt(text, 80)}"` : `a text of ${plural(text.length, 'character')}`
}

export const NOT_A_NAME = 'skipped an entry that is not a server name.'
const NOT_UTF8 = 'skipped an entry with characters that cannot be read. Save the file as UTF-8.'
/** What text in another encoding leaves when it is read as UTF-8. */
const UNDECODED = /[\0\ufffd]/

export function tooManyServers(line?: number): Error {
  return unreadable(`it names more than ${formatCount(LIMITS.servers)} servers, which is the limit. Split it.`, line)
}

export function tooManyEntries(line: number): Error {
  return unreadable(`it has more than ${formatCount(LIMITS.entries)} entries, which is the limit. Split it.`, line)
}

/** The servers of a file: each once, in the file's order, with its hint. */
export class ServerList {
  duplicates = 0
  readonly #hints = new Map<string, number>()
  readonly #notices: Notices
  #entries = 0

  constructor(notices: Notices) {
    this.#notices = notices
  }

  get size(): number {
    return this.#hints.size
  }

  /** Returns the server's name, or null after a notice. */
  add(text: string, line: number): string | null {
    const server = serverOf(text)
    if (server === null) return this.skip(text, line)

    this.#count(line)
    if (this.#hints.has(server)) this.duplicates += 1
    else if (this.#hints.size >= LIMITS.servers) throw tooManyServers(line)
    else this.#hints.set(copyOfText(server), 0)
    return server
  }

  skip(text: string, line: number): null {
    this.#count(line)
    this.#notices.add(UNDECODED.test(text) ? NOT_UTF8 : NOT_A_NAME, line)
    return null
  }

  has(server: string): boolean {
    return this.#hints.has(server)
  }

  setHint(server: string, hintMs: number): void {
    this.#hints.set(server, hintMs)
  }

  targets(): SweepTarget[] {
    return Array.from(this.#hints, ([server, hintMs]) => ({ server, hintMs }))
  }

  #count(line: number): void {
    if (++this.#entries > LIMITS.entries) throw tooManyEntries(line)
  }
}
