import { LIMITS, MB, unreadable } from '../limits.ts'
import { quoted } from '../roster.ts'

export type Scalar = string | number | boolean | null

/** `text` is a punctuation mark, a string with its quotes, or a bare word such as `true` or `12`. */
export type TokenListener = (text: string, line: number) => 'skip-line' | undefined

/**
 * Blank space, a comment, an ellipsis, a mark, a string or a word. A string or comment that the chunk cuts
 * short matches too, up to the end.
 */
const TOKEN = /[{}[\]:,]|"[^"\\\n]*(?:\\.[^"\\\n]*)*(?:"|\\?$)|\s+|\/\/.*|\/\*[^]*?(?:\*\/|$)|[^\s{}[\]:,"/]+|\/$/y
const IGNORED = /^(?:\s|\/[/*]|(?:\.{3,}|…|`{3}\w*)$)/
const STRING = /^"[^"\\]*(?:\\.[^"\\]*)*"$/
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i
/** Python writes the last three. */
const WORDS = new Map<string, Scalar>(
  Object.entries({ true: true, false: false, null: null, NaN, Infinity, '-Infinity': -Infinity }),
)

/** Streams the tokens of JSON as people paste it: comments, code fences and `...` are passed over. Returns the last line. */
export async function readTokens(chunks: AsyncIterable<string>, listener: TokenListener): Promise<number> {
  let line = 1
  let unfinished = ''
  let isSkipping = false

  function scan(text: string, isLast: boolean): string {
    for (let at = 0; at < text.length;) {
      if (isSkipping) at = text.indexOf('\n', at)
      if (at < 0) break
      isSkipping = false

      TOKEN.lastIndex = at
      if (!TOKEN.test(text)) throw brokenAt(text.slice(at, at + 200), line)
      const token = text.slice(at, TOKEN.lastIndex)
      at = TOKEN.lastIndex
      if (at === text.length && !isLast && token.trim() !== '') return token

      if (token.startsWith('"')) {
        if (at === text.length && !STRING.test(token)) throw brokenAt(token, line)
        listener(token, line)
      } else if (IGNORED.test(token)) {
        for (let end = token.indexOf('\n'); end >= 0; end = token.indexOf('\n', end + 1)) line += 1
      } else isSkipping = listener(token, line) === 'skip-line'
    }
    return ''
  }

  for await (const chunk of chunks) {
    unfinished = scan(unfinished + chunk, false)
    if (unfinished.length > LIMITS.jsonTokenLength)
      throw unreadable(`a JSON value is longer than ${LIMITS.jsonTokenLength / MB} MB, which is the limit.`, line)
  }
  scan(unfinished, true)
  return line
}

function brokenAt(rest: string, line: number): Error {
  const start = quoted(rest.split('\n', 1)[0]?.replace(/^"/, '') ?? '')
  return unreadable(
    `broken JSON: ${rest.startsWith('"') ? `${start} has no closing quote` : `unexpected ${start}`}.`,
    line,
  )
}

export function scalarOf(token: string, line: number): Scalar {
  if (token.startsWith('"')) return stringOf(token)
  if (NUMBER.test(token)) return Number(token)
  const word = WORDS.get(token)
  if (word === undefined) throw unexpected(token, 'a value', line)
  return word
}

/** An invalid escape is kept as it is. It may be half a Shift JIS character in a display name, and no server name has one. */
export function stringOf(token: string): string {
  if (!token.includes('\\')) return token.slice(1, -1)
  try {
    return JSON.parse(token) as string
  } catch {
    return token.slice(1, -1)
  }
}

export function unexpected(token: string, expected: string, line: number): Error {
  const advice = /^['‘“„]/.test(token) ? ' JSON takes straight double quotes.' : ''
  const found = quoted(token.replace(/^"|"$/g, ''))
  return unreadable(`broken JSON: expected ${expected} but found ${found}.${advice}`, line)
}
