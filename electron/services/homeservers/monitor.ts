import type { ConnectionStatus, Destination } from '../../../shared/homeservers/types.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { nextSchedule } from '../../backoff/engine.ts'
import { synapsePolicy } from '../../backoff/policy.ts'
import { needsSignIn } from '../../synapse/admin-error.ts'
import type { Link } from './link.ts'
import { activeServers, pollAll, pollSome } from './polls.ts'

const POLL_MS = { own: 30 * SECOND_MS, demo: 5 * SECOND_MS }
/** While a reset is followed or a destination catches up. */
const ACTIVE_POLL_MS = SECOND_MS
/** However slow the homeserver, polling takes at most a fifth of its time. */
const REST_FACTOR = 4
const RETRY_POLICY = synapsePolicy({ minMs: 15 * SECOND_MS, multiplier: 2, maxMs: 10 * MINUTE_MS })

/** Polls one homeserver until it is stopped, or its token stops working. */
export class Monitor {
  readonly link: Link
  #status: ConnectionStatus = { kind: 'connected' }
  #pausedUntil = 0
  #failures: Schedule | null = null
  #nextFullPollAt = 0
  #active: string[] = []
  #cancelTimer: (() => void) | null = null
  #isStopped = false

  constructor(link: Link) {
    this.link = link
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

  /** Polls now, and counts rooms again however recently that was done. A failure shows in `status`. */
  refresh(): Promise<void> {
    return this.#poll(() => this.#pollAll('all'))
  }

  /** Starts following what was just reset. */
  follow(): void {
    this.#active = activeServers(this.link, [])
    this.#pollAfter(0)
  }

  /** Resolves once no poll is left that could write. */
  async stop(): Promise<void> {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.link.wire.close()
    await this.link.inTurn(() => Promise.resolve())
  }

  async #pollAll(rooms: 'due' | 'all'): Promise<Destination[]> {
    const destinations = await pollAll(this.link, rooms)
    this.#nextFullPollAt = this.link.context.clock.now() + POLL_MS[this.link.realm]
    return destinations
  }

  async #poll(read: () => Promise<Destination[]>): Promise<void> {
    const { clock } = this.link.context
    const startedAt = clock.now()
    try {
      this.#active = activeServers(this.link, await read())
      this.#failures = null
      this.#status = { kind: 'connected' }
      const restMs = REST_FACTOR * (clock.now() - Math.max(startedAt, this.#pausedUntil))
      const dueInMs = this.#active.length > 0 ? ACTIVE_POLL_MS : this.#nextFullPollAt - clock.now()
      this.#pollAfter(Math.max(dueInMs, Math.min(restMs, RETRY_POLICY.maxMs)))
    } catch (error) {
      if (!this.#isStopped) this.#fail(error)
    }
    this.#announce()
  }

  #fail(error: unknown): void {
    const { context } = this.link
    const problem = context.explain(error).message
    if (needsSignIn(error)) {
      this.#cancelTimer?.()
      this.#status = { kind: 'disconnected', problem }
      return
    }
    const now = context.clock.now()
    const circumstances = { now, random: context.random, policy: RETRY_POLICY }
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
      void this.#poll(() => (onlyActive ? pollSome(this.link, this.#active) : this.#pollAll('due')))
    })
  }

  #announce(): void {
    if (!this.#isStopped) this.link.context.events.emit('homeservers.changed', { id: this.link.id })
  }
}
