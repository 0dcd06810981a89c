import pLimit from 'p-limit'
import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import type { OutboundResult } from '../../../../shared/homeserver/outbound-result.ts'
import {
  judgeOutbound,
  localProbeOutcome,
  MASS_FAILURE_COUNT,
  mayBeOwnFault,
  type LocalProbeOutcome,
} from '../../../../shared/watch/rules.ts'
import type { OutboundHealth } from '../../../../shared/watch/status.ts'
import { UNSIGNED } from '../../../core/app/networks.ts'
import { DEFAULT_POLICY } from '../../../core/backoff/policy.ts'
import { nextSchedule } from '../../../core/backoff/schedule.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { examine } from '../../check/examine.ts'
import { networkFor } from '../../demo/realm.ts'
import { testOutboundTo } from '../../homeserver/outbound-test.ts'
import type { SignedIn } from '../../homeserver/session.ts'

const MAX_IN_FLIGHT = 32

/** The session of any user, admin or not. */
export type NamedSession = SignedIn & { serverName: string }

/** Probes other servers from a homeserver and from this computer, to tell whether the homeserver is cut off. */
export class OutboundObserver {
  /** Null until the first test. A failure appears only once the next test has confirmed it. */
  health: OutboundHealth | null = null
  hasUnconfirmedFailure = false
  readonly #session: NamedSession
  readonly #intervalMs: number
  readonly #statedUntil = new Map<string, number>()
  readonly #reachedBefore = new Set<string>()
  /** The servers that failed for this computer too, and that the homeserver has not reached since. */
  readonly #wasDown = new Set<string>()
  #testedAt = -Infinity
  #network: MatrixNetwork | null = null

  constructor(session: NamedSession, intervalMs: number) {
    this.#session = session
    this.#intervalMs = intervalMs
  }

  get isDue(): boolean {
    return this.hasUnconfirmedFailure || hasPassed(this.#intervalMs, this.#testedAt, this.#session.context.clock.now())
  }

  makeDue(): void {
    this.#testedAt = -Infinity
  }

  /** `watched` are further servers to try, the most likely to be up first. Returns the result, confirmed or not. */
  async test(destinations: readonly Destination[], watched: readonly string[]): Promise<OutboundHealth> {
    const reachedBefore = this.#reachedBefore
    const { first, second } = chooseOutboundTargets(this.#session.serverName, destinations, {
      watched,
      reachedBefore: [...reachedBefore],
    })
    const results = await this.probeFromHomeserver(first)
    if (!results.some(({ status }) => status === 'ok')) results.push(...(await this.probeFromHomeserver(second)))
    const local = await this.probeLocally(results.filter(mayBeOwnFault).map(({ server }) => server))
    const reachableLocally = new Set([...local.keys()].filter((server) => local.get(server) === 'reachable'))
    const backingOff = new Set(destinations.filter(isFailing).map(({ server }) => server))
    // Tuwunel fails the test while it backs off, and only its admin API would show that.
    const mayBeBackoff = ({ server, reason }: OutboundResult) =>
      reason === 'unexplained' && destinations.length === 0 && reachableLocally.has(server) && this.#wasDown.has(server)
    const decisive = results.filter((result) => !mayBeBackoff(result))

    const outbound = judgeOutbound({ results: decisive, reachableLocally, reachedBefore, backingOff })
    for (const [server, outcome] of local)
      if (outcome === 'unreachable' || outcome === 'rejects-messages') this.#wasDown.add(server)
    for (const server of outbound.reached) this.#wasDown.delete(server)
    if (outbound.status === 'ok') reachedBefore.clear()
    for (const server of outbound.reached) reachedBefore.add(server)
    this.#testedAt = this.#session.context.clock.now()
    this.hasUnconfirmedFailure =
      outbound.status === 'broken' && this.health?.status !== 'broken' && !this.hasUnconfirmedFailure
    if (!this.hasUnconfirmedFailure) this.health = outbound
    return outbound
  }

  close(): void {
    this.#network?.close()
  }

  async probeFromHomeserver(servers: readonly string[]): Promise<OutboundResult[]> {
    return servers.length > 0 ? testOutboundTo(this.#session, servers) : []
  }

  /**
   * A quick check of each. It starts no backoff, and skips a server that has asked for a pause. It is unsigned, since a
   * signed one fails when the homeserver does, and so could not be compared with it.
   */
  async probeLocally(servers: readonly string[]): Promise<Map<string, LocalProbeOutcome>> {
    if (servers.length === 0) return new Map()
    const { context, realm } = this.#session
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

/** A time in the future means that the clock was set back. */
export const hasPassed = (ms: number, since: number, now: number) => now - since >= ms || now < since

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
  const few = (servers: readonly string[]) => servers.slice(0, MASS_FAILURE_COUNT)
  const rest = others(few(reachedBefore), few(watched), failing, watched)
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
