import { stripVTControlCharacters, styleText } from 'node:util'
import { redact } from '../../shared/basics/redact.ts'
import { printable } from '../../shared/basics/text.ts'

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan'

/** Text that is ready for the terminal. Every other string is taken for a stranger's, and escaped. */
export interface Styled {
  readonly ansi: string
}
export type Text = string | Styled

const hasColour = process.stdout.isTTY && process.stdout.hasColors()

function render(text: Text): string {
  return typeof text === 'string' ? printable(text) : text.ansi
}

export function styled(style: Style, text: string): Styled {
  return { ansi: hasColour ? styleText(style, printable(text)) : printable(text) }
}

/** One line of results, on standard output. */
export function print(...parts: Text[]): void {
  process.stdout.write(`${parts.map(render).join('')}\n`)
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
  const cells = rows.map((row) => row.map(render))
  const widthOf = (cell: string) => stripVTControlCharacters(cell).length
  const widths: number[] = []
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, widthOf(cell))))

  for (const row of cells) {
    const padded = row.map((cell, column) => {
      const padding = ' '.repeat((widths[column] ?? 0) - widthOf(cell))
      return rightAligned.includes(column) ? padding + cell : cell + padding
    })
    print({ ansi: `  ${padded.join('  ')}`.trimEnd() })
  }
}
