import { FedlensError } from '../../../shared/basics/errors.ts'
import type { ExportFormat } from '../../../shared/sweep/export-formats.ts'
import { sendJoinFields } from '../../../shared/sweep/send-join-fields.ts'
import type { Context } from '../../core/app/context.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { sweepStore } from '../../core/store/sweeps.ts'
import { getSweep, sweepReport } from '../sweep/stored.ts'
import { writeCsv } from './csv.ts'
import type { Recording } from './format.ts'
import { hintsOf } from './hints.ts'
import { writeRecording } from './write.ts'

/** A stored sweep as text, in pieces. `unstable` gives the hints MSC4136's unstable name. */
export function exportSweep(
  context: Context,
  id: number,
  format: ExportFormat,
  { unstable = false } = {},
): Iterable<string> {
  if (format === 'recording') return writeRecording(context.db.transaction(() => recordingOf(context, id))())
  const { destinations } = sweepReport(context, id)
  if (format === 'csv') return [writeCsv(destinations)]
  return [`${JSON.stringify(sendJoinFields(hintsOf(destinations), { unstable }), null, 2)}\n`]
}

function recordingOf(context: Context, id: number): Recording {
  const { name, realm, status, order, deep, origin, startedAt, finishedAt, stops, total } = getSweep(context, id)
  if (status === 'running') throw new FedlensError('refused', `Sweep ${id} is still running. Let it end, or cancel it.`)

  const store = context.use(sweepStore)
  const attempts = context.use(attemptStore).allInSweep(id)
  const destinations = store.queue(id).map(({ server, order: place, listed, hintMs, deferred, schedule }) => {
    const attempt = attempts.get(place)
    return { server, listed, hintMs, deferred, schedule, attempt: attempt ? { ...attempt, server: undefined } : null }
  })
  return {
    sweep: { name, realm, status, order, deep, origin, startedAt, finishedAt, stops, total },
    notices: store.notices(id),
    network: store.network(id),
    destinations,
  }
}
