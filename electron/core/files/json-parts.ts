import { LIMITS, MB, unreadable } from './limits.ts'

/**
 * - `json`: a short run of JSON's values and marks, within one line.
 * - `word`: text that is not JSON, such as a prompt or a string with no closing quote.
 */
export type PartListener = (kind: 'json' | 'word', text: string, line: number) => 'skip-line' | undefined

const STRING = String.raw`"[^"\\\0-\x1f]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\0-\x1f]*)*"`
const BARE_VALUE = String.raw`(?:-?\d[\d.eE+-]*|true|false|null)(?=[\s,}\]/])`
const VALUE = String.raw`(?:${STRING}|${BARE_VALUE}|[}\]])`
const ITEM = String.raw`[{[]|${VALUE}[}\]]*[,:]`
/** A value with no comma or colon after it ends the run, so that what follows a document or a missing comma starts one. */
const RUN = new RegExp(String.raw`[,:]|\n?[ \t]*(?:(?:(?:${ITEM}) ?){1,50}${VALUE}?|${VALUE})`, 'y')

/** Blank space, a comment, a string or a word. One that the chunk cuts short matches too, up to the end. */
const OTHER = /\s+|\/\/.*|\/\*[^]*?(?:\*\/|$)|"[^"\\\n]*(?:\\.[^"\\\n]*)*(?:"|\\?)|[^\s{}[\]:,"/]+|\//y
const IGNORED = /^(?:\s|\/[/*]|(?:\.{3,}|…|`{3}\w*)$)/
const CLOSED_STRING = /^"[^"\\]*(?:\\.[^"\\]*)*"$/
/** Python writes these. */
const NOT_FINITE = /^(?:NaN|-?Infinity)$/

/**
 * Cuts JSON as people paste it into parts, without its comments, code fences and `...`. The parser knows no line numbers
 * and stops at the first word that is not JSON, so it must get such parts and not whole chunks. Returns the last line.
 */
export async function readParts(chunks: AsyncIterable<string>, listener: PartListener): Promise<number> {
  let line = 1
  let unfinished = ''
  let isSkipping = false

  function takeOther(part: string): ReturnType<PartListener> {
    // A bad escape stays as it is. It may be half a Shift JIS character in a display name, and no server name has one.
    if (CLOSED_STRING.test(part)) return listener('json', JSON.stringify(part.slice(1, -1)), line)
    if (NOT_FINITE.test(part)) return listener('json', 'null', line)
    if (!IGNORED.test(part)) return listener('word', part, line)
    for (let end = part.indexOf('\n'); end >= 0; end = part.indexOf('\n', end + 1)) line += 1
    return undefined
  }

  /** Returns the end of the text, if the next chunk may continue it. */
  function cut(text: string, isLast: boolean): string {
    for (let at = 0; at < text.length;) {
      if (isSkipping) at = text.indexOf('\n', at)
      if (at < 0) break

      RUN.lastIndex = OTHER.lastIndex = at
      const isRun = RUN.test(text)
      if (!isRun) OTHER.test(text)
      const part = text.slice(at, (isRun ? RUN : OTHER).lastIndex)
      at += part.length
      if (isRun && part.startsWith('\n')) line += 1
      if (!isRun && at === text.length && !isLast && part.trim() !== '') return part
      isSkipping = (isRun ? listener('json', part.trim(), line) : takeOther(part)) === 'skip-line'
    }
    return ''
  }

  for await (const chunk of chunks) {
    unfinished = cut(unfinished + chunk, false)
    if (unfinished.length > LIMITS.jsonTokenLength)
      throw unreadable(`a JSON value is longer than ${LIMITS.jsonTokenLength / MB} MB, which is the limit.`, line)
  }
  // The space ends a number that stands last.
  cut(`${unfinished} `, true)
  return line
}
