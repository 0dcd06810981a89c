import { stringify } from 'csv-stringify/sync'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { printable } from '../../../shared/basics/text.ts'
import { sendJoinFields, type ExportFormat } from '../../../shared/sweep/export.ts'
import { latestRetry, withoutHypotheticalRetry } from '../../../shared/sweep/retries.ts'
import type { Sweep, SweepDestination, SweepResult, SweepTarget } from '../../../shared/sweep/sweep.ts'
import type { Context } from '../../core/app/context.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { sweepStore } from '../../core/store/sweeps.ts'
import { getSweep, getSweepResult } from '../sweep/stored.ts'
import type { Recording } from './format.ts'
import { writeRecording } from './write.ts'

/** A stored sweep as text, in pieces. `unstable` gives the hints MSC4136's unstable name. */
export function exportSweep(
  context: Context,
  id: number,
  format: ExportFormat,
  { unstable = false } = {},
): Iterable<string> {
  if (format === 'recording') return writeRecording(context.db.transaction(() => recordingOf(context, id))())
  const result = getSweepResult(context, id)
  if (format === 'csv') return [writeCsv(result)]
  return [`${JSON.stringify(sendJoinFields(hintsOf(result.destinations), { unstable }), null, 2)}\n`]
}

function recordingOf(context: Context, id: number): Recording {
  const sweep = getSweep(context, id)
  const { name, realm, status, order, deep, origin, startedAt, finishedAt, stops, total } = sweep
  if (status === 'running') throw new FedlensError('refused', `Sweep ${id} is still running. Let it end, or cancel it.`)

  const store = context.use(sweepStore)
  const attempts = context.use(attemptStore).allInSweep(id)
  const destinations = store
    .queue(id)
    .map(({ server, order: place, listed, hintMs, deferred, schedule, lastCause }) => {
      const attempt = attempts.get(place)
      return {
        server,
        listed,
        hintMs,
        deferred,
        schedule,
        ...(lastCause && { lastCause }),
        attempt: attempt ? { ...withoutHypotheticalRetry(sweep, attempt), server: undefined } : null,
      }
    })
  return {
    sweep: { name, realm, status, order, deep, origin, startedAt, finishedAt, stops, total },
    notices: store.notices(id),
    network: store.network(id),
    destinations,
  }
}

const iso = (at: number | null | undefined) => (typeof at === 'number' ? new Date(at).toISOString() : null)

const retryInForce = (destination: SweepDestination, { imported }: Sweep) =>
  imported ? null : latestRetry(destination)

const COLUMNS: Record<string, (destination: SweepDestination, sweep: Sweep) => string | number | null | undefined> = {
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
  last_cause: ({ lastCause }) => lastCause,
  current_retry_interval_ms: (destination, sweep) => retryInForce(destination, sweep)?.intervalMs,
  current_next_attempt_at: (destination, sweep) => iso(retryInForce(destination, sweep)?.nextAttemptAt),
}

/**
 * A server chooses its own software name, and a spreadsheet would run one that begins with `=`. Where spreadsheets split
 * on semicolons, a cell can begin after one of those too.
 */
export function writeCsv({ sweep, destinations }: SweepResult): string {
  const rows = destinations.map((destination) => Object.values(COLUMNS).map((cell) => cell(destination, sweep)))
  const text = (value: string) => printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")
  return `${Object.keys(COLUMNS).join(',')}\r\n${stringify(rows, { record_delimiter: 'windows', cast: { string: text } })}`
}

/** What Fedlens would tell a joining server. A server with no schedule that the sweep did not try keeps the hint that it came with. */
export function hintsOf(destinations: readonly SweepDestination[]): SweepTarget[] {
  return destinations
    .toSorted((a, b) => a.listed - b.listed)
    .map((destination) => {
      const { server, outcome, hintMs } = destination
      const retry = latestRetry(destination)
      if (retry?.failures) return { server, hintMs: retry.intervalMs }
      return { server, hintMs: outcome === 'not-tried' ? hintMs : 0 }
    })
}
