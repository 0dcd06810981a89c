import { DAY_MS } from '../../../../shared/basics/time.ts'
import { hasUndeliveredRooms } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import {
  candidateKindOf,
  isStuckCandidate,
  judgeCandidate,
  mayBeOwnFault,
  stuckOf,
  type StuckEvidence,
} from '../../../../shared/watch/rules.ts'
import type { StuckDestination } from '../../../../shared/watch/status.ts'
import { recordRequests } from '../../homeserver/outbound-test.ts'
import { pollSome, storedSome } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import type { OutboundObserver } from './observe.ts'

const MAX_CANDIDATES_PER_ROUND = 100
/** An unreachable destination is probed again after this share of the time for which it has been failing. */
const RETRY_SHARE = 1 / 20
/** A stuck destination has had its alert, and each new probe uses a little of the admin's rate limit. */
const INTERVALS_WHILE_STUCK = 6

interface CandidateResult {
  kind: StuckDestination['kind']
  /** Null where it is not stuck. */
  evidence: StuckEvidence | null
  /** The homeserver's last failure to reach it, at the time of the probe. */
  lastFailureAt: number | null
  nextProbeAt: number
}

/** Finds the destinations that are reachable, but in backoff or stalled. It resets nothing. */
export class BacklogObserver {
  readonly #admin: AdminSession
  readonly #outbound: OutboundObserver
  readonly #intervalMs: number
  readonly #candidates = new Map<string, CandidateResult>()

  constructor(admin: AdminSession, outbound: OutboundObserver, intervalMs: number) {
    this.#outbound = outbound
    this.#admin = admin
    this.#intervalMs = intervalMs
  }

  /** Probes the candidates that are due, the latest to fail first. Returns whether only this computer reached one. */
  async probeCandidates(destinations: readonly Destination[], mayBeStalled: boolean): Promise<boolean> {
    const now = this.#admin.context.clock.now()
    for (const one of destinations) if (!this.#currentResult(one)) this.#candidates.delete(one.server)
    const dueAt = (one: Destination) => this.#currentResult(one)?.nextProbeAt ?? 0
    const due = destinations
      .filter((one) => isStuckCandidate(one, now) && dueAt(one) <= now && (mayBeStalled || isFailing(one)))
      .sort(
        (a, b) =>
          dueAt(a) - dueAt(b) ||
          Number(hasUndeliveredRooms(b)) - Number(hasUndeliveredRooms(a)) ||
          (b.failingSince ?? now) - (a.failingSince ?? now),
      )
      .slice(0, MAX_CANDIDATES_PER_ROUND)

    const local = await this.#outbound.probeLocally(due.map(({ server }) => server))
    // Each dead name would occupy one of Synapse's few DNS threads.
    const targets = due
      .filter((one) => {
        const outcome = local.get(one.server)
        return outcome === 'unreachable' ? candidateKindOf(one) === 'stalled' : outcome !== 'rejects-messages'
      })
      .map(({ server }) => server)
    const results = await this.#outbound.probeFromHomeserver(targets)
    // The destination may have sent a request in return, which clears the homeserver's backoff.
    if (targets.length > 0) await pollSome(this.#admin, targets)

    for (const one of due) {
      const kind = candidateKindOf(one) ?? 'held-back'
      const outbound = results.find(({ server }) => server === one.server)
      const evidence = judgeCandidate(kind, local.get(one.server) ?? 'untested', outbound)
      const nextProbeAt = now + this.#waitMs(one, evidence !== null, now)
      this.#candidates.set(one.server, { kind, evidence, lastFailureAt: one.lastFailureAt, nextProbeAt })
    }
    const failures = results.filter(({ status, server }) => status === 'broken' && local.get(server) === 'reachable')
    recordRequests(this.#admin, failures)
    return failures.some(mayBeOwnFault)
  }

  /** The destinations that were found stuck and have not changed since, with the most undelivered rooms first. */
  stuck(hasPositions: boolean): StuckDestination[] {
    const now = this.#admin.context.clock.now()
    const servers = [...this.#candidates].filter(([, { evidence }]) => evidence).map(([server]) => server)
    return storedSome(this.#admin, servers)
      .flatMap((one) => {
        const result = this.#currentResult(one)
        return result?.evidence && isStuckCandidate(one, now) ? [stuckOf(one, result.kind, result.evidence)] : []
      })
      .sort((a, b) => (b.undeliveredRooms ?? 0) - (a.undeliveredRooms ?? 0))
      .map((one) => (hasPositions ? one : { ...one, undeliveredRooms: null }))
  }

  /** The candidates that have not been probed in their current state. */
  unprobed(destinations: readonly Destination[]): Destination[] {
    const now = this.#admin.context.clock.now()
    return destinations.filter((one) => isStuckCandidate(one, now) && !this.#currentResult(one))
  }

  /** Makes every candidate due again. */
  clearCandidates(): void {
    this.#candidates.clear()
  }

  /** A result expires when the destination changes its kind, or the homeserver fails to reach a stuck one again. */
  #currentResult(destination: Destination): CandidateResult | undefined {
    const result = this.#candidates.get(destination.server)
    const hasFailedSince = result?.evidence && result.lastFailureAt !== destination.lastFailureAt
    return result?.kind === candidateKindOf(destination) && !hasFailedSince ? result : undefined
  }

  #waitMs({ failingSince }: Destination, isStuck: boolean, now: number): number {
    if (isStuck) return INTERVALS_WHILE_STUCK * this.#intervalMs
    return Math.max(this.#intervalMs, Math.min((now - (failingSince ?? now)) * RETRY_SHARE, DAY_MS))
  }
}
