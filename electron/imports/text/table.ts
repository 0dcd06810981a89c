import { CsvError, parse } from 'csv-parse/sync'
import { addRow, columnKey, HINT_COLUMNS, isEmptyCell, SERVER_COLUMNS } from '../columns.ts'
import { unreadable } from '../limits.ts'
import type { Notices } from '../notices.ts'
import type { Roster } from '../roster.ts'
import type { Layout } from './layout.ts'
import { looksLikeServer, unwrapped, withoutComment } from './list.ts'

/** An empty row, or a rule drawn by `psql`, `sqlite3` or Markdown. */
const RULE = /^[-+=:|,;"\s\u2500-\u257f]*$/
/** A line of `psql -x`, with or without a border, or of `sqlite3 -line`. */
const FIELD = /^[|│]?\s{0,40}(\w+)\s{0,40}[|│=]([^|│]*)[|│]?$/

type OnRow = (cells: string[], line: number) => void

/** A table with a row for each destination. */
export function readTable(lines: readonly string[], layout: Layout, roster: Roster, notices: Notices): void {
  if (layout.notice) notices.add(layout.notice)
  const onRow: OnRow = (cells, line) => {
    const [name = '', interval = ''] = [layout.serverColumn, layout.hintColumn].map((at) =>
      unwrapped(cells[at]?.trim() ?? ''),
    )
    const isRepeatedHeader = SERVER_COLUMNS.includes(columnKey(name)) && !looksLikeServer(name)
    if (isRepeatedHeader || cells.every((cell) => isEmptyCell(cell.trim()))) return
    if (looksLikeServer(name)) addRow({ name, interval, line }, roster, notices)
    else roster.skip(name || cells.join(layout.separator), line)
  }

  // Emptied rather than removed, so that line numbers hold.
  const isRow = (text: string, index: number) => index >= layout.firstRow && !RULE.test(text) && !isRemark(text)
  const end = layout.endMark ? lines.indexOf(layout.endMark, layout.firstRow) : -1
  const rows = lines.slice(0, end < 0 ? undefined : end).map((text, index) => (isRow(text, index) ? text : ''))
  if (layout.separator === ' ') splitAligned(rows, lines[layout.firstRow] ?? '', onRow)
  else splitDelimited(rows, layout.separator, onRow)
}

function isRemark(text: string): boolean {
  return /^\s*[#(/-]/.test(text) && withoutComment(text) === ''
}

/** Cells may be empty, so where a rule of dashes shows the columns it is followed. */
function splitAligned(rows: string[], rule: string, onRow: OnRow): void {
  const starts = RULE.test(rule) ? Array.from(rule.slice(0, 10_000).matchAll(/-+/g), (dashes) => dashes.index) : []
  rows.forEach((row, index) => {
    if (row === '') return
    const cells =
      starts.length > 1 ? starts.map((at, n) => row.slice(at, starts[n + 1])) : row.trim().split(/\s+/, 1000)
    onRow(cells, index + 1)
  })
}

function splitDelimited(rows: string[], delimiter: string, onRow: OnRow): void {
  let lastLine = 0
  try {
    parse(rows.join('\n'), {
      delimiter,
      record_delimiter: '\n',
      ltrim: delimiter !== '\t',
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      // A row of nothing but separators would otherwise become millions of cells.
      ignore_last_delimiters: 1000,
      on_record(cells: string[], { lines }) {
        onRow(cells, (lastLine = lines))
        return null
      },
    })
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    const line = rows.findIndex((row, index) => index >= lastLine && row !== '') + 1
    throw unreadable('a quoted cell in this row is not closed properly.', line)
  }
}

/** Whether the text has a line for each field rather than for each row. */
export function isExpanded(lines: readonly string[]): boolean {
  return lines.slice(0, 20).some((text) => {
    const [, key, value = ''] = FIELD.exec(text) ?? []
    return key === 'destination' && looksLikeServer(value.trim())
  })
}

export function readExpanded(lines: readonly string[], roster: Roster, notices: Notices): void {
  let row = { name: '', interval: '', line: 0 }
  for (const [index, text] of [...lines, ''].entries()) {
    const [, key, value = ''] = FIELD.exec(text) ?? []
    if (key === 'destination') row = { ...row, name: value.trim(), line: index + 1 }
    else if (key !== undefined && HINT_COLUMNS.includes(columnKey(key))) row.interval = value.trim()
    else if (key === undefined) {
      if (row.line > 0) addRow(row, roster, notices)
      row = { name: '', interval: '', line: 0 }
    }
  }
}
