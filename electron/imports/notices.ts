import { plural } from '../../shared/text.ts'
import { detached } from './chunks.ts'
import { LIMITS } from './limits.ts'

/** What was skipped or assumed in a file: the first few in full, and a count of the rest. */
export class Notices {
  /** The legacy code page that the file was taken to be in. */
  guessedEncoding: string | null = null
  readonly #kept: string[] = []
  #more = 0

  readonly add = (text: string, line?: number): void => {
    if (this.#kept.length >= LIMITS.notices) this.#more += 1
    else this.#kept.push(detached(line === undefined ? text : `Line ${line}: ${text}`))
  }

  list(): string[] {
    return this.#more > 0 ? [...this.#kept, `And ${plural(this.#more, 'more notice')}.`] : [...this.#kept]
  }
}
