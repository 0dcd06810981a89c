import pLimit from 'p-limit'
import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { DAY_MS } from '../../../../shared/basics/time.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import type { OutboundResult } from '../../../../shared/homeserver/outbound-result.ts'
import {
  candidateKindOf,
  isStuckCandidate,
  judgeCandidate,
  judgeOutbound,
  localProbeOutcome,
  MANY,
  mayBeOwnFault,
  stuckOf,
  type LocalProbeOutcome,
  type StuckEvidence,
} from '../../../../shared/watch/rules.ts'
import type { StuckDestination, OutboundHealth } from '../../../../shared/watch/status.ts'
import { DEFAULT_POLICY } from '../../../core/backoff/policy.ts'
import { nextSchedule } from '../../../core/backoff/schedule.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { examine } from '../../check/examine.ts'
import { networkFor } from '../../demo/realm.ts'
import { testOutboundTo } from '../../homeserver/outbound-test.ts'
import { pollSome, storedSome } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'

const AT_ONCE = 32
const MOST_A_ROUND = 100
/** A silent destination is tried again after this share of the time for which it has been failing. */
const WAIT_SHARE = 1 / 20
/** One that answers has been announced, and each new look uses up a little of the admin's rate limit. */
const INTERVALS_WHILE_STUCK = 6

interface CandidateResult {
  kind: StuckDestination['kind']
  answering: StuckEvidence
  /** The homeserver's last failure at it, as it then was. */
  lastFailureAt: number | null
  nextAt: number
}

/** Tries a homeserver's way out and its suspect destinations, from both viewpoints. It resets nothing. */
export class HomeserverObserver {
  readonly #admin: AdminSession
  readonly #intervalMs: number
  readonly #sightings = new Map<string, CandidateResult>()
  readonly #statedUntil = new Map<string, number>()
  readonly #reachedBefore = new Set<string>()
  #network: MatrixNetwork | null = null

  constructor(admin: AdminSession, intervalMs: number) {
    this.#admin = admin
    this.#intervalMs = intervalMs
  }

  async wayOut(destinations: readonly Destination[], watched: readonly string[]): Promise<OutboundHealth> {
    const reachedBefore = this.#reachedBefore
    const { first, second } = chooseOutboundTargets(this.#admin.serverName, destinations, {
      watched,
      reachedBefore: [...reachedBefore],
    })
    const reaches = await this.#ask(first)
    if (!reaches.some(({ status }) => status === 'ok')) reaches.push(...(await this.#ask(second)))
    const heard = await this.#hear(reaches.filter(mayBeOwnFault).map(({ server }) => server))
    const answering = new Set([...heard.keys()].filter((server) => heard.get(server) === 'answers'))
    const failing = new Set(destinations.filter(isFailing).map(({ server }) => server))

    const wayOut = judgeOutbound({ reaches, answering, reachedBefore, failing })
    if (wayOut.status === 'ok') reachedBefore.clear()
    for (const server of wayOut.reached) reachedBefore.add(server)
    return wayOut
  }

  /** The suspects that have not been tried as they are now. */
  untried(destinations: readonly Destination[]): Destination[] {
    const now = this.#admin.context.clock.now()
    return destinations.filter((one) => isStuckCandidate(one, now) && !this.#sightingOf(one))
  }

  /** Tries the suspects that are due, the latest to fail first. Returns whether the homeserver failed at one that answers. */
  async trySuspects(destinations: readonly Destination[], mayBeStalled: boolean): Promise<boolean> {
    const admin = this.#admin
    const now = admin.context.clock.now()
    for (const one of destinations) if (!this.#sightingOf(one)) this.#sightings.delete(one.server)
    const dueAt = (one: Destination) => this.#sightingOf(one)?.nextAt ?? 0
    const due = destinations
      .filter((one) => isStuckCandidate(one, now) && dueAt(one) <= now && (mayBeStalled || isFailing(one)))
      .sort((a, b) => dueAt(a) - dueAt(b) || (b.failingSince ?? now) - (a.failingSince ?? now))
      .slice(0, MOST_A_ROUND)

    const heard = await this.#hear(due.map(({ server }) => server))
    // Each dead name would hold one of the few threads on which Synapse looks names up.
    const worthAsking = due.filter((one) => {
      const said = heard.get(one.server)
      return said === 'silent' ? candidateKindOf(one) === 'stalled' : said !== 'refuses'
    })
    const asked = worthAsking.map(({ server }) => server)
    const reaches = await this.#ask(asked)
    // The request may have made the other call back, which clears the backoff.
    if (asked.length > 0) await pollSome(admin, asked)

    for (const one of due) {
      const kind = candidateKindOf(one) ?? 'held-back'
      const reach = reaches.find(({ server }) => server === one.server)
      const answering = judgeCandidate(kind, heard.get(one.server) ?? 'untried', reach)
      this.#sightings.set(one.server, {
        kind,
        answering,
        lastFailureAt: one.lastFailureAt,
        nextAt: now + this.#waitMs(one, answering, now),
      })
    }
    return reaches.some((reach) => mayBeOwnFault(reach) && heard.get(reach.server) === 'answers')
  }

  /** Those that answered, and are still as they were then. The one that is owed most comes first. */
  stuck(): StuckDestination[] {
    const now = this.#admin.context.clock.now()
    const answered = [...this.#sightings].filter(([, { answering }]) => answering).map(([server]) => server)
    return storedSome(this.#admin, answered)
      .flatMap((one) => {
        const sighting = this.#sightingOf(one)
        return sighting?.answering && isStuckCandidate(one, now)
          ? [stuckOf(one, sighting.kind, sighting.answering)]
          : []
      })
      .sort((a, b) => b.roomsOwed - a.roomsOwed)
  }

  /** Every suspect is then tried anew. */
  forget(): void {
    this.#sightings.clear()
  }

  close(): void {
    this.#network?.close()
  }

  #sightingOf(destination: Destination): CandidateResult | undefined {
    const sighting = this.#sightings.get(destination.server)
    const hasFailedSince = sighting?.answering && sighting.lastFailureAt !== destination.lastFailureAt
    return sighting?.kind === candidateKindOf(destination) && !hasFailedSince ? sighting : undefined
  }

  async #ask(servers: readonly string[]): Promise<OutboundResult[]> {
    return servers.length > 0 ? testOutboundTo(this.#admin, servers) : []
  }

  #waitMs({ failingSince }: Destination, answering: StuckEvidence, now: number): number {
    if (answering) return INTERVALS_WHILE_STUCK * this.#intervalMs
    return Math.max(this.#intervalMs, Math.min((now - (failingSince ?? now)) * WAIT_SHARE, DAY_MS))
  }

  /** A quick examination of each. It grows no schedule, and a server that has asked for a pause is left alone. */
  async #hear(servers: readonly string[]): Promise<Map<string, LocalProbeOutcome>> {
    if (servers.length === 0) return new Map()
    const { context, realm } = this.#admin
    const network = (this.#network = await networkFor(context, realm))
    const schedules = context.use(scheduleStore)

    const hearOne = async (server: string): Promise<LocalProbeOutcome> => {
      const now = context.clock.now()
      const pausedUntil = Math.max(this.#statedUntil.get(server) ?? 0, schedules.get(realm, server)?.statedUntil ?? 0)
      if (now < pausedUntil) return 'refuses'
      const { attempt, result } = await examine(network, server)
      const circumstances = { now, random: context.random, policy: DEFAULT_POLICY }
      const statedUntil = result && nextSchedule(null, result, circumstances).schedule?.statedUntil
      if (statedUntil) this.#statedUntil.set(server, statedUntil)
      return localProbeOutcome(attempt, result !== null)
    }
    const heard = pLimit(AT_ONCE).map(servers, async (server) => [server, await hearOne(server)] as const)
    return new Map(await heard.finally(() => network.close()))
  }
}

const ASKED = 5
const ASKED_AGAIN = 8
/** Of those that were delivered to last. */
const LATELY = 50

/** A connection that is kept open hides a dead resolver, so the choice is spread beyond the busiest. */
function spread(servers: readonly string[]): string[] {
  const step = Math.max(1, Math.floor(servers.length / ASKED))
  return servers.filter((_, index) => index % step === 0)
}

/** Those that the homeserver has delivered to, and has not seen fail since. Some may have died unnoticed. */
const delivered = (destinations: readonly Destination[]) =>
  destinations
    .filter((one) => one.position !== null && !isFailing(one))
    .sort((a, b) => (b.position ?? 0) - (a.position ?? 0))
    .map(({ server }) => server)

const latestToFail = (destinations: readonly Destination[]) =>
  destinations
    .filter(isFailing)
    .sort((a, b) => (b.failingSince ?? 0) - (a.failingSince ?? 0))
    .map(({ server }) => server)

/**
 * The few servers to ask a homeserver about: `first` its working destinations, and `second`, if it reaches none of those,
 * the ones that are likeliest to be alive.
 */
export function chooseOutboundTargets(
  own: string,
  destinations: readonly Destination[],
  { watched, reachedBefore }: { watched: readonly string[]; reachedBefore: readonly string[] },
): { first: string[]; second: string[] } {
  const others = (...lists: (readonly string[])[]) =>
    [...new Set(lists.flatMap((list) => list.slice(0, LATELY)))].filter(
      (name) => name.toLowerCase() !== own.toLowerCase() && parseServerName(name),
    )
  const failing = latestToFail(destinations)
  const neverFailed = destinations.filter((one) => !isFailing(one)).map(({ server }) => server)
  const first = others(spread(delivered(destinations).slice(0, LATELY)), watched, neverFailed, failing).slice(0, ASKED)
  const rest = others(reachedBefore.slice(0, MANY), watched.slice(0, MANY), failing)
  return { first, second: rest.filter((name) => !first.includes(name)).slice(0, ASKED_AGAIN) }
}
