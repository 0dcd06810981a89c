import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { catchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import type { Destination } from '../../../shared/homeserver/destination.ts'
import type { ConnectionStatus } from '../../../shared/homeserver/homeserver.ts'
import { synapsePolicy, type BackoffPolicy } from '../../core/backoff/policy.ts'
import { nextSchedule } from '../../core/backoff/schedule.ts'
import { needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { updateDerived, readAll, readSome } from './destination-sync.ts'
import { activeServers, isCatchingUp, storedAll, storedSome } from './polls.ts'
import { dueForCount, RoomCounter } from './room-counter.ts'
import type { AdminSession } from './session.ts'

const POLL_MS = { own: 30 * SECOND_MS, demo: 5 * SECOND_MS }
/** While a reset is followed or a destination catches up. */
const ACTIVE_POLL_MS = SECOND_MS
/** While all of those wait for the sender, which wakes one this often. */
const QUEUED_POLL_MS = 5 * SECOND_MS
/** However slow the homeserver, polling takes at most a fifth of its time. */
const REST_FACTOR = 4
const RETRY = { minMs: 15 * SECOND_MS, multiplier: 2, maxMs: 10 * MINUTE_MS }

/** Polls one homeserver until it is stopped, or its token stops working. */
export class HomeserverMonitor {
  readonly admin: AdminSession
  readonly #pollMs: number
  readonly #retryPolicy: BackoffPolicy
  readonly #counter: RoomCounter
  #counting: Promise<void> | null = null
  #status: ConnectionStatus = { kind: 'connected' }
  #pausedUntil = 0
  #failures: Schedule | null = null
  #nextFullPollAt = 0
  #active: string[] = []
  #cancelTimer: (() => void) | null = null
  #isStopped = false

  /** `longestMs` caps the time between polls. */
  constructor(admin: AdminSession, longestMs = Infinity) {
    this.admin = admin
    this.#pollMs = Math.min(POLL_MS[admin.realm], longestMs)
    this.#retryPolicy = synapsePolicy({ ...RETRY, minMs: Math.min(RETRY.minMs, longestMs) })
    this.#counter = new RoomCounter(admin, (counted) => this.#followCounted(counted))
    admin.connection.onPause = (resumesAt) => {
      this.#pausedUntil = resumesAt
      this.#announce()
    }
    admin.connection.onNetworkChange = () => {
      if (this.#status.kind !== 'disconnected') void this.#poll(() => this.#pollAll('due'))
    }
    void this.#poll(() => this.#pollAll('due'))
  }

  get status(): ConnectionStatus {
    const isPaused = this.#pausedUntil > this.admin.context.clock.now()
    return isPaused ? { kind: 'paused', resumesAt: this.#pausedUntil } : this.#status
  }

  /** Polls now, and starts counting rooms again however recently that was done. A failure shows in `status`. */
  refresh(): Promise<void> {
    this.#counter.forgetRefusals()
    return this.#poll(() => this.#pollAll('all'))
  }

  /** Resolves once the current count of rooms has ended. A failure shows in `status`. */
  async counted(): Promise<void> {
    await Promise.allSettled([this.#counting])
  }

  /** Starts following what was just reset. */
  follow(): void {
    this.#active = activeServers(this.admin, storedSome(this.admin, this.#active))
    this.#pollAfter(0)
  }

  /** Starts no more polls, and leaves the connection open for a logout. */
  halt(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
  }

  /** Resolves once no poll is left that could write. */
  async stop(): Promise<void> {
    this.halt()
    this.admin.connection.close()
    await this.counted()
    await this.admin.serially(() => Promise.resolve())
  }

  async #pollAll(rooms: 'due' | 'all'): Promise<Destination[]> {
    await readAll(this.admin)
    this.#nextFullPollAt = this.admin.context.clock.now() + this.#pollMs
    return this.#countInBackground(storedAll(this.admin), rooms)
  }

  async #pollActive(): Promise<Destination[]> {
    const servers = this.#active
    await readSome(this.admin, servers)
    return this.#countInBackground(storedSome(this.admin, servers), 'due')
  }

  /** Starts counting the rooms that are due, and does not wait for the result. */
  #countInBackground(destinations: Destination[], rooms: 'due' | 'all'): Destination[] {
    if (this.#isStopped) return destinations
    const due = dueForCount(destinations, this.admin.context.clock.now(), rooms === 'all')
    // Totals from before the first count would say that nothing is undelivered.
    if (due.length === 0 || this.#counting) updateDerived(this.admin)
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
    this.#active = [...new Set([...this.#active, ...counted.filter(isCatchingUp).map(({ server }) => server)])]
    if (wasIdle && this.#active.length > 0 && this.#status.kind === 'connected') this.#pollAfter(ACTIVE_POLL_MS)
  }

  #nextPollInMs(): number {
    if (this.#active.length === 0) return this.#nextFullPollAt - this.admin.context.clock.now()
    const isQueued = (destination: Destination) => catchUpStatus(destination) === 'queued'
    return storedSome(this.admin, this.#active).every(isQueued) ? QUEUED_POLL_MS : ACTIVE_POLL_MS
  }

  async #poll(read: () => Promise<Destination[]>): Promise<void> {
    const { clock } = this.admin.context
    const startedAt = clock.now()
    try {
      this.#active = activeServers(this.admin, await read())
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
    const { context } = this.admin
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
    const { clock } = this.admin.context
    this.#cancelTimer?.()
    if (this.#isStopped) return
    this.#cancelTimer = clock.after(delayMs, () => {
      const onlyActive = this.#active.length > 0 && clock.now() < this.#nextFullPollAt
      void this.#poll(() => (onlyActive ? this.#pollActive() : this.#pollAll('due')))
    })
  }

  #announce(): void {
    if (!this.#isStopped) this.admin.context.events.emit('homeservers.changed', { id: this.admin.id })
  }
}
