import { jsoncParser, type JsoncToken } from 'stream-json/core/jsonc/parser.js'
import { messageOf } from '../../../shared/basics/errors.ts'
import { LIMITS, MB, unreadable } from './limits.ts'
import { quoted } from './server-list.ts'

export type JsonScalar = string | number | boolean | null

/** Receives the members of one object or array. In an array, `key` is null. */
export interface JsonVisitor {
  scalar?(key: string | null, value: JsonScalar, line: number): void
  /** Returns the visitor for a nested object or array, or nothing to skip it. */
  open?(key: string | null, isArray: boolean, line: number): JsonVisitor | undefined
  close?(): void
}

interface OpenContainer {
  isArray: boolean
  visitor: JsonVisitor | undefined
  line: number
}

interface WalkJsonOptions {
  /** The members of an object, pasted without the braces around them. */
  isBraceless?: boolean
  /** Called for other text after a document, such as a shell prompt. Without this callback, such text is an error. */
  onStrayLine?: (line: number) => void
}

const PARSER_OPTIONS = { streamValues: false, streamWhitespace: false, streamCommas: true }

/** Walks JSON of any size without building it. It takes trailing commas, and several documents in a row. */
export async function walkJson(
  chunks: AsyncIterable<string>,
  root: JsonVisitor,
  { isBraceless = false, onStrayLine }: WalkJsonOptions = {},
): Promise<void> {
  const parse = jsoncParser(PARSER_OPTIONS)
  const parents: OpenContainer[] = []
  let frame: OpenContainer = { isArray: true, visitor: root, line: 1 }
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
      const tokens = parse(json)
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
    // Punctuation or a key here means one closing brace too many, which is an error.
    else if (!onStrayLine || /^[}\]:"]/.test(text)) throw afterTheEnd(text, line)
    else {
      onStrayLine(line)
      return 'skip-line'
    }
    return undefined
  }

  // The parser sees the documents as the items of one array.
  parse('[')
  if (isBraceless) take('{', 1)
  const lastLine = await readParts(chunks, (kind, text, line) => {
    if (parents.length === 0 && isAfterValue) return takeAfterDocument(text, line)
    if (kind === 'word') throw notJson(text, line)
    // Removing an ellipsis can leave an extra comma.
    if (isAfterValue || key !== null || text !== ',') take(text, line)
    return undefined
  })
  if (isBraceless && parents.length === 1 && key === null) take('}', lastLine)
  if (parents.length > 0) {
    const what = `the ${frame.isArray ? 'array' : 'object'} that opens on line ${frame.line}`
    throw unreadable(`broken JSON: it ends before ${what} is closed. Was the file cut short?`, lastLine)
  }
}

/** The first string, word or punctuation mark in a part. */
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

/**
 * - `json`: a short run of JSON's values and marks, within one line.
 * - `word`: text that is not JSON, such as a prompt or a string with no closing quote.
 */
type PartListener = (kind: 'json' | 'word', text: string, line: number) => 'skip-line' | undefined

const STRING = String.raw`"[^"\\\0-\x1f]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\0-\x1f]*)*"`
const BARE_VALUE = String.raw`-?\d[\d.eE+-]*|true|false|null`
const CLOSED_VALUE = String.raw`(?:${STRING}|[}\]])`
const ITEM = String.raw`[{[]|(?:${CLOSED_VALUE}|${BARE_VALUE})[}\]]*[,:]`
/** A value with no comma or colon after it ends the run, so that what follows a document or a missing comma starts one. */
const RUN = new RegExp(String.raw`[,:]|(?:(?:${ITEM}) ?){1,50}${CLOSED_VALUE}?|${CLOSED_VALUE}`, 'y')
const LONE_BARE_VALUE = new RegExp(`^(?:${BARE_VALUE})$`)
const [SPACE, NEWLINE] = [0x20, 0x0a]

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
async function readParts(chunks: AsyncIterable<string>, listener: PartListener): Promise<number> {
  let line = 1
  let unfinished = ''
  let isSkipping = false

  function takeOther(part: string): ReturnType<PartListener> {
    // A bad escape stays as it is. It may be half a Shift JIS character in a display name, and no server name has one.
    if (CLOSED_STRING.test(part)) return listener('json', JSON.stringify(part.slice(1, -1)), line)
    // The parser emits a number or a keyword only when it sees the next character.
    if (LONE_BARE_VALUE.test(part)) return listener('json', `${part} `, line)
    if (NOT_FINITE.test(part)) return listener('json', 'null ', line)
    if (!IGNORED.test(part)) return listener('word', part, line)
    for (let end = part.indexOf('\n'); end >= 0; end = part.indexOf('\n', end + 1)) line += 1
    return undefined
  }

  /** Half of an indented file is this, so it is skipped without making a string. */
  function afterIndent(text: string, from: number): number {
    let at = from
    if (text.charCodeAt(at) === NEWLINE) {
      line += 1
      at += 1
    }
    while (at < text.length && text.charCodeAt(at) === SPACE) at += 1
    return at
  }

  /** Returns the end of the text, if the next chunk may continue it. */
  function cut(text: string, isLast: boolean): string {
    for (let at = 0; at < text.length;) {
      if (isSkipping) at = text.indexOf('\n', at)
      if (at < 0) break
      isSkipping = false
      at = afterIndent(text, at)
      if (at === text.length) break

      RUN.lastIndex = OTHER.lastIndex = at
      const isRun = RUN.test(text)
      if (!isRun) OTHER.test(text)
      const part = text.slice(at, (isRun ? RUN : OTHER).lastIndex)
      at += part.length
      if (!isRun && at === text.length && !isLast && part.trim() !== '') return part
      isSkipping = (isRun ? listener('json', part, line) : takeOther(part)) === 'skip-line'
    }
    return ''
  }

  for await (const chunk of chunks) {
    unfinished = cut(unfinished + chunk, false)
    if (unfinished.length > LIMITS.jsonTokenLength)
      throw unreadable(`a JSON value is longer than ${LIMITS.jsonTokenLength / MB} MB, which is the limit.`, line)
  }
  cut(unfinished, true)
  return line
}
