import { formatCount } from '../basics/text.ts'
import { HOUR_MS } from '../basics/time.ts'
import { isFailing } from './state.ts'
import type { Backoff } from './types.ts'

/** A destination shows a failure only once it is tried, so one outage spreads over some time. */
const AT_ONCE_MS = HOUR_MS
const NEARLY_ALL = 0.8
const FEWEST = 5

export interface MassFailure {
  at: number
  failed: number
  /** How many worked until then. Those that were already dead say nothing either way. */
  of: number
}

/** The hour in which nearly every working destination began to fail, if there is one. */
export function findMassFailure(destinations: readonly Backoff[]): MassFailure | null {
  const failing = destinations.filter(isFailing)
  const healthy = destinations.length - failing.length
  const starts = Float64Array.from(failing.flatMap(({ failingSince }) => failingSince ?? [])).sort()
  let largest: MassFailure | null = null
  let end = 0
  for (const [index, at] of starts.entries()) {
    while ((starts[end] ?? Infinity) <= at + AT_ONCE_MS) end++
    const burst = { at, failed: end - index, of: healthy + starts.length - index }
    if (burst.failed >= Math.max(FEWEST, NEARLY_ALL * burst.of) && burst.failed > (largest?.failed ?? 0))
      largest = burst
  }
  return largest
}

export function describeMassFailure({ failed, of }: MassFailure): string {
  return (
    `${formatCount(failed)} of the ${formatCount(of)} destinations that worked began failing within one hour. ` +
    "The fault is probably this homeserver's own DNS or network, not theirs. " +
    'Mend that first, then triage to reset those that answer.'
  )
}
