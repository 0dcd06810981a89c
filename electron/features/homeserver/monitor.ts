import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { catchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import type { ConnectionStatus, Destination } from '../../../shared/homeserver/types.ts'
import { nextSchedule } from '../../core/backoff/engine.ts'
import { synapsePolicy, type Policy } from '../../core/backoff/policy.ts'
import { needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { dueForCount } from './count-queue.ts'
import { Counter } from './counter.ts'
import type { Link } from './link.ts'
import { activeServers, isOnTheMove, storedAll, storedSome } from './polls.ts'
import { conclude, readAll, readSome } from './readings.ts'

const POLL_MS = { own: 30 * SECOND_MS, demo: 5 * SECOND_MS }
/** While a reset is followed or a destination catches up. */
const ACTIVE_POLL_MS = SECOND_MS
/** While all of those wait for the sender, which wakes one this often. */
const QUEUED_POLL_MS = 5 * SECOND_MS
/** However slow the homeserver, polling takes at most a fifth of its time. */
const REST_FACTOR = 4
const RETRY = { minMs: 15 * SECOND_MS, multiplier: 2, maxMs: 10 * MINUTE_MS }

/** Polls one homeserver until it is stopped, or its token stops working. */
export class Monitor {
  readonly link: Link
  readonly #pollMs: number
  readonly #retryPolicy: Policy
  readonly #counter: Counter
  #counting: Promise<void> | null = null
  #status: ConnectionStatus = { kind: 'connected' }
  #pausedUntil = 0
  #failures: Schedule | null = null
  #nextFullPollAt = 0
  #active: string[] = []
  #cancelTimer: (() => void) | null = null
  #isStopped = false

  /** `longestMs` makes it poll more often than it would. */
  constructor(link: Link, longestMs = Infinity) {
    this.link = link
    this.#pollMs = Math.min(POLL_MS[link.realm], longestMs)
    this.#retryPolicy = synapsePolicy({ ...RETRY, minMs: Math.min(RETRY.minMs, longestMs) })
    this.#counter = new Counter(link, (counted) => this.#followCounted(counted))
    link.wire.onPause = (resumesAt) => {
      this.#pausedUntil = resumesAt
      this.#announce()
    }
    void this.#poll(() => this.#pollAll('due'))
  }

  get status(): ConnectionStatus {
    const isPaused = this.#pausedUntil > this.link.context.clock.now()
    return isPaused ? { kind: 'paused', resumesAt: this.#pausedUntil } : this.#status
  }

  /** Polls now, and starts counting rooms again however recently that was done. A failure shows in `status`. */
  refresh(): Promise<void> {
    this.#counter.forgetRefusals()
    return this.#poll(() => this.#pollAll('all'))
  }

  /** Resolves once the rooms that are being counted have been. A failure shows in `status`. */
  async counted(): Promise<void> {
    await Promise.allSettled([this.#counting])
  }

  /** Starts following what was just reset. */
  follow(): void {
    this.#active = activeServers(this.link, storedSome(this.link, this.#active))
    this.#pollAfter(0)
  }

  /** Begins no more polls, and leaves the wire open for a logout. */
  halt(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
  }

  /** Resolves once no poll is left that could write. */
  async stop(): Promise<void> {
    this.halt()
    this.link.wire.close()
    await this.counted()
    await this.link.inTurn(() => Promise.resolve())
  }

  async #pollAll(rooms: 'due' | 'all'): Promise<Destination[]> {
    await readAll(this.link)
    this.#nextFullPollAt = this.link.context.clock.now() + this.#pollMs
    return this.#takeUp(storedAll(this.link), rooms)
  }

  async #pollActive(): Promise<Destination[]> {
    const servers = this.#active
    await readSome(this.link, servers)
    return this.#takeUp(storedSome(this.link, servers), 'due')
  }

  /** Leaves to the counter those whose rooms are due, and does not wait for it. */
  #takeUp(destinations: Destination[], rooms: 'due' | 'all'): Destination[] {
    if (this.#isStopped) return destinations
    const due = dueForCount(destinations, this.link.context.clock.now(), rooms === 'all')
    // Totals from before the first count would say that nothing is owed.
    if (due.length === 0 || this.#counting) conclude(this.link)
    const counting = this.#counter.count(due)
    if (counting !== this.#counting) counting.catch((error: unknown) => this.#failCounting(error))
    this.#counting = counting
    return destinations
  }

  #failCounting(error: unknown): void {
    if (!this.#isStopped) this.#fail(error)
    this.#announce()
  }

  #followCounted(counted: readonly Destination[]): void {
    const wasIdle = this.#active.length === 0
    this.#active = [...new Set([...this.#active, ...counted.filter(isOnTheMove).map(({ server }) => server)])]
    if (wasIdle && this.#active.length > 0 && this.#status.kind === 'connected') this.#pollAfter(ACTIVE_POLL_MS)
  }

  #nextPollInMs(): number {
    if (this.#active.length === 0) return this.#nextFullPollAt - this.link.context.clock.now()
    const isQueued = (destination: Destination) => catchUpStatus(destination) === 'queued'
    return storedSome(this.link, this.#active).every(isQueued) ? QUEUED_POLL_MS : ACTIVE_POLL_MS
  }

  async #poll(read: () => Promise<Destination[]>): Promise<void> {
    const { clock } = this.link.context
    const startedAt = clock.now()
    try {
      this.#active = activeServers(this.link, await read())
      this.#failures = null
      this.#status = { kind: 'connected' }
      const restMs = REST_FACTOR * (clock.now() - Math.max(startedAt, this.#pausedUntil))
      this.#pollAfter(Math.max(this.#nextPollInMs(), Math.min(restMs, RETRY.maxMs)))
    } catch (error) {
      if (!this.#isStopped) this.#fail(error)
    }
    this.#announce()
  }

  #fail(error: unknown): void {
    const { context } = this.link
    const problem = context.explain(error).parts
    if (needsSignIn(error)) {
      this.#cancelTimer?.()
      this.#status = { kind: 'disconnected', problem }
      return
    }
    const now = context.clock.now()
    const circumstances = { now, random: context.random, policy: this.#retryPolicy }
    this.#failures = nextSchedule(this.#failures, { kind: 'overloaded' }, circumstances).schedule
    const retriesAt = this.#failures?.nextAttemptAt ?? now
    this.#status = { kind: 'failing', problem, retriesAt }
    this.#pollAfter(retriesAt - now)
  }

  #pollAfter(delayMs: number): void {
    const { clock } = this.link.context
    this.#cancelTimer?.()
    if (this.#isStopped) return
    this.#cancelTimer = clock.after(delayMs, () => {
      const onlyActive = this.#active.length > 0 && clock.now() < this.#nextFullPollAt
      void this.#poll(() => (onlyActive ? this.#pollActive() : this.#pollAll('due')))
    })
  }

  #announce(): void {
    if (!this.#isStopped) this.link.context.events.emit('homeservers.changed', { id: this.link.id })
  }
}
