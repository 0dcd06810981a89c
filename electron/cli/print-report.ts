import { Option } from 'commander'
import { formatCount, listOf } from '../../shared/basics/text.ts'
import { evidenceText } from '../../shared/findings/evidence.ts'
import { commandOf, labelCommand, type Invocation, type ShellCommand } from '../../shared/report/command.ts'
import { toMarkdown } from '../../shared/report/markdown.ts'
import {
  headingOf,
  MARKS,
  NOT_TESTED,
  type Block,
  type Report,
  type ReportFinding,
  type ItemStatus,
  type Suggestion,
  type Table,
} from '../../shared/report/report.ts'
import { print, printJson, printParagraph, printTable, styled, type TerminalText } from './output.ts'

export const REPORT_FORMATS = ['text', 'json', 'markdown'] as const

export interface FormatFlags {
  format?: (typeof REPORT_FORMATS)[number]
  json?: boolean
}

export const formatOption = () => new Option('--format <format>', 'how to print the report').choices(REPORT_FORMATS)

export const formatOf = ({ format, json }: FormatFlags) => format ?? (json ? 'json' : 'text')

/** By a block's ID, the flag that shows what the block leaves out. */
type MoreFlags = Partial<Record<string, string>>

interface PrintableResult {
  /** What `--json` prints. */
  json: unknown
  report: Report
  invocation: Invocation
  moreFlags?: MoreFlags
}

/** Prints a diagnosis in the format that the flags ask for. */
export function printResult(flags: FormatFlags, { json, report, invocation, moreFlags }: PrintableResult): void {
  const printers = {
    text: () => printReport(report, invocation, moreFlags),
    json: () => printJson(json),
    markdown: () => printLines(toMarkdown(report).trimEnd()),
  }
  printers[formatOf(flags)]()
}

const COLOURS = { ok: 'green', warning: 'yellow', failing: 'red', failed: 'red' } as const

const mark = (status: ItemStatus) =>
  styled(status === 'ok' || status === 'warning' || status === 'failed' ? COLOURS[status] : 'dim', MARKS[status])

function printHeading(text: string): void {
  print()
  print(styled('bold', text))
}

/** Never wrapped, so that it can be copied. */
function printLines(text: string, indent = '', style?: 'cyan' | 'dim'): void {
  for (const line of text.split('\n')) print(line && indent, style ? styled(style, line) : line)
}

function printTableBlock({ columns, rows, omitted = 0 }: Table, moreFlag: string | undefined): void {
  const hasMarks = rows.some(({ status }) => status !== undefined)
  const line = (status: ItemStatus | undefined, cells: TerminalText[]) =>
    hasMarks ? [status ? mark(status) : '', ...cells] : cells
  const headers = columns.map(({ header }) => styled('dim', header))
  const body = rows.map(({ status, cells }) =>
    line(
      status,
      cells.map((cell, index) => (columns[index]?.isQuiet ? styled('dim', cell) : cell)),
    ),
  )
  const hasHeaders = rows.length > 0 && columns.some(({ header }) => header !== '')
  const numbers = columns.flatMap(({ isNumber }, index) => (isNumber ? index + Number(hasMarks) : []))
  printTable(hasHeaders ? [line(undefined, headers), ...body] : body, numbers)
  if (omitted > 0) print(`  and ${formatCount(omitted)} more${moreFlag ? ` (${moreFlag} shows them)` : ''}`)
}

function printBlock(block: Block, moreFlag: string | undefined): void {
  printHeading(block.title)
  // A checklist is read first, and its note qualifies it.
  if (block.note && block.kind !== 'checklist') printParagraph(styled('dim', block.note))
  switch (block.kind) {
    case 'checklist':
      printTable(
        block.items.map((item) => [mark(item.status), item.label, item.value, styled('dim', item.detail ?? '')]),
      )
      if (block.note) printParagraph(block.note)
      return
    case 'table':
      printTableBlock(block, moreFlag)
      return
    case 'text':
      for (const paragraph of block.paragraphs) printParagraph(paragraph)
      return
    case 'snippet':
      printLines(block.text, block.note ? '    ' : '  ', 'cyan')
      return
    case 'findings':
      for (const { line, finding } of block.items) printParagraph(`${line} (${finding.code})`)
      if (moreFlag) printParagraph(styled('dim', `${moreFlag} shows them in full.`))
  }
}

function printFinding(finding: ReportFinding, invocation: Invocation): void {
  const { severity, conclusive, code, message, evidence, remedy, next } = finding
  print()
  print(styled(conclusive && severity === 'error' ? 'red' : 'yellow', headingOf(finding)), styled('dim', `  ${code}`))
  printParagraph(message)
  if (evidence.length > 0) {
    print()
    printLines(evidenceText(evidence), '    ', 'dim')
  }
  print()
  printParagraph(`Fix: ${remedy.advice}`)
  for (const { label, code: text, action } of remedy.snippets) {
    print()
    print('  ', styled('dim', `${label}:`))
    printLines(action ? commandOf(action, invocation).line : text, '    ', 'cyan')
  }
  if (remedy.delay !== null) {
    print()
    printParagraph(remedy.delay)
  }
  if (next !== null) {
    print()
    print('  ', styled('cyan', labelCommand('Next', commandOf(next, invocation))))
  }
}

/** A sentence, and under it a command on a line of its own. */
export function printSuggestion(text: string, { line, placeholders }: ShellCommand): void {
  printParagraph(placeholders.length > 0 ? `${text} Fill in ${listOf(placeholders)}.` : text)
  printLines(line, '    ', 'cyan')
}

function printSuggestions(title: string, suggestions: Suggestion[], invocation: Invocation): void {
  if (suggestions.length > 0) printHeading(title)
  for (const { text, action } of suggestions) printSuggestion(text, commandOf(action, invocation))
}

export function printReport(report: Report, invocation: Invocation, moreFlags: MoreFlags = {}): void {
  printParagraph(styled(report.conclusive ? COLOURS[report.verdict] : 'yellow', report.headline), '')
  if (report.detail !== null) printParagraph(styled('dim', report.detail), '')
  for (const block of report.overview) printBlock(block, moreFlags[block.id])
  for (const finding of report.findings) printFinding(finding, invocation)
  for (const block of report.blocks) printBlock(block, moreFlags[block.id])
  printSuggestions('Next', report.next, invocation)
  printSuggestions(NOT_TESTED, report.untested, invocation)
}
