import { jsoncParser, type JsoncToken } from 'stream-json/core/jsonc/parser.js'
import { messageOf } from '../../../shared/basics/errors.ts'
import { readParts } from './json-parts.ts'
import { LIMITS, unreadable } from './limits.ts'
import { quoted } from './roster.ts'

export type Scalar = string | number | boolean | null

/** Hears the members of one object or array. In an array, `key` is null. */
export interface Visitor {
  scalar?(key: string | null, value: Scalar, line: number): void
  /** Returns the visitor for a nested object or array, or nothing to pass it over. */
  open?(key: string | null, isArray: boolean, line: number): Visitor | undefined
  close?(): void
}

/** An object or array that is open. */
interface Frame {
  isArray: boolean
  visitor: Visitor | undefined
  line: number
}

interface Leniency {
  /** The members of an object, pasted without the braces around them. */
  isBraceless?: boolean
  /** Hears of other text after a document, such as the next prompt. Without it, that is an error. */
  onStrayLine?: (line: number) => void
}

const PARSER_OPTIONS = { streamValues: false, streamWhitespace: false, streamCommas: true }

/** Walks JSON of any size without building it. It takes trailing commas, and several documents in a row. */
export async function walkJson(
  chunks: AsyncIterable<string>,
  root: Visitor,
  { isBraceless = false, onStrayLine }: Leniency = {},
): Promise<void> {
  const parse = jsoncParser(PARSER_OPTIONS)
  const parents: Frame[] = []
  let frame: Frame = { isArray: true, visitor: root, line: 1 }
  let key = null as string | null
  let isAfterValue = false

  function open(isArray: boolean, line: number): void {
    if (parents.length >= LIMITS.jsonDepth)
      throw unreadable(`the JSON is nested more than ${LIMITS.jsonDepth} levels deep, which is the limit.`, line)
    parents.push(frame)
    frame = { isArray, visitor: frame.visitor?.open?.(key, isArray, line), line }
  }

  function close(line: number): void {
    const parent = parents.pop()
    if (!parent) throw afterTheEnd(']', line)
    frame.visitor?.close?.()
    frame = parent
  }

  function visit(token: JsoncToken, line: number): void {
    isAfterValue = false
    switch (token.name) {
      case 'keyValue':
        key = token.value
        return
      case 'startObject':
      case 'startArray':
        open(token.name === 'startArray', line)
        break
      case 'endObject':
      case 'endArray':
        close(line)
        isAfterValue = true
        break
      case 'numberValue':
      case 'stringValue':
      case 'trueValue':
      case 'falseValue':
      case 'nullValue':
        frame.visitor?.scalar?.(key, token.name === 'numberValue' ? Number(token.value) : token.value, line)
        isAfterValue = true
        break
      default:
    }
    key = null
  }

  function tokensOf(json: string, line: number): JsoncToken[] {
    try {
      // The parser holds back a number or a word until it sees what follows.
      const tokens = parse(`${json} `)
      return typeof tokens === 'symbol' ? [] : tokens.values
    } catch (error) {
      const reason = messageOf(error).replace(/^Parser (?:cannot parse input:|has) /, '')
      throw unreadable(`broken JSON at or after ${quotedStart(json)}: ${reason}.`, line)
    }
  }

  function take(json: string, line: number): void {
    for (const token of tokensOf(json, line)) visit(token, line)
  }

  /** Other text may follow a document. */
  function takeAfterDocument(text: string, line: number): 'skip-line' | undefined {
    if (/^[{[]/.test(text)) take(`,${text}`, line)
    else if (text === ',') take(text, line)
    // A percent sign is zsh's mark for output with no final newline.
    else if (text === '%') return undefined
    // After a brace too many comes a mark or a key, and that stays an error.
    else if (!onStrayLine || /^[}\]:"]/.test(text)) throw afterTheEnd(text, line)
    else {
      onStrayLine(line)
      return 'skip-line'
    }
    return undefined
  }

  // The parser takes the documents for the items of one array.
  parse('[')
  if (isBraceless) take('{', 1)
  const lastLine = await readParts(chunks, (kind, text, line) => {
    if (parents.length === 0 && isAfterValue) return takeAfterDocument(text, line)
    if (kind === 'word') throw notJson(text, line)
    // Taking out an ellipsis can leave a comma too many.
    if (isAfterValue || key !== null || text !== ',') take(text, line)
    return undefined
  })
  if (isBraceless && parents.length === 1 && key === null) take('}', lastLine)
  if (parents.length > 0) {
    const what = `the ${frame.isArray ? 'array' : 'object'} that opens on line ${frame.line}`
    throw unreadable(`broken JSON: it ends before ${what} is closed. Was the file cut short?`, lastLine)
  }
}

/** The first string, word or mark in a part. */
function quotedStart(text: string): string {
  const [first = '', string] = /^"([^"]*)|^[^\s{}[\]:,]+|^./.exec(text.trimEnd()) ?? []
  return quoted(string ?? first)
}

function afterTheEnd(text: string, line: number): Error {
  return unreadable(`broken JSON: expected the end of the file but found ${quotedStart(text)}.`, line)
}

function notJson(word: string, line: number): Error {
  if (word.startsWith('"')) return unreadable(`broken JSON: ${quotedStart(word)} has no closing quote.`, line)
  const advice = /^['‘“„]/.test(word) ? ' JSON takes straight double quotes.' : ''
  return unreadable(`broken JSON: unexpected ${quoted(word)}.${advice}`, line)
}
