import { excerpt } from '../../../shared/basics/text.ts'
import { unpack } from '../../core/files/bytes.ts'
import { tooLarge, unreadable } from '../../core/files/limits.ts'
import { withoutSecrets } from '../../core/files/secrets.ts'
import { concat, decode, limited, NOT_TEXT, peek } from '../../core/files/text.ts'
import { foldingOf } from '../log/observe/folded-lines.ts'
import { isLogLine, isLogRecord } from '../log/observe/line.ts'
import { isSweepCsv } from './table-layout.ts'

export interface ByteSource {
  bytes: AsyncIterable<Uint8Array>
  /** Where it is known, a file over its limit is refused unread. */
  size?: number
}

export type OpenedText = ReturnType<typeof recognise> & {
  isEmpty: boolean
  /** All of the text, from `start` on. */
  chunks: AsyncIterable<string>
  /** The same, with a limit. `what` names the kind of file in the error. */
  upTo(maxBytes: number, what: string): AsyncIterable<string>
}

const RECOGNITION_LENGTH = 128 * 1024

/** Unpacks and decodes enough of a file to tell its kind. */
export async function openText({ bytes, size = 0 }: ByteSource, onNotice: (text: string) => void): Promise<OpenedText> {
  const { head, rest } = await peek(decode(unpack(bytes, onNotice)), RECOGNITION_LENGTH)
  const recognised = recognise(head.join(''))
  const { start } = recognised
  const chunks = concat(start, rest)
  return {
    ...recognised,
    chunks,
    isEmpty: start.length < RECOGNITION_LENGTH && head.every((text) => text.trim() === ''),
    upTo(maxBytes, what) {
      if (size > maxBytes) throw tooLarge(what, maxBytes)
      return limited(chunks, maxBytes, () => tooLarge(what, maxBytes))
    },
  }
}

type FileKind = 'recording' | 'sweep-csv' | 'log' | 'json' | 'braceless-json' | 'text'

/** Text that is copied along from a terminal or a chat: the command, a code fence, curl's progress meter. */
const CLUTTER = /^(?:\s*$|```|(?:\S{1,80}\s?)?[$❯] \S|\s*% Total\s|\s*Dload\s+Upload\s|.{0,80}--:--:--)/
const STATUS_LINE = /^HTTP\/[\d.]+ (\d{3})\b/
const JSON_LEAD = /^(?:\s|\/\/.*\n|\/\*[^]*?\*\/|\.{3}|…|,)/
const OPENS_JSON = /^(?:\{(?![\w-]+\} )|\[\s*(?:["'{[\]]|\/[/*]|\.{3}|\d+\s*[,\]]|$))/
/** Stricter, for a line further down, where a list may have "[ ] example.org" or an IPv6 address. */
const OPENS_DOCUMENT = /^(?:\{\s*(?:"|$)|\[\s*(?:\{|200\s*,|$))/
const MAX_INTRODUCTION_LINES = 100
// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTERS = /[\0-\x08\x0e-\x19\x1c-\x1f]/g

/**
 * Recognises a file from its start. The returned text has empty lines in place of any preamble, so that line numbers
 * stay right. `introduction` has the numbers of the preamble's lines that deserve a notice.
 */
function recognise(start: string): { kind: FileKind; start: string; introduction: number[] } {
  // Its cells contain remote text, which may look like any other kind of file.
  if (isSweepCsv(start)) return { kind: 'sweep-csv', start, introduction: [] }
  const lines = start.split('\n')
  const skipped = preambleLength(lines)
  const body = lines.slice(skipped).join('\n')
  const kind = kindOf(body)

  // A display name in a response may look like a log line.
  const mayBeLog = kind === 'text' || isLogRecord(lines[skipped] ?? '')
  if (mayBeLog && (lines.some(isLogLine) || isFoldedLog(start))) return { kind: 'log', start, introduction: [] }
  if ((start.match(CONTROL_CHARACTERS)?.length ?? 0) > Math.max(2, start.length / 50)) throw unreadable(`${NOT_TEXT}.`)

  // JSON that was read as a list would give some of its servers and none of its hints.
  const opening =
    kind === 'text' ? lines.slice(0, MAX_INTRODUCTION_LINES).findIndex((line) => OPENS_DOCUMENT.test(line)) : -1
  const first = Math.max(skipped, opening)
  const rest = lines.slice(first).join('\n')
  return {
    kind: first > skipped ? kindOf(rest) : kind,
    start: '\n'.repeat(Math.min(first, lines.length - 1)) + rest,
    introduction: lines.slice(0, first).flatMap((line, index) => (index >= skipped && line.trim() ? [index + 1] : [])),
  }
}

/** Folding can cut through the header of every line. */
function isFoldedLog(start: string): boolean {
  if (!foldingOf(start)) return false
  const lines = start.split('\n', MAX_INTRODUCTION_LINES)
  return lines.some((_, index) => ['', ' '].some((gap) => isLogLine(lines.slice(index, index + 3).join(gap))))
}

/** `curl -i` prints a block of headers for each redirect, proxy and `100 Continue`. */
function preambleLength(lines: string[]): number {
  let status = { text: '', line: 0 }
  let isInHeaders = false
  const length = lines.findIndex((text, index) => {
    if (STATUS_LINE.test(text)) status = { text, line: index + 1 }
    isInHeaders = STATUS_LINE.test(text) || (isInHeaders && /^[\w-]+:/.test(text))
    return !isInHeaders && !CLUTTER.test(text.slice(0, 200))
  })
  if (Number(STATUS_LINE.exec(status.text)?.[1]) >= 300) {
    const body = length < 0 ? '' : excerpt(withoutSecrets(lines.slice(length, length + 10).join(' ')), 160)
    throw unreadable(
      `the response is an error: ${excerpt(withoutSecrets(status.text), 60)} ${body}`.trim(),
      status.line,
    )
  }
  return length < 0 ? lines.length : length
}

function kindOf(body: string): FileKind {
  let text = body.trimStart()
  for (let lead; (lead = JSON_LEAD.exec(text));) text = text.slice(lead[0].length)
  if (/^\{\s*"format"\s*:\s*"fedlens-recording"/.test(text)) return 'recording'
  if (OPENS_JSON.test(text)) return 'json'
  if (/^"[\w.]+"\s*:/.test(text)) return 'braceless-json'
  if (/^<(?:!doctype|html|\?xml)/i.test(text)) throw unreadable('it is an HTML or XML page, not a list of servers.')
  return 'text'
}
