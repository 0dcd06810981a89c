import { columnKey, HINT_COLUMNS, millisecondsOf, SERVER_COLUMNS } from './columns.ts'
import { looksLikeServer, withoutComment, withoutWrapping } from './list.ts'

/** Where a table's rows start, how they divide, and which cells matter. A column of -1 is absent. */
export interface TableLayout {
  /** An index into the lines. */
  firstRow: number
  /** The line that ends the rows, where more text follows them. */
  endMark?: string
  /** A space stands for any run of blanks. */
  separator: string
  serverColumn: number
  hintColumn: number
  /** How many cells the header has, where there is one. */
  width?: number
  /** If this column has a number, the row's name needs no dot or port. */
  orderColumn?: number
  /** What had to be assumed, or was left unread. */
  notices: string[]
}

export const MAX_ROW_LENGTH = 10_000
const SEPARATORS = ['\t', '|', '│', ';', ',', ' ']
const HEAD_LINES = 100
/** destination, retry_last_ts, retry_interval, failure_ts, last_successful_stream_ordering */
const SYNAPSE_COLUMNS = { count: 5, hint: 2 }
/** Columns that a user may expect to affect the sweep. */
const UNREAD_COLUMNS = [
  { key: /^port$/, instead: "A port counts only as part of the server's name, as in example.org:8448." },
  { key: /^membership$/, instead: 'The servers of members who have left are swept too.' },
]
const UNREAD_HINT = {
  key: /interval|backoff|hint/,
  instead: 'Hints come from a column named retry_interval, in milliseconds.',
}

/** Null for text that is no table. */
export function findLayout(lines: readonly string[]): TableLayout | null {
  const head = lines.slice(0, HEAD_LINES)
  return fromSweepCsv(head) ?? fromDump(head) ?? fromHeader(head) ?? fromRows(head)
}

function cellsOf(line: string, separator: string): string[] {
  if (line.length > MAX_ROW_LENGTH) return []
  const cells = separator === ' ' ? line.trim().split(/\s+/) : line.split(separator)
  return cells.map((cell) => withoutWrapping(cell.trim()))
}

function columnOf(keys: string[], names: string[]): number {
  return names.map((name) => keys.indexOf(name)).find((column) => column >= 0) ?? -1
}

/** Whether a text starts as the CSV that Fedlens exports. */
export const isSweepCsv = (start: string) => start.startsWith('server,order,hint_ms,outcome,cause,detail,')

function fromSweepCsv([header = '']: string[]): TableLayout | null {
  return isSweepCsv(header) ? { ...columnsOf(header.split(',')), separator: ',', firstRow: 1, orderColumn: 1 } : null
}

/** `pg_dump` names the columns in a COPY statement, and ends the rows with "\." */
function fromDump(head: string[]): TableLayout | null {
  const index = head.findIndex((line) => /^COPY \S*destinations \(.*\) FROM stdin;$/.test(line))
  const columns = head[index]?.replace(/^[^(]*\(|\) FROM stdin;$/g, '')
  const layout = columns ? headerLayout(columns, ',', '') : null
  return layout && { ...layout, separator: '\t', firstRow: index + 1, endMark: '\\.' }
}

/** A title or an SQL prompt may look like a header too: the last one before the data wins, unless it lacks the hint. */
function fromHeader(head: string[]): TableLayout | null {
  const candidates: TableLayout[] = []
  for (const [index, line] of head.entries()) {
    if (candidates.some((found) => looksLikeServer(cellsOf(line, found.separator)[found.serverColumn] ?? ''))) break
    const layout = SEPARATORS.map((separator) => headerLayout(line, separator, head[index + 1] ?? '')).find(Boolean)
    if (layout) candidates.push({ ...layout, firstRow: index + 1 })
  }
  return candidates.findLast((layout) => layout.hintColumn >= 0) ?? candidates.at(-1) ?? null
}

function headerLayout(line: string, separator: string, nextLine: string): Omit<TableLayout, 'firstRow'> | null {
  const cells = cellsOf(line, separator)
  const { serverColumn, hintColumn, ...rest } = columnsOf(cells)
  if (cells.length < 2 || serverColumn < 0 || cells.some(looksLikeServer)) return null
  if (hintColumn < 0 && withoutComment(line) === '') return null
  const isProse = separator === ' ' && (/[,;|]/.test(line) || (hintColumn < 0 && !nextLine.startsWith('--')))
  return isProse ? null : { separator, serverColumn, hintColumn, ...rest }
}

/** What a header row says about the rows below it. */
export function columnsOf(header: string[]): Omit<TableLayout, 'firstRow' | 'separator'> {
  const keys = header.map(columnKey)
  const hintColumn = columnOf(keys, HINT_COLUMNS)
  const notices = [...(hintColumn < 0 ? [UNREAD_HINT] : []), ...UNREAD_COLUMNS].flatMap(({ key, instead }) => {
    const column = keys.findIndex((each) => key.test(each))
    return column < 0 ? [] : [`Column ${column + 1} was not read. ${instead}`]
  })
  return { serverColumn: columnOf(keys, SERVER_COLUMNS), hintColumn, width: header.length, notices }
}

/** `sqlite3` and `psql -t` print no header: a name, then numbers. */
function fromRows(head: string[]): TableLayout | null {
  const rows = head.map(withoutComment).filter(Boolean)
  for (const separator of SEPARATORS) {
    const fitting = rows.map((row) => cellsOf(row, separator)).filter(isNameThenNumbers)
    if (fitting.length <= rows.length / 2) continue
    const count = Math.max(...fitting.map((cells) => cells.length))
    const usual = count === 2 ? 1 : count === SYNAPSE_COLUMNS.count && separator !== ' ' ? SYNAPSE_COLUMNS.hint : -1
    const hintColumn = areTimestamps(fitting.map((cells) => cells[usual] ?? '')) ? -1 : usual
    const notice =
      hintColumn < 0
        ? 'The table has no header, so only its names were read. Add a header row to use retry_interval as the hint.'
        : `The table has no header. Column ${hintColumn + 1} was read as retry_interval, in milliseconds.`
    return { firstRow: 0, separator, serverColumn: 0, hintColumn, notices: [notice] }
  }
  return null
}

/** Three of Synapse's columns are times, which as intervals would be over 30 years. */
function areTimestamps(cells: string[]): boolean {
  const values = cells.map((cell) => millisecondsOf(cell) ?? 0).filter((ms) => ms > 0)
  return values.length > 0 && values.every((ms) => ms >= 1e12 && ms < 1e13)
}

function isNameThenNumbers([name = '', ...rest]: string[]): boolean {
  return (
    looksLikeServer(name) && rest.some((cell) => /\d/.test(cell)) && rest.every((cell) => millisecondsOf(cell) !== null)
  )
}

/** A line of `psql -x`, with or without a border, or of `sqlite3 -line`. */
export const FIELD = /^[|│]?\s{0,40}(\w+)\s{0,40}[|│=]([^|│]*)[|│]?$/

/** For output with one field on each line: the name of the field with the server. */
export function expandedServerField(lines: readonly string[]): string | null {
  const fields = lines.slice(0, 20).map((text) => FIELD.exec(text))
  const found = fields.filter((field) => looksLikeServer(field?.[2]?.trim() ?? '')).map((field) => field?.[1] ?? '')
  const field = found[columnsOf(found).serverColumn] ?? null
  // "server | a.example" could also be a row of a table.
  return field === 'destination' || lines.slice(0, 20).some((text) => text.includes('[ RECORD ')) ? field : null
}
