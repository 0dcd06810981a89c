import { groupsOf } from '../basics/groups.ts'
import { formatCount, plural } from '../basics/text.ts'
import { HOUR_MS } from '../basics/time.ts'
import { titleOfCode } from '../findings/codes.ts'
import type { Sweep, SweepDestination } from '../sweep/sweep.ts'
import { isFailing, type Destination } from './destination.ts'
import { isOutboundBlocked, type OutboundResult } from './outbound-result.ts'
import type { Reset } from './resets.ts'

/** How long a triage's results count as current. */
export const TRIAGE_VALID_MS = HOUR_MS

export interface TriageGroup {
  /** `reachable`, a finding code, or the outcome of those that were not tried. */
  key: string
  label: string
  outcome: SweepDestination['outcome']
  destinations: SweepDestination[]
}

const LABELS: Record<SweepDestination['outcome'], string> = {
  reachable: 'Answering now',
  throttled: 'Asked for a pause',
  unreachable: 'Unreachable',
  deferred: 'Asked for a pause earlier',
  'not-tried': 'Not tried',
}

/** One that was not tried has not failed to answer. */
export function triageHeadline({ counts, total, status }: Pick<Sweep, 'counts' | 'total' | 'status'>): string {
  const untried = status === 'running' ? 0 : counts['not-tried']
  const failing = plural(total, 'failing destination')
  if (untried === total) return `The ${failing} could not be tried`
  const rest = untried > 0 ? `, and ${formatCount(untried)} could not be tried` : ''
  return `${formatCount(counts.reachable)} of ${failing} answered${rest}`
}

const NOT_REACHED = 'outbound.not-reached'

/** A triage's results, where the homeserver's outbound test overrides what this computer saw. */
export function withOutboundResults(
  tried: readonly SweepDestination[],
  results: readonly OutboundResult[],
): SweepDestination[] {
  const byServer = new Map(results.map((result) => [result.server, result]))
  return tried.map((destination) => {
    const result = byServer.get(destination.server)
    if (!result) return destination
    const combined = { ...destination, detail: result.detail }
    return isOutboundBlocked(result) ? { ...combined, outcome: 'unreachable', cause: NOT_REACHED } : combined
  })
}

const causeOf = ({ outcome, cause }: SweepDestination) => (outcome === 'reachable' ? null : cause)

/** What a triage found at one destination, in a few words. */
export function triageLabel(tried: SweepDestination): string {
  const cause = causeOf(tried)
  return cause ? titleOfCode(cause) : LABELS[tried.outcome]
}

/** A triage's results by cause: those that answer first, then the largest groups. */
export function groupByCause(destinations: readonly SweepDestination[]): TriageGroup[] {
  const groups = groupsOf(destinations, (each) => causeOf(each) ?? each.outcome).map(([key, members]) => {
    const [first] = members
    return { key, label: triageLabel(first), outcome: first.outcome, destinations: members }
  })
  const rank = ({ key }: TriageGroup) => [NOT_REACHED, 'reachable'].indexOf(key)
  return groups.sort((a, b) => rank(b) - rank(a))
}

/** Whether a triage's result is about the failure that a destination has now, and not an earlier one. */
export function isAboutCurrentFailure(tried: SweepDestination, destination: Destination): boolean {
  if (tried.outcome === 'not-tried' || tried.finishedAt === null) return false
  return isFailing(destination) && (destination.failingSince ?? 0) <= tried.finishedAt
}

/** Those that answered and still have their backoff. One that was reset since and failed again would only do so once more. */
export function worthResetting(
  tried: readonly SweepDestination[],
  destinations: readonly Destination[],
  resetsSince: readonly Reset[],
): string[] {
  const failing = new Set(destinations.filter(isFailing).map(({ server }) => server))
  for (const { server } of resetsSince) failing.delete(server)
  return tried
    .filter(({ server, outcome }) => outcome === 'reachable' && failing.has(server))
    .map(({ server }) => server)
}
