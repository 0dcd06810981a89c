import type { StoredCode } from '../../findings/codes.ts'
import type { Outcome } from '../../history/attempt.ts'
import type { SweepDestination, SweepReport } from '../sweep.ts'

export const CHANGE_LABELS = {
  'came-back': 'Came back',
  died: 'Died',
  'cause-changed': 'Cause changed',
  added: 'Only in the second',
  removed: 'Only in the first',
} as const

export type ChangeKind = keyof typeof CHANGE_LABELS

export interface Result {
  outcome: Outcome
  cause: StoredCode | null
}

export interface Change {
  server: string
  change: ChangeKind
  before: Result | null
  after: Result | null
}

export interface Comparison {
  /** In the order of `CHANGE_LABELS`, then of the queue. */
  changes: Change[]
  counts: Record<ChangeKind, number>
  /** Servers in both sweeps that at least one of them did not try. Nothing is claimed about these. */
  untried: number
}

const wasTried = ({ outcome }: Result) => outcome !== 'deferred' && outcome !== 'not-tried'
const resultOf = (found?: SweepDestination) => (found ? { outcome: found.outcome, cause: found.cause } : null)

/** A throttled server answered, so it counts as alive. */
function changeOf(before: Result, after: Result): ChangeKind | null {
  const [wasDead, isDead] = [before.outcome === 'unreachable', after.outcome === 'unreachable']
  if (wasDead !== isDead) return isDead ? 'died' : 'came-back'
  return before.cause === after.cause ? null : 'cause-changed'
}

/** Who came back, who died and whose cause changed from one sweep to another. */
export function compareSweeps(first: SweepReport, second: SweepReport): Comparison {
  const found: Record<ChangeKind, Change[]> = { 'came-back': [], died: [], 'cause-changed': [], added: [], removed: [] }
  const note = (server: string, change: ChangeKind | null, before?: SweepDestination, after?: SweepDestination) => {
    if (change) found[change].push({ server, change, before: resultOf(before), after: resultOf(after) })
  }

  const unmatched = new Map(first.destinations.map((destination) => [destination.server, destination]))
  let untried = 0
  for (const after of second.destinations) {
    const before = unmatched.get(after.server)
    unmatched.delete(after.server)
    if (before && !(wasTried(before) && wasTried(after))) untried++
    else note(after.server, before ? changeOf(before, after) : 'added', before, after)
  }
  for (const before of unmatched.values()) note(before.server, 'removed', before)

  const counts = Object.fromEntries(Object.entries(found).map(([kind, { length }]) => [kind, length]))
  return { changes: Object.values(found).flat(), counts: counts as Comparison['counts'], untried }
}
