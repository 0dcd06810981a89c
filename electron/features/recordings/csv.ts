import { stringify } from 'csv-stringify/sync'
import { printable } from '../../../shared/basics/text.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'

const iso = (at: number | null | undefined) => (typeof at === 'number' ? new Date(at).toISOString() : null)

const COLUMNS: Record<string, (destination: SweepDestination) => string | number | null | undefined> = {
  server: ({ server }) => server,
  order: ({ order }) => order,
  hint_ms: ({ hintMs }) => hintMs,
  outcome: ({ outcome }) => outcome,
  cause: ({ cause }) => cause,
  detail: ({ detail }) => detail,
  attempted_at: ({ attemptedAt }) => iso(attemptedAt),
  took_ms: ({ attemptedAt, finishedAt }) =>
    attemptedAt === null || finishedAt === null ? null : Math.round(finishedAt - attemptedAt),
  software: ({ software }) => software?.name,
  version: ({ software }) => software?.version,
  retry_interval_ms: ({ retry }) => retry?.intervalMs,
  next_attempt_at: ({ retry }) => iso(retry?.nextAttemptAt),
  retry_source: ({ retry }) => retry?.source,
  failures: ({ retry }) => retry?.failures,
  verdict: ({ verdict }) => verdict,
  findings: ({ findings }) => findings.join(' '),
}

/**
 * A server chooses its own software name, and a spreadsheet would run one that begins with `=`. Where spreadsheets split
 * on semicolons, a cell can begin after one of those too.
 */
export function writeCsv(destinations: readonly SweepDestination[]): string {
  const rows = destinations.map((destination) => Object.values(COLUMNS).map((cell) => cell(destination)))
  const text = (value: string) => printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")
  return `${Object.keys(COLUMNS).join(',')}\r\n${stringify(rows, { record_delimiter: 'windows', cast: { string: text } })}`
}
