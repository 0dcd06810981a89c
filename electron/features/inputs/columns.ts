import type { Notices } from '../../core/files/notices.ts'
import type { ServerList } from '../../core/files/server-list.ts'

/** Column names as `columnKey` gives them, best first. */
export const SERVER_COLUMNS = [
  ...['destination', 'server', 'servername', 'homeserver', 'domain', 'hostname', 'host'],
  ...['userid', 'mxid', 'matrixid', 'url'],
]
export const HINT_COLUMNS = ['retryinterval', 'retryintervalms', 'retryafter', 'retryafterms', 'hintms', 'hint']

const EMPTY = /^(?:null|\(null\)|\[null\]|\\n|none|-|)$/i
/** The values are whole milliseconds, so a separator before exactly three digits groups thousands. */
const GROUPED = /^([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,]\d+)?$/
const PLAIN = /^\+?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?$/i

/** "Retry interval (ms)" and `retry_interval_ms` are the same column. */
export function columnKey(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\d]/gu, '')
}

export function isServerColumn(name: string): boolean {
  return SERVER_COLUMNS.includes(columnKey(name))
}

export function isEmptyCell(cell: string): boolean {
  return EMPTY.test(cell)
}

/** Milliseconds as a database or a spreadsheet writes them; null for anything else. */
export function millisecondsOf(cell: string): number | null {
  if (isEmptyCell(cell)) return 0
  if (cell.length > 40) return null
  const grouped = GROUPED.exec(cell)?.[1]?.replace(/\D/g, '')
  const ms = Number(grouped ?? (PLAIN.test(cell) ? cell.replace(',', '.') : NaN))
  return Number.isFinite(ms) ? ms : null
}

/** One row of a `destinations` table, whatever form the table came in. */
export function addRow(
  row: { name: string; interval: string; line: number },
  servers: ServerList,
  notices: Notices,
): void {
  const server = servers.add(row.name, row.line)
  if (server === null) return
  const hintMs = millisecondsOf(row.interval)
  if (hintMs === null) notices.add(`dropped the hint for ${server}: it is not a number of milliseconds.`, row.line)
  else if (!isEmptyCell(row.interval)) servers.setHint(server, hintMs)
}
