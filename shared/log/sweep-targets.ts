// Apart from result.ts, so that reading a list of servers does not load the schemas of findings.
import type { SweepTarget } from '../sweep/sweep.ts'
import type { LoggedDestination } from './result.ts'

/** Synapse's last retry interval is the hint. */
export function targetsOfLog(destinations: readonly LoggedDestination[]): SweepTarget[] {
  return destinations.map(({ server, retryIntervalMs }) => ({ server, hintMs: retryIntervalMs ?? 0 }))
}
