import { plural } from '../../../shared/basics/text.ts'
import { LIMITS } from './limits.ts'
import { copyOfText } from './text.ts'

/** What was skipped or assumed in a file: the first few in full, and a count of the rest. */
export class Notices {
  /** The first notice that is about a line, which may explain why nothing was read. */
  firstAboutLine: string | null = null
  readonly #kept: string[] = []
  #more = 0
  #stray = { firstLine: 0, lines: 0 }

  readonly add = (text: string, line?: number): void => {
    if (this.#kept.length >= LIMITS.notices) {
      this.#more += 1
      return
    }
    const notice = copyOfText(line === undefined ? text : `Line ${line}: ${text}`)
    this.#kept.push(notice)
    if (line !== undefined) this.firstAboutLine ??= notice
  }

  /** A prompt, a command or a remark around JSON. These are counted, since `curl -v` prints dozens. */
  readonly addStrayLine = (line: number): void => {
    this.#stray = { firstLine: this.#stray.firstLine || line, lines: this.#stray.lines + 1 }
  }

  list(): string[] {
    const { firstLine, lines } = this.#stray
    return [
      ...this.#kept,
      ...(this.#more > 0 ? [`And ${plural(this.#more, 'more notice')}.`] : []),
      ...(lines > 0 ? [`Skipped text outside the JSON on ${plural(lines, 'line')}, from line ${firstLine}.`] : []),
    ]
  }
}
