import { restoreLine, EXCEPTION, isLogLine, parseLogLine, TRACEBACK } from './line.ts'
import { parseMessage } from './message.ts'

/** No terminal, pager or mail program folds outside these. */
const [MIN_WIDTH, MAX_WIDTH] = [40, 300]
const SAMPLE_LINES = 500

/** A time near the start of a line, after any container's name, or the opening of a JSON record. */
const STAMPED = /^(?:>? ?(?:[\w.-]+ +\| )?(?:\d{4}-\d\d-\d\d[T ]\d\d:|[A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:)|\{")/
/** For lines pasted without their times: a logger's name, or a request ID. */
const UNSTAMPED = /^(?:synapse\.[\w.]+(?: - |: )|(?:[\w.]+-\d+|sentinel)(?:-| -) )/

type IsLineStart = (line: string) => boolean

interface Folding {
  width: number
  /**
   * Where lines were cut. All but `nothing` drop a space at the end of a line.
   * - `nothing`: every character is kept.
   * - `anywhere`: at the width, even inside a word.
   * - `long-words`: between words, and inside a word that is longer than a line.
   * - `no-word`: only between words.
   */
  cuts: 'nothing' | 'anywhere' | 'long-words' | 'no-word'
  begins: IsLineStart
}

const firstWord = (line: string) => /^\s*\S*/.exec(line)?.[0] ?? ''
const lastWord = (line: string) => line.slice(line.lastIndexOf(' ') + 1)
const isOneWord = (line: string) => !line.trim().includes(' ')

/** Returns a function that says, for each line in turn, whether it continues the previous one. */
function lineClassifier(begins: IsLineStart): (line: string) => 'begins' | 'continues' | 'frame' {
  let place: 'outside' | 'message' | 'frames' = 'outside'
  let head = ''
  // Lines with and without their headers may be pasted together.
  const isAnother = (line: string) => isLogLine(line) && parseMessage(parseLogLine(head, 0).message) !== null
  return (line) => {
    const before = place
    if (line === '') place = 'outside'
    else if (TRACEBACK.test(line)) place = 'frames'
    else if (begins(line) || (before === 'frames' && EXCEPTION.test(line))) place = 'message'
    else if (before === 'outside' && isLogLine(line)) place = 'message'
    else if (before === 'message' && !isAnother(line)) {
      head = `${head} ${line}`.slice(0, 2 * MAX_WIDTH)
      return 'continues'
    }
    head = line
    return place === 'frames' ? 'frame' : 'begins'
  }
}

/** How a log was folded into short lines, judged by its start. Null where it was not. */
export function foldingOf(start: string): Folding | null {
  const lines = start.split('\n', SAMPLE_LINES).map(restoreLine)
  const form = [STAMPED, UNSTAMPED].find((each) => lines.some((line) => each.test(line)))
  const begins = form ? (line: string) => form.test(line) : isLogLine
  const classify = lineClassifier(begins)
  const cut = lines.flatMap((line, index) =>
    classify(line) === 'continues' ? [{ line: lines[index - 1] ?? '', next: line }] : [],
  )

  const width = Math.max(0, ...cut.map(({ line }) => (isOneWord(line) ? 0 : line.length)))
  const full = cut.filter(({ line, next }) => line.length + 1 + firstWord(next).length > width)
  const firsts = lines.filter(begins)
  // A first line that is not cut may be a little longer than any that is.
  const fits = firsts.every((line) => line.length <= width * 1.3 || isOneWord(line))
  if (width < MIN_WIDTH || width > MAX_WIDTH || full.length * 4 < firsts.length || !fits) return null

  const spaced = cut.filter(({ line }) => line.endsWith(' ')).length
  if (spaced * 2 > cut.filter(({ line }) => line.length < width).length) return { width, begins, cuts: 'nothing' }
  const longest = Math.max(...cut.map(({ line }) => line.length))
  const isCutWord = cut.filter(({ line }) => line.length === longest).length > 1 || longest === width
  if (full.every(({ line }) => line.length >= longest - 1)) return { width: longest, begins, cuts: 'anywhere' }
  return isCutWord && longest < width * 1.1
    ? { width: longest, begins, cuts: 'long-words' }
    : { width, begins, cuts: 'no-word' }
}

/** The space, if any, that folding removed between two parts of a line. */
function gapBetween(line: string, next: string, { width, cuts }: Folding): string {
  if (cuts === 'nothing' || next.startsWith(' ')) return ''
  if (line.endsWith(' -') || next.startsWith('- ')) return ' '
  if (cuts === 'anywhere') return line.length < width ? ' ' : ''
  if (line.endsWith(':') && /^[A-Z]/.test(next)) return ' '
  const isLongWord =
    cuts === 'long-words' && line.length >= width && lastWord(line).length + firstWord(next).length > width
  return isLongWord || /[a-z]-$/i.test(line) ? '' : ' '
}

/** Joins folded lines. An empty line replaces each continuation, so that line numbers stay right. */
export async function* unfolded(
  batches: AsyncIterable<string[]>,
  folding: Folding,
  maxLength: number,
): AsyncGenerator<string[]> {
  const classify = lineClassifier(folding.begins)
  let [whole, last, parts] = ['', '', 0]
  const finished = () => (parts === 0 ? [] : [whole, ...new Array<string>(parts - 1).fill('')])

  for await (const batch of batches) {
    const lines: string[] = []
    for (const line of batch.map(restoreLine)) {
      if (classify(line) === 'continues' && whole.length < maxLength) {
        whole += gapBetween(last, line, folding) + line
        parts += 1
      } else {
        lines.push(...finished())
        whole = line
        parts = 1
      }
      last = line
    }
    yield lines
  }
  yield finished()
}
