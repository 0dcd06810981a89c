import { causeLabel } from '../causes.ts'
import type { SweepDestination } from '../sweep.ts'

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

/** A triage's results by cause: those that answer first, then the largest groups. */
export function groupByCause(destinations: readonly SweepDestination[]): TriageGroup[] {
  const groups = new Map<string, TriageGroup>()
  for (const destination of destinations) {
    const { outcome } = destination
    const cause = outcome === 'reachable' ? null : destination.cause
    const key = cause ?? outcome
    const group = groups.get(key) ?? {
      key,
      label: cause ? causeLabel(cause) : LABELS[outcome],
      outcome,
      destinations: [],
    }
    group.destinations.push(destination)
    groups.set(key, group)
  }
  const weight = (group: TriageGroup) => (group.key === 'reachable' ? Infinity : group.destinations.length)
  return [...groups.values()].sort((a, b) => weight(b) - weight(a))
}
