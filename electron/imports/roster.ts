import { understandServerName } from '../../shared/basics/server-name.ts'
import type { SweepTarget } from '../../shared/sweeps/sweep.ts'
import { excerpt, formatCount, plural } from '../../shared/basics/text.ts'
import { detached } from './chunks.ts'
import { WESTERN } from './decode.ts'
import { LIMITS, unreadable } from './limits.ts'
import type { Notices } from './notices.ts'
import { isToken, withoutSecrets } from './secrets.ts'

/** Room for a long URL or a matrix.to link. */
const MAX_ENTRY_LENGTH = 2048

/** The server that a name, a Matrix ID or a URL stands for. */
export function serverOf(text: string): string | null {
  return text.length > MAX_ENTRY_LENGTH || isToken(text) ? null : (understandServerName(text)?.name ?? null)
}

/** A file's text, for an error or a notice. Only a server name, a mark or a short word is quoted: anything else may be a secret. */
export function quoted(text: string): string {
  const isHarmless =
    /^(?:[a-z]{1,5}|\W{1,5})$/.test(text) || (/^[^A-Z/]+\.[^A-Z\d/]+$/.test(text) && serverOf(text) !== null)
  return isHarmless ? `"${excerpt(text, 80)}"` : `a text of ${plural(text.length, 'character')}`
}

export const NOT_A_NAME = 'skipped an entry that is not a server name.'

export function tooManyServers(line?: number): Error {
  return unreadable(`it names more than ${formatCount(LIMITS.servers)} servers, which is the limit. Split it.`, line)
}

export function tooManyEntries(line: number): Error {
  return unreadable(`it has more than ${formatCount(LIMITS.entries)} entries, which is the limit. Split it.`, line)
}

/** The servers of a file: each once, in the file's order, with its hint. */
export class Roster {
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
    const guess = server?.includes('xn--') && /[^ -~]/.test(text) ? this.#notices.guessedEncoding : null
    // A few bytes are too few to tell one script from another, and a wrong guess is someone else's server.
    if (server === null || (guess !== null && guess !== WESTERN)) return this.skip(text, line)
    if (guess)
      this.#notices.add(
        `read "${excerpt(withoutSecrets(text), 80)}" in the ${guess} encoding. If that is wrong, save the file as UTF-8.`,
        line,
      )

    this.#count(line)
    if (this.#hints.has(server)) this.duplicates += 1
    else if (this.#hints.size >= LIMITS.servers) throw tooManyServers(line)
    else this.#hints.set(detached(server), 0)
    return server
  }

  skip(text: string, line: number): null {
    this.#count(line)
    const isGarbled = text.includes('\ufffd') || (this.#notices.guessedEncoding !== null && /[^ -~]/.test(text))
    const garbled = 'skipped an entry: the file is not UTF-8, and its encoding is uncertain. Save it as UTF-8.'
    this.#notices.add(isGarbled ? garbled : NOT_A_NAME, line)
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
