import pLimit from 'p-limit'
import { DAY_MS } from '../../../../shared/basics/time.ts'
import type { Reach } from '../../../../shared/homeserver/reach.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import type { Destination } from '../../../../shared/homeserver/types.ts'
import type { Stuck, WayOut } from '../../../../shared/watch/homeserver.ts'
import { nextSchedule } from '../../../core/backoff/engine.ts'
import { DEFAULT_POLICY } from '../../../core/backoff/policy.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { examine } from '../../check/examine.ts'
import { networkFor } from '../../demo/realm.ts'
import type { Link } from '../../homeserver/link.ts'
import { pollSome, storedSome } from '../../homeserver/polls.ts'
import { askAbout } from '../../homeserver/reach.ts'
import { heardIn, isSuspect, judgeSuspect, stuckOf, suspicionOf, type Answering, type Heard } from './stuck.ts'
import { judgeWayOut, mayBeOwnFault, whomToAsk } from './way-out.ts'

const AT_ONCE = 32
const MOST_A_ROUND = 100
/** A silent destination is tried again after this share of the time for which it has been failing. */
const WAIT_SHARE = 1 / 20
/** One that answers has been announced, and each new look uses up a little of the admin's rate limit. */
const INTERVALS_WHILE_STUCK = 6

interface Sighting {
  kind: Stuck['kind']
  answering: Answering
  /** The homeserver's last failure at it, as it then was. */
  lastFailureAt: number | null
  nextAt: number
}

/** Tries a homeserver's way out and its suspect destinations, from both viewpoints. It resets nothing. */
export class Looks {
  readonly #link: Link
  readonly #intervalMs: number
  readonly #sightings = new Map<string, Sighting>()
  readonly #statedUntil = new Map<string, number>()
  readonly #reachedBefore = new Set<string>()
  #network: MatrixNetwork | null = null

  constructor(link: Link, intervalMs: number) {
    this.#link = link
    this.#intervalMs = intervalMs
  }

  async wayOut(destinations: readonly Destination[], watched: readonly string[]): Promise<WayOut> {
    const reachedBefore = this.#reachedBefore
    const { first, second } = whomToAsk(this.#link.serverName, destinations, {
      watched,
      reachedBefore: [...reachedBefore],
    })
    const reaches = await this.#ask(first)
    if (!reaches.some(({ status }) => status === 'ok')) reaches.push(...(await this.#ask(second)))
    const heard = await this.#hear(reaches.filter(mayBeOwnFault).map(({ server }) => server))
    const answering = new Set([...heard.keys()].filter((server) => heard.get(server) === 'answers'))
    const failing = new Set(destinations.filter(isFailing).map(({ server }) => server))

    const wayOut = judgeWayOut({ reaches, answering, reachedBefore, failing })
    if (wayOut.status === 'ok') reachedBefore.clear()
    for (const server of wayOut.reached) reachedBefore.add(server)
    return wayOut
  }

  /** The suspects that have not been tried as they are now. */
  untried(destinations: readonly Destination[]): Destination[] {
    const now = this.#link.context.clock.now()
    return destinations.filter((one) => isSuspect(one, now) && !this.#sightingOf(one))
  }

  /** Tries the suspects that are due, the latest to fail first. Returns whether the homeserver failed at one that answers. */
  async trySuspects(destinations: readonly Destination[], mayBeStalled: boolean): Promise<boolean> {
    const link = this.#link
    const now = link.context.clock.now()
    for (const one of destinations) if (!this.#sightingOf(one)) this.#sightings.delete(one.server)
    const dueAt = (one: Destination) => this.#sightingOf(one)?.nextAt ?? 0
    const due = destinations
      .filter((one) => isSuspect(one, now) && dueAt(one) <= now && (mayBeStalled || isFailing(one)))
      .sort((a, b) => dueAt(a) - dueAt(b) || (b.failingSince ?? now) - (a.failingSince ?? now))
      .slice(0, MOST_A_ROUND)

    const heard = await this.#hear(due.map(({ server }) => server))
    // Each dead name would hold one of the few threads on which Synapse looks names up.
    const worthAsking = due.filter((one) => {
      const said = heard.get(one.server)
      return said === 'silent' ? suspicionOf(one) === 'stalled' : said !== 'refuses'
    })
    const asked = worthAsking.map(({ server }) => server)
    const reaches = await this.#ask(asked)
    // The request may have made the other call back, which clears the backoff.
    if (asked.length > 0) await pollSome(link, asked)

    for (const one of due) {
      const kind = suspicionOf(one) ?? 'held-back'
      const reach = reaches.find(({ server }) => server === one.server)
      const answering = judgeSuspect(kind, heard.get(one.server) ?? 'untried', reach)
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
  stuck(): Stuck[] {
    const now = this.#link.context.clock.now()
    const answered = [...this.#sightings].filter(([, { answering }]) => answering).map(([server]) => server)
    return storedSome(this.#link, answered)
      .flatMap((one) => {
        const sighting = this.#sightingOf(one)
        return sighting?.answering && isSuspect(one, now) ? [stuckOf(one, sighting.kind, sighting.answering)] : []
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

  #sightingOf(destination: Destination): Sighting | undefined {
    const sighting = this.#sightings.get(destination.server)
    const hasFailedSince = sighting?.answering && sighting.lastFailureAt !== destination.lastFailureAt
    return sighting?.kind === suspicionOf(destination) && !hasFailedSince ? sighting : undefined
  }

  async #ask(servers: readonly string[]): Promise<Reach[]> {
    return servers.length > 0 ? askAbout(this.#link, servers) : []
  }

  #waitMs({ failingSince }: Destination, answering: Answering, now: number): number {
    if (answering) return INTERVALS_WHILE_STUCK * this.#intervalMs
    return Math.max(this.#intervalMs, Math.min((now - (failingSince ?? now)) * WAIT_SHARE, DAY_MS))
  }

  /** A quick examination of each. It grows no schedule, and a server that has asked for a pause is left alone. */
  async #hear(servers: readonly string[]): Promise<Map<string, Heard>> {
    if (servers.length === 0) return new Map()
    const { context, realm } = this.#link
    const network = (this.#network = await networkFor(context, realm))
    const schedules = context.use(scheduleStore)

    const hearOne = async (server: string): Promise<Heard> => {
      const now = context.clock.now()
      const pausedUntil = Math.max(this.#statedUntil.get(server) ?? 0, schedules.get(realm, server)?.statedUntil ?? 0)
      if (now < pausedUntil) return 'refuses'
      const { attempt, result } = await examine(network, server)
      const circumstances = { now, random: context.random, policy: DEFAULT_POLICY }
      const statedUntil = result && nextSchedule(null, result, circumstances).schedule?.statedUntil
      if (statedUntil) this.#statedUntil.set(server, statedUntil)
      return heardIn(attempt, result !== null)
    }
    const heard = pLimit(AT_ONCE).map(servers, async (server) => [server, await hearOne(server)] as const)
    return new Map(await heard.finally(() => network.close()))
  }
}
