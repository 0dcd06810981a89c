import pLimit from 'p-limit'
import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { DAY_MS } from '../../../../shared/basics/time.ts'
import { hasUndeliveredRooms } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import type { OutboundResult } from '../../../../shared/homeserver/outbound-result.ts'
import {
  candidateKindOf,
  isStuckCandidate,
  judgeCandidate,
  judgeOutbound,
  localProbeOutcome,
  MASS_FAILURE_COUNT,
  mayBeOwnFault,
  stuckOf,
  type LocalProbeOutcome,
  type StuckEvidence,
} from '../../../../shared/watch/rules.ts'
import type { StuckDestination, OutboundHealth } from '../../../../shared/watch/status.ts'
import { UNSIGNED } from '../../../core/app/networks.ts'
import { DEFAULT_POLICY } from '../../../core/backoff/policy.ts'
import { nextSchedule } from '../../../core/backoff/schedule.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { examine } from '../../check/examine.ts'
import { networkFor } from '../../demo/realm.ts'
import { recordRequests, testOutboundTo } from '../../homeserver/outbound-test.ts'
import { pollSome, storedSome } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'

const MAX_IN_FLIGHT = 32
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

/** Probes a homeserver's destinations from the homeserver and from this computer. It resets nothing. */
export class HomeserverObserver {
  readonly #admin: AdminSession
  readonly #intervalMs: number
  readonly #candidates = new Map<string, CandidateResult>()
  readonly #statedUntil = new Map<string, number>()
  readonly #reachedBefore = new Set<string>()
  #network: MatrixNetwork | null = null

  constructor(admin: AdminSession, intervalMs: number) {
    this.#admin = admin
    this.#intervalMs = intervalMs
  }

  async testOutbound(destinations: readonly Destination[], watched: readonly string[]): Promise<OutboundHealth> {
    const reachedBefore = this.#reachedBefore
    const { first, second } = chooseOutboundTargets(this.#admin.serverName, destinations, {
      watched,
      reachedBefore: [...reachedBefore],
    })
    const results = await this.#probeFromHomeserver(first)
    if (!results.some(({ status }) => status === 'ok')) results.push(...(await this.#probeFromHomeserver(second)))
    const local = await this.#probeLocally(results.filter(mayBeOwnFault).map(({ server }) => server))
    const reachableLocally = new Set([...local.keys()].filter((server) => local.get(server) === 'reachable'))
    const backingOff = new Set(destinations.filter(isFailing).map(({ server }) => server))

    const outbound = judgeOutbound({ results, reachableLocally, reachedBefore, backingOff })
    if (outbound.status === 'ok') reachedBefore.clear()
    for (const server of outbound.reached) reachedBefore.add(server)
    return outbound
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

    const local = await this.#probeLocally(due.map(({ server }) => server))
    // Each dead name would occupy one of Synapse's few DNS threads.
    const targets = due
      .filter((one) => {
        const outcome = local.get(one.server)
        return outcome === 'unreachable' ? candidateKindOf(one) === 'stalled' : outcome !== 'rejects-messages'
      })
      .map(({ server }) => server)
    const results = await this.#probeFromHomeserver(targets)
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
  stuck(): StuckDestination[] {
    const now = this.#admin.context.clock.now()
    const servers = [...this.#candidates].filter(([, { evidence }]) => evidence).map(([server]) => server)
    return storedSome(this.#admin, servers)
      .flatMap((one) => {
        const result = this.#currentResult(one)
        return result?.evidence && isStuckCandidate(one, now) ? [stuckOf(one, result.kind, result.evidence)] : []
      })
      .sort((a, b) => b.undeliveredRooms - a.undeliveredRooms)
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

  close(): void {
    this.#network?.close()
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

  async #probeFromHomeserver(servers: readonly string[]): Promise<OutboundResult[]> {
    return servers.length > 0 ? testOutboundTo(this.#admin, servers) : []
  }

  /**
   * A quick check of each. It starts no backoff, and skips a server that has asked for a pause. It is unsigned, since a
   * signed one fails when the homeserver does, and so could not be compared with it.
   */
  async #probeLocally(servers: readonly string[]): Promise<Map<string, LocalProbeOutcome>> {
    if (servers.length === 0) return new Map()
    const { context, realm } = this.#admin
    const network = (this.#network = await networkFor(context, realm, UNSIGNED))
    const schedules = context.use(scheduleStore)

    const probe = async (server: string): Promise<LocalProbeOutcome> => {
      const now = context.clock.now()
      const pausedUntil = Math.max(this.#statedUntil.get(server) ?? 0, schedules.get(realm, server)?.statedUntil ?? 0)
      if (now < pausedUntil) return 'rejects-messages'
      const { attempt, result } = await examine(network, server)
      const inputs = { now, random: context.random, policy: DEFAULT_POLICY }
      const statedUntil = result && nextSchedule(null, result, inputs).schedule?.statedUntil
      if (statedUntil) this.#statedUntil.set(server, statedUntil)
      return localProbeOutcome(attempt, result !== null)
    }
    const outcomes = pLimit(MAX_IN_FLIGHT).map(servers, async (server) => [server, await probe(server)] as const)
    return new Map(await outcomes.finally(() => network.close()))
  }
}

const FIRST_TARGETS = 5
const SECOND_TARGETS = 8
/** How far down each list of servers the targets are taken from. */
const POOL_SIZE = 50

/**
 * The few servers for an outbound test: `first` the homeserver's working destinations, and `second`, if it reaches none
 * of those, the servers that are most likely to be up.
 */
export function chooseOutboundTargets(
  own: string,
  destinations: readonly Destination[],
  { watched, reachedBefore }: { watched: readonly string[]; reachedBefore: readonly string[] },
): { first: string[]; second: string[] } {
  const others = (...lists: (readonly string[])[]) =>
    [...new Set(lists.flatMap((list) => list.slice(0, POOL_SIZE)))].filter(
      (name) => name.toLowerCase() !== own.toLowerCase() && parseServerName(name),
    )
  const working = spread(latestDeliveredTo(destinations).slice(0, POOL_SIZE))
  const notFailing = destinations.filter((one) => !isFailing(one)).map(({ server }) => server)
  const failing = latestToFail(destinations)
  const first = others(working, watched, notFailing, failing).slice(0, FIRST_TARGETS)
  const rest = others(reachedBefore.slice(0, MASS_FAILURE_COUNT), watched.slice(0, MASS_FAILURE_COUNT), failing)
  return { first, second: rest.filter((name) => !first.includes(name)).slice(0, SECOND_TARGETS) }
}

/** An open connection hides a broken DNS resolver, so the targets are not only the busiest destinations. */
function spread(servers: readonly string[]): string[] {
  const step = Math.max(1, Math.floor(servers.length / FIRST_TARGETS))
  return servers.filter((_, index) => index % step === 0)
}

/** Some of these may have gone down without the homeserver noticing. */
const latestDeliveredTo = (destinations: readonly Destination[]) =>
  destinations
    .filter((one) => one.position !== null && !isFailing(one))
    .sort((a, b) => (b.position ?? 0) - (a.position ?? 0))
    .map(({ server }) => server)

const latestToFail = (destinations: readonly Destination[]) =>
  destinations
    .filter(isFailing)
    .sort((a, b) => (b.failingSince ?? 0) - (a.failingSince ?? 0))
    .map(({ server }) => server)
