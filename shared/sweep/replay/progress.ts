import type { SweepDestination, SweepReport } from '../sweep.ts'

/** A report after some `sweeps.progress` events, each of which holds only the destinations that changed. */
export function applyProgress(report: SweepReport, batches: readonly SweepReport[]): SweepReport {
  let { sweep, notices, network, destinations } = report
  destinations = [...destinations]
  for (const batch of batches) {
    sweep = batch.sweep
    notices = batch.notices
    network = batch.network
    for (const destination of batch.destinations) destinations[destination.order] = destination
    if (sweep.status !== 'running') destinations = destinations.map(abandoned)
  }
  return { sweep, notices, network, destinations }
}

/** An attempt that was under way when its sweep stopped leaves no record. */
function abandoned(destination: SweepDestination): SweepDestination {
  if (destination.attemptedAt === null || destination.finishedAt !== null) return destination
  return { ...destination, attemptedAt: null, connectingAt: null, sendingAt: null }
}
