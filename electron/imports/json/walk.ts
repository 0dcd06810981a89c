import { LIMITS, unreadable } from '../limits.ts'
import { readTokens, scalarOf, stringOf, unexpected, type Scalar } from './tokens.ts'

/** Hears the members of one object or array. In an array, `key` is null. */
export interface Visitor {
  scalar?(key: string | null, value: Scalar, line: number): void
  /** Returns the visitor for a nested object or array, or nothing to pass it over. */
  open?(key: string | null, isArray: boolean, line: number): Visitor | undefined
  close?(): void
}

interface Frame {
  /** The mark that ends it. The file, and an object pasted without its braces, end with the text. */
  closer: '}' | ']' | null
  isObject: boolean
  visitor: Visitor | undefined
  line: number
  expects: 'key' | 'colon' | 'value' | 'comma'
  key: string | null
}

interface Leniency {
  isBraceless?: boolean
  /** Hears of other text after a document, such as the next prompt. Without it, that is an error. */
  onStrayLine?: (line: number) => void
}

/**
 * Walks JSON of any size without building it. It takes trailing commas, several documents in a row, and the
 * members of an object without the braces around them, which no streaming library does.
 */
export async function walkJson(
  chunks: AsyncIterable<string>,
  root: Visitor,
  { isBraceless = false, onStrayLine }: Leniency = {},
): Promise<void> {
  const parents: Frame[] = []
  let frame: Frame = { closer: null, isObject: false, visitor: root, line: 1, expects: 'value', key: null }

  function open(closer: Frame['closer'], line: number): void {
    if (parents.length >= LIMITS.jsonDepth)
      throw unreadable(`the JSON is nested more than ${LIMITS.jsonDepth} levels deep, which is the limit.`, line)
    const isObject = closer !== ']'
    const visitor = frame.visitor?.open?.(frame.key, !isObject, line)
    parents.push(frame)
    frame = { closer, isObject, visitor, line, expects: isObject ? 'key' : 'value', key: null }
  }

  function close(): void {
    frame.visitor?.close?.()
    frame = parents.pop() ?? frame
    frame.expects = 'comma'
  }

  function value(token: string, line: number): void {
    if (token === '{' || token === '[') {
      open(token === '{' ? '}' : ']', line)
      return
    }
    const scalar = scalarOf(token, line)
    frame.visitor?.scalar?.(frame.key, scalar, line)
    frame.expects = 'comma'
  }

  const isBetweenMembers = () => frame.expects === 'comma' || frame.expects === (frame.isObject ? 'key' : 'value')

  function take(token: string, line: number): void {
    const closer = frame.closer ?? (frame.isObject ? '}' : null)
    if (token === closer && isBetweenMembers()) {
      close()
      return
    }
    switch (frame.expects) {
      case 'value':
        // Taking out an ellipsis can leave two commas together.
        if (token !== ',' || frame.isObject) value(token, line)
        return
      case 'key':
        if (token === ',') return
        if (!token.startsWith('"')) throw unexpected(token, 'a key in double quotes', line)
        frame.key = frame.visitor ? stringOf(token) : null
        frame.expects = 'colon'
        return
      case 'colon':
        if (token !== ':') throw unexpected(token, 'a colon', line)
        frame.expects = 'value'
        return
      case 'comma':
        if (token === ',') frame.expects = frame.isObject ? 'key' : 'value'
        else if (closer) throw unexpected(token, `a comma or ${closer}`, line)
        else if (token === '{' || token === '[') value(token, line)
        // A percent sign is zsh's mark for output with no final newline.
        else if (token !== '%') throw unexpected(token, 'the end of the file', line)
    }
  }

  if (isBraceless) open(null, 1)
  const lastLine = await readTokens(chunks, (token, line) => {
    // After a brace too many comes a mark or a key, and that stays an error.
    const isStray = parents.length === 0 && frame.expects === 'comma' && !/^(?:[{}[\]:,"]|%$)/.test(token)
    if (onStrayLine && isStray) {
      onStrayLine(line)
      return 'skip-line'
    }
    take(token, line)
  })
  if (frame.closer === null && frame.isObject && isBetweenMembers()) close()
  if (parents.length > 0) {
    const what = `the ${frame.isObject ? 'object' : 'array'} that opens on line ${frame.line}`
    throw unreadable(`broken JSON: it ends before ${what} is closed. Was the file cut short?`, lastLine)
  }
}
