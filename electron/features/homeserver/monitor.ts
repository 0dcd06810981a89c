import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { catchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import type { Destination } from '../../../shared/homeserver/destination.ts'
import type { ConnectionStatus } from '../../../shared/homeserver/homeserver.ts'
import { synapsePolicy, type BackoffPolicy } from '../../core/backoff/policy.ts'
import { nextSchedule } from '../../core/backoff/schedule.ts'
import { AdminClient, publicGet } from '../../core/homeserver-api/admin-client.ts'
import { AdminError, needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import type { ApiReply, ApiRequest, HttpClient } from '../../core/homeserver-api/http-client.ts'
import { explainRefusal } from '../../core/homeserver-api/refusals.ts'
import { isSqliteError } from '../../core/store/database-file.ts'
import { availabilityAfterError, availabilityAfterReply } from './availability.ts'
import { updateDerived, readAll, readSome } from './destination-sync.ts'
import { LagReader } from './lag-reader.ts'
import { activeServers, isCatchingUp, storedAll, storedSome } from './polls.ts'
import { dueForCount, RoomCounter } from './room-counter.ts'
import type { AdminSession } from './session.ts'
import type { TokenRenewer } from './sign-in/credentials.ts'

const POLL_MS = { own: 30 * SECOND_MS, demo: 5 * SECOND_MS }
/** While a reset is followed or a destination catches up. */
const ACTIVE_POLL_MS = SECOND_MS
/** While all of those wait for the sender, which wakes one this often. */
const QUEUED_POLL_MS = 5 * SECOND_MS
/** However slow the homeserver, polling takes at most a fifth of its time. */
const REST_FACTOR = 4
const RETRY = { minMs: 15 * SECOND_MS, multiplier: 2, maxMs: 10 * MINUTE_MS }

export interface MonitorOptions {
  /** Caps the time between polls. */
  longestMs?: number
  metricsUrls?: readonly string[]
  /** Asked when the token is refused, and at each interval after that. */
  renewToken?: TokenRenewer
  /** Tries the same token at each interval too, since nobody is there to sign in again. */
  retriesRefusedToken?: boolean
}

/**
 * Polls one homeserver until it is stopped, or has no token that works. Its status follows the polls, and every other
 * request of the session too.
 */
export class HomeserverMonitor {
  readonly admin: AdminSession
  readonly lag: LagReader
  /** When the whole list was last fetched, stored or not. */
  readAt: number | null = null
  /** Set while the homeserver answers, and the database does not take its answers. */
  storageProblem: string | null = null
  readonly #options: MonitorOptions
  /** The same session, for the monitor's own requests. A poll is judged as a whole, not by each of its pages. */
  readonly #reader: AdminSession
  readonly #ownRequests = new WeakSet<ApiRequest>()
  readonly #pollMs: number
  readonly #retryPolicy: BackoffPolicy
  readonly #counter: RoomCounter
  #counting: Promise<void> | null = null
  #status: ConnectionStatus = { kind: 'connected' }
  /** How many readings have succeeded, which tells whether one did while another was in flight. */
  #successes = 0
  #isConfirming = false
  #isRenewing = false
  /** No poll has worked with the newest token yet. */
  #isTokenUntried = false
  /** A new token counts as a success, which marks the refusals of the old one as out of date. */
  #successesAtRenewal = 0
  #pausedUntil = 0
  #failures: Schedule | null = null
  #nextFullPollAt = 0
  #active: string[] = []
  #cancelTimer: (() => void) | null = null
  #isStopped = false

  constructor(admin: AdminSession, options: MonitorOptions = {}) {
    const { longestMs = Infinity, metricsUrls = [] } = options
    this.admin = admin
    this.#options = options
    const ownHttp: HttpClient = (request) => {
      this.#ownRequests.add(request)
      return admin.connection.http(request)
    }
    this.#reader = { ...admin, client: new AdminClient(ownHttp, admin.url, admin.session) }
    this.#pollMs = Math.min(POLL_MS[admin.realm], longestMs)
    this.#retryPolicy = synapsePolicy({
      ...RETRY,
      minMs: Math.min(RETRY.minMs, longestMs),
      maxMs: Math.min(RETRY.maxMs, longestMs),
    })
    this.lag = new LagReader(admin, this.#pollMs)
    void this.lag.follow(metricsUrls)
    this.#counter = new RoomCounter(this.#reader, (counted) => this.#followCounted(counted))
    admin.connection.onPause = (resumesAt) => {
      this.#pausedUntil = resumesAt
      this.#announce()
    }
    admin.connection.intercept = (request, send) =>
      this.#ownRequests.has(request) ? send(request) : this.#observe(request, send)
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
  async refresh(): Promise<void> {
    this.#counter.forgetRefusals()
    await Promise.all([this.#poll(() => this.#pollAll('all')), this.lag.read()])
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
    void this.lag.follow([])
  }

  /** Resolves once no poll is left that could write. */
  async stop(): Promise<void> {
    this.halt()
    this.admin.connection.close()
    await this.counted()
    await this.admin.serially(() => Promise.resolve())
  }

  async #pollAll(rooms: 'due' | 'all'): Promise<Destination[]> {
    await readAll(this.#reader)
    this.#successes++
    this.readAt = this.admin.context.clock.now()
    this.#nextFullPollAt = this.admin.context.clock.now() + this.#pollMs
    return this.#countInBackground(storedAll(this.admin), rooms)
  }

  async #pollActive(): Promise<Destination[]> {
    const servers = this.#active
    await readSome(this.#reader, servers)
    this.#successes++
    return this.#countInBackground(storedSome(this.admin, servers), 'due')
  }

  /** Starts counting the rooms that are due, and does not wait for the result. */
  #countInBackground(destinations: Destination[], rooms: 'due' | 'all'): Destination[] {
    if (this.#isStopped) return destinations
    const due = dueForCount(destinations, this.admin.context.clock.now(), rooms === 'all')
    // Totals from before the first count would say that nothing is undelivered.
    if (due.length === 0 || this.#counting) updateDerived(this.admin)
    const counting = this.#counter.count(due)
    const successesBefore = this.#successes
    if (counting !== this.#counting) counting.catch((error: unknown) => this.#fail(error, successesBefore))
    this.#counting = counting
    return destinations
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
    const [startedAt, successesBefore] = [clock.now(), this.#successes]
    try {
      this.#active = activeServers(this.admin, await read())
      this.#failures = this.storageProblem = null
      this.#isTokenUntried = false
      this.#status = { kind: 'connected' }
      const restMs = REST_FACTOR * (clock.now() - Math.max(startedAt, this.#pausedUntil))
      this.#pollAfter(Math.max(this.#nextPollInMs(), Math.min(restMs, RETRY.maxMs)))
      this.#announce()
    } catch (error) {
      this.#fail(error, successesBefore)
    }
  }

  /** Sends a request that is not the monitor's, and updates the status before its caller goes on. */
  async #observe(request: ApiRequest, send: HttpClient): Promise<ApiReply> {
    const successesBefore = this.#successes
    const reply = await send(request).catch((error: unknown) => {
      const availability = availabilityAfterError(request, error)
      if (availability === 'down') this.#noteOutage(error, successesBefore)
      if (availability === 'unconfirmed') this.#confirm()
      throw error
    })
    const availability = availabilityAfterReply(request, reply)
    if (availability === 'available') this.#noteSuccess()
    if (availability === 'unconfirmed') this.#confirm()
    if (availability === 'down') {
      const { url } = this.admin
      this.#noteOutage(await explainRefusal(url, reply, publicGet(send, url)), successesBefore)
    }
    return reply
  }

  #noteSuccess(): void {
    this.#successes++
    if (this.#status.kind !== 'failing' || this.storageProblem !== null) return
    this.#status = { kind: 'connected' }
    this.#pollAfter(Math.max(0, this.#nextPollInMs()))
    this.#announce()
  }

  /** Only a poll that fails lengthens the wait for the next. */
  #noteOutage(error: unknown, successesBefore: number): void {
    if (this.#status.kind === 'connected' || this.storageProblem !== null) this.#fail(error, successesBefore)
  }

  /** Settles a doubt with the smallest reading. */
  #confirm(): void {
    if (this.#isConfirming || this.#isStopped || this.#status.kind === 'disconnected') return
    this.#isConfirming = true
    const successesBefore = this.#successes
    void this.#reader.client
      .destinationPage({ limit: 1 })
      .finally(() => (this.#isConfirming = false))
      .catch((error: unknown) => {
        if (needsSignIn(error)) this.#fail(error, successesBefore)
        else this.#noteOutage(error, successesBefore)
      })
  }

  /** If a reading has succeeded since the failed one began, the failure may be out of date, and is only a doubt. */
  #fail(error: unknown, successesBefore: number): void {
    if (this.#isStopped) return
    const problem = this.admin.context.explain(error).parts
    this.storageProblem = isSqliteError(error) ? problem.text : null
    if (error instanceof AdminError && needsSignIn(error)) {
      if (successesBefore >= this.#successesAtRenewal) this.#handleRefusal(error)
      return
    }
    if (this.storageProblem !== null) {
      this.readAt = this.admin.context.clock.now()
      this.#status = { kind: 'failing', problem, retriesAt: this.readAt + this.#pollMs }
      this.#pollAfter(this.#pollMs)
    } else {
      const retriesAt = this.#scheduleRetry()
      if (this.#status.kind === 'connected' && this.#successes > successesBefore) this.#confirm()
      else this.#status = { kind: 'failing', problem, retriesAt }
    }
    this.#announce()
  }

  /** A token that has already been replaced in its file costs no sign-out. */
  #handleRefusal(refusal: AdminError): void {
    if (this.#isRenewing) return
    this.#cancelTimer?.()
    const mayRenewNow = this.#options.renewToken && !this.#isTokenUntried && this.#status.kind !== 'disconnected'
    if (mayRenewNow) void this.#renew(refusal, false)
    else this.#disconnect(refusal)
  }

  #disconnect(refusal: AdminError, mayRenew = true): void {
    const { renewToken, retriesRefusedToken = false } = this.#options
    const isNews = this.#status.kind !== 'disconnected' || this.#status.problem?.text !== refusal.parts.text
    this.#status = { kind: 'disconnected', problem: refusal.parts }
    if (renewToken && mayRenew)
      this.#cancelTimer = this.admin.context.clock.after(
        this.#pollMs,
        () => void this.#renew(refusal, retriesRefusedToken),
      )
    if (isNews) this.#announce()
  }

  async #renew(refusal: AdminError, triesSameToken: boolean): Promise<void> {
    const { session } = this.admin
    this.#isRenewing = true
    const token = (await this.#options.renewToken?.(refusal).catch(() => session.token)) ?? null
    this.#isRenewing = false
    if (this.#isStopped) return
    if (token === null || (token === session.token && !triesSameToken)) {
      this.#disconnect(refusal, token !== null)
      return
    }
    session.token = token
    this.#successesAtRenewal = ++this.#successes
    this.#isTokenUntried = true
    await this.#poll(() => this.#pollAll('due'))
  }

  /** Returns the time of the retry. */
  #scheduleRetry(): number {
    const { clock, random } = this.admin.context
    const now = clock.now()
    const circumstances = { now, random, policy: this.#retryPolicy }
    this.#failures = nextSchedule(this.#failures, { kind: 'overloaded' }, circumstances).schedule
    const retriesAt = this.#failures?.nextAttemptAt ?? now
    this.#pollAfter(retriesAt - now)
    return retriesAt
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
