import type { SweepDestination, SweepTarget } from '../../../shared/sweep/sweep.ts'

/** What this sweep would tell a joining server. A server that it did not try keeps the hint that it came with. */
export function hintsOf(destinations: readonly SweepDestination[]): SweepTarget[] {
  return destinations
    .toSorted((a, b) => a.listed - b.listed)
    .map(({ server, outcome, hintMs, retry }) => {
      if (retry?.failures) return { server, hintMs: retry.intervalMs }
      return { server, hintMs: outcome === 'not-tried' ? hintMs : 0 }
    })
}
