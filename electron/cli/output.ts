import { styleText } from 'node:util'
import { codeOf, FedlensError, messageOf } from '../../shared/basics/errors.ts'
import { redact } from '../../shared/basics/redact.ts'
import { printable } from '../../shared/basics/text.ts'
import { MINUTE_MS } from '../../shared/basics/time.ts'
import { MARKS } from '../../shared/report/report.ts'

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan'

/** Text that is ready for the terminal. Every other string is treated as untrusted, and escaped. */
interface Styled {
  readonly ansi: string
  /** The same without its colours. */
  readonly plain: string
}
export type TerminalText = string | Styled

const hasColour = process.stdout.isTTY && process.stdout.hasColors()

/* eslint-disable @typescript-eslint/no-require-imports --
   Loading these two adds a tenth to the time of a check, so each is loaded when the first text needs it. */
const stringWidth = (text: string) => (require('string-width') as typeof import('string-width')).default(text)
const wrapAnsi = (text: string, columns: number) =>
  (require('wrap-ansi') as typeof import('wrap-ansi')).default(text, columns)
/* eslint-enable @typescript-eslint/no-require-imports */

/** ASCII and Fedlens's own marks, which take one column each. */
const NARROW = new RegExp(`^[ -~→·»${Object.values(MARKS).join('')}]*$`)

const widthOf = (text: string) => (NARROW.test(text) ? text.length : stringWidth(text))

function escaped(text: TerminalText): Styled {
  if (typeof text !== 'string') return text
  const plain = printable(text)
  return { ansi: plain, plain }
}

export function styled(style: Style, text: string): Styled {
  const plain = printable(text)
  return { ansi: hasColour ? styleText(style, plain) : plain, plain }
}

const writeLine = (line: string) => void process.stdout.write(`${line}\n`)

/** One line of results, on standard output. */
export function print(...parts: TerminalText[]): void {
  writeLine(parts.map((part) => escaped(part).ansi).join(''))
}

/** Prose, wrapped to the terminal. In a pipe each paragraph stays one line. */
export function printParagraph(text: TerminalText, indent = '  '): void {
  const { ansi, plain } = escaped(text)
  const columns = Math.max(40, Math.min(100, process.stdout.columns) - indent.length - 1)
  const wrapped = process.stdout.isTTY && widthOf(plain) > columns ? wrapAnsi(ansi, columns) : ansi
  for (const line of wrapped.split('\n')) writeLine(indent + line)
}

/** One line of progress, a notice or an error, on standard error. */
export function printNotice(message: string): void {
  process.stderr.write(`${printable(redact(message))}\n`)
}

/** JSON on standard output; an indent of 0 gives one line. JSON.stringify leaves C1 controls raw, so they are escaped here. */
export function printJson(value: unknown, indent = 2): void {
  process.stdout.write(`${JSON.stringify(value, null, indent).replace(/[^\n -~]+/g, printable)}\n`)
}

/** Rows in aligned columns. Those named in `rightAligned` contain numbers. */
export function printTable(rows: readonly (readonly TerminalText[])[], rightAligned: readonly number[] = []): void {
  const cells = rows.map((row) => row.map(escaped).map(({ ansi, plain }) => ({ ansi, width: widthOf(plain) })))
  const widths: number[] = []
  for (const row of cells) row.forEach(({ width }, column) => (widths[column] = Math.max(widths[column] ?? 0, width)))

  const lines = cells.map((row) => {
    const padded = row.map(({ ansi, width }, column) => {
      const padding = ' '.repeat((widths[column] ?? 0) - width)
      return rightAligned.includes(column) ? padding + ansi : ansi + padding
    })
    return `  ${padded.join('  ')}`.trimEnd()
  })
  if (lines.length > 0) writeLine(lines.join('\n'))
}

/** "2026-03-01 10:00:00", as Synapse writes it, so that it can be searched for in a log. */
export function formatLocalTime(at: number): string {
  return new Date(at - new Date(at).getTimezoneOffset() * MINUTE_MS).toISOString().slice(0, 19).replace('T', ' ')
}

/** `fedlens ... | head` closes the pipe early, and a terminal that has hung up gives EIO. Neither is a failure. */
export const hasLostReader = (error: unknown) =>
  codeOf(error) === 'EPIPE' || (process.stdout.isTTY && codeOf(error) === 'EIO')

const WRITE_FAILURES: Record<string, string> = {
  ENOENT: 'its folder does not exist',
  ENOTDIR: 'its folder does not exist',
  EISDIR: 'it is a folder',
  EACCES: 'you have no permission to write there',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
}

export function writeFailure(target: string, error: unknown): FedlensError {
  return new FedlensError('failed', `Cannot write ${target}: ${WRITE_FAILURES[codeOf(error)] ?? messageOf(error)}.`)
}
