import { styleText } from 'node:util'
import { redact } from '../../shared/basics/redact.ts'
import { printable } from '../../shared/basics/text.ts'

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan'

/** Text that is ready for the terminal. Every other string is taken for a stranger's, and escaped. */
export interface Styled {
  readonly ansi: string
  /** The same without its colours. */
  readonly plain: string
}
export type Text = string | Styled

const hasColour = process.stdout.isTTY && process.stdout.hasColors()

/* eslint-disable @typescript-eslint/no-require-imports --
   Loading these two adds a tenth to the time of a check, so each is loaded when the first text needs it. */
const stringWidth = (text: string) => (require('string-width') as typeof import('string-width')).default(text)
const wrapAnsi = (text: string, columns: number) =>
  (require('wrap-ansi') as typeof import('wrap-ansi')).default(text, columns)
/* eslint-enable @typescript-eslint/no-require-imports */

/** ASCII and Fedlens's own marks, which take one column each. */
const NARROW = /^[ -~✓✗⚠–…→·»]*$/

const widthOf = (text: string) => (NARROW.test(text) ? text.length : stringWidth(text))

function escaped(text: Text): Styled {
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
export function print(...parts: Text[]): void {
  writeLine(parts.map((part) => escaped(part).ansi).join(''))
}

/** Prose, wrapped to the terminal. In a pipe each paragraph stays one line. */
export function printParagraph(text: Text, indent = '  '): void {
  const { ansi, plain } = escaped(text)
  const columns = Math.max(40, Math.min(100, process.stdout.columns) - indent.length - 1)
  const wrapped = process.stdout.isTTY && widthOf(plain) > columns ? wrapAnsi(ansi, columns) : ansi
  for (const line of wrapped.split('\n')) writeLine(indent + line)
}

/** One line of progress, a notice or an error, on standard error. */
export function tell(message: string): void {
  process.stderr.write(`${printable(redact(message))}\n`)
}

/** JSON on standard output; an indent of 0 gives one line. JSON.stringify leaves C1 controls raw, so they are escaped here. */
export function printJson(value: unknown, indent = 2): void {
  process.stdout.write(`${JSON.stringify(value, null, indent).replace(/[^\n -~]+/g, printable)}\n`)
}

/** Rows in aligned columns. Those named in `rightAligned` hold numbers. */
export function printTable(rows: readonly (readonly Text[])[], rightAligned: readonly number[] = []): void {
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
