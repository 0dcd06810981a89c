import { causeLabel } from '../check/causes.ts'
import type { LoggedDestination, LogSummary } from './reading.ts'
import type { SweepTarget } from '../sweeps/sweep.ts'
import { formatCount, plural } from '../basics/text.ts'

/** Synapse's last retry interval is the hint. */
export function targetsOfLog(destinations: readonly LoggedDestination[]): SweepTarget[] {
  return destinations.map(({ server, retryIntervalMs }) => ({ server, hintMs: retryIntervalMs ?? 0 }))
}

export function loggedCauseLabel(cause: string | null): string {
  return cause === null ? 'Other error' : causeLabel(cause)
}

/** Why a destination is in the summary. One that was only held back failed before the log begins. */
export function troubleOf({ failures, cause }: LoggedDestination): string {
  return failures === 0 ? 'Held back by an earlier failure' : loggedCauseLabel(cause)
}

export function logHeadline({ lines, failures, destinations }: LogSummary): string {
  if (destinations.length === 0) return `No federation failures in ${plural(lines, 'line')}.`
  const failing = destinations.filter(({ state }) => state === 'failing').length
  const ending = failing === 0 ? 'None is' : `${formatCount(failing)} ${failing === 1 ? 'is' : 'are'}`
  return `${plural(failures, 'failure')} at ${plural(destinations.length, 'destination')}. ${ending} still failing where the log ends.`
}
