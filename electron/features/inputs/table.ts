import { CsvError, parse } from 'csv-parse/sync'
import { unreadable } from '../../core/files/limits.ts'
import type { Notices } from '../../core/files/notices.ts'
import type { ServerList } from '../../core/files/server-list.ts'
import { addRow, columnKey, HINT_COLUMNS, isEmptyCell, isServerColumn } from './columns.ts'
import { looksLikeServer, withoutWrapping, withoutComment } from './list.ts'
import { columnsOf, FIELD, MAX_ROW_LENGTH, type TableLayout } from './table-layout.ts'

/** An empty row, or a rule drawn by `psql`, `sqlite3` or Markdown. */
const RULE = /^[-+=:|,;"\s\u2500-\u257f]*$/
const BARS = ['|', '│']
type OnRow = (cells: string[], line: number) => void

/** A table with a row for each destination. */
export function readTable(lines: readonly string[], layout: TableLayout, servers: ServerList, notices: Notices): void {
  for (const notice of layout.notices) notices.add(notice)
  let columns: ReturnType<typeof columnsOf> = layout

  function onRow(row: string[], line: number): void {
    const cells = row.map((cell) => cell.trim())
    const [name = '', interval = ''] = [columns.serverColumn, columns.hintColumn].map((at) =>
      withoutWrapping(cells[at] ?? ''),
    )
    if (looksLikeServer(name) || /^\d+$/.test(cells[layout.orderColumn ?? -1] ?? '')) {
      // In "a.example,3,600,000" the cell under the header is only the start of the number.
      const extra = layout.separator === ',' ? cells.slice(columns.width ?? Infinity) : []
      const isShifted = !isEmptyCell(interval) && extra.some((cell) => /^\d/.test(cell))
      addRow({ name, interval: isShifted ? '' : interval, line }, servers, notices)
      if (isShifted) notices.add(`dropped the hint: the row has more cells than the header.`, line)
    } else if (isHeader(cells, name)) {
      // The output of a second query need not have the first one's columns.
      columns = columnsOf(cells)
    } else if (!cells.every(isEmptyCell)) servers.skip(name || row.join(layout.separator), line)
  }

  // Other lines are emptied, not removed, so that line numbers stay right.
  const isRow = (text: string, index: number) => index >= layout.firstRow && !RULE.test(text) && !isRemark(text)
  const end = layout.endMark ? lines.indexOf(layout.endMark, layout.firstRow) : -1
  const rows = lines.slice(0, end < 0 ? undefined : end).map((text, index) => (isRow(text, index) ? text : ''))
  if (layout.separator === ' ') splitAligned(rows, lines[layout.firstRow] ?? '', onRow)
  else if (BARS.includes(layout.separator)) splitAtBars(rows, layout.separator, onRow)
  else splitDelimited(rows, layout.separator, onRow)
}

/** A row with no name may have a word such as "server" for a remark, so one match is not enough. */
function isHeader(cells: string[], name: string): boolean {
  const { serverColumn, hintColumn } = columnsOf(cells)
  return isServerColumn(name) || (serverColumn >= 0 && hintColumn >= 0)
}

function isRemark(text: string): boolean {
  return /^\s*[#(/-]/.test(text) && withoutComment(text) === ''
}

/** Cells may be empty, so where a rule of dashes shows the columns it is followed. */
function splitAligned(rows: string[], rule: string, onRow: OnRow): void {
  const starts = RULE.test(rule)
    ? Array.from(rule.slice(0, MAX_ROW_LENGTH).matchAll(/-+/g), (dashes) => dashes.index)
    : []
  rows.forEach((row, index) => {
    if (row === '') return
    const cells =
      starts.length > 1 ? starts.map((at, n) => row.slice(at, starts[n + 1])) : row.trim().split(/\s+/, 1000)
    onRow(cells, index + 1)
  })
}

/** `psql` and `sqlite3` quote nothing, so a quote that opens a display name must not swallow the rows after it. */
function splitAtBars(rows: string[], bar: string, onRow: OnRow): void {
  const cell = new RegExp(`(?:^|[${bar}])( ?"(?:[^"]|""){0,1000}"(?= ?[${bar}]|$)|[^${bar}]*)`, 'g')
  rows.forEach((row, index) => {
    if (row === '') return
    // The space gives a table with a border its empty first cell.
    const cells = ` ${row.slice(0, MAX_ROW_LENGTH)}`.matchAll(cell)
    onRow(
      Array.from(cells, ([, text = '']) => text),
      index + 1,
    )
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

export function readExpanded(
  lines: readonly string[],
  serverField: string,
  servers: ServerList,
  notices: Notices,
): void {
  let row = { name: '', interval: '', line: 0 }
  for (const [index, text] of [...lines, ''].entries()) {
    const [, key, value = ''] = FIELD.exec(text) ?? []
    if (key === serverField) row = { ...row, name: value.trim(), line: index + 1 }
    else if (key !== undefined && HINT_COLUMNS.includes(columnKey(key))) row.interval = value.trim()
    else if (key === undefined) {
      if (row.line > 0) addRow(row, servers, notices)
      row = { name: '', interval: '', line: 0 }
    }
  }
}
