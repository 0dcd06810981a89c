import { FedlensError } from '../../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { undeliveredRoomsOf, STALL_MS } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import type { ConnectionStatus } from '../../../../shared/homeserver/homeserver.ts'
import { isUncounted } from '../../../../shared/homeserver/summary.ts'
import { hasOwnFailure } from '../../../../shared/watch/rules.ts'
import { NOTHING_KNOWN, type SenderHealth, type WatchedHomeserver } from '../../../../shared/watch/status.ts'
import { AdminError } from '../../../core/homeserver-api/admin-error.ts'
import { fetchSoftwareName } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { profileOf } from '../../../core/probe/software.ts'
import { isSqliteError } from '../../../core/store/database-file.ts'
import { watchedHomeserverStore } from '../../../core/store/watch.ts'
import type { HomeserverMonitor } from '../../homeserver/monitor.ts'
import { storedAll, storedSome } from '../../homeserver/polls.ts'
import { endpointOf, type AdminSession } from '../../homeserver/session.ts'
import type { HomeserverWatchHandle, Watcher } from '../watcher.ts'
import { ApiHealth } from './api-health.ts'
import { HomeserverAlerter } from './alerts.ts'
import { BacklogObserver } from './backlog.ts'
import { lagStatusOf, reportMetricsProblem } from './lag.ts'
import { OutboundObserver } from './observe.ts'
import { SenderObserver } from './sender.ts'

export const ROUND_MS = 30 * SECOND_MS
/** However short the interval, reading rooms takes at most a fifth of the homeserver's time. */
const REST_FACTOR = 4
/** After the homeserver was down or unwatched, a catch-up gets this long to move before it is called stalled. */
const STALL_GRACE_MS = STALL_MS + 30 * SECOND_MS

interface HomeserverWatchOptions {
  isOn: boolean
  /** Before the first round. */
  delayMs: number
}

/** Follows what a monitor reads of a homeserver, runs a round of probes when one is due, and alerts, until it is stopped. */
export class HomeserverWatch implements HomeserverWatchHandle {
  status: WatchedHomeserver
  readonly #watcher: Watcher
  readonly #monitor: HomeserverMonitor
  readonly #admin: AdminSession
  readonly #outbound: OutboundObserver
  readonly #backlog: BacklogObserver
  readonly #senderObserver: SenderObserver
  readonly #adminApi: ApiHealth
  readonly #alerter: HomeserverAlerter
  readonly #unsubscribe: () => void
  /** What the admin API last showed of the sender. */
  #sender: SenderHealth | null = null
  #software: string | null = null
  /** Only stream positions show what is undelivered, and whether the sender works. */
  #hasPositions = false
  #isProbing = false
  #round: Promise<void> | null = null
  #senderRound: Promise<void> | null = null
  #cancelSenderTimer: (() => void) | null = null
  #cancelTimer: (() => void) | null = null
  #lastStatus = ''
  #isStopped = false

  constructor(watcher: Watcher, monitor: HomeserverMonitor, { isOn, delayMs }: HomeserverWatchOptions) {
    const { context, id, realm, serverName: server } = (this.#admin = monitor.admin)
    this.#watcher = watcher
    this.#monitor = monitor
    this.#outbound = new OutboundObserver(this.#admin, watcher.intervalMs)
    this.#backlog = new BacklogObserver(this.#admin, this.#outbound, watcher.intervalMs)
    this.#senderObserver = new SenderObserver(
      this.#admin,
      context.use(watchedHomeserverStore).get(id, watcher.name).unsent,
    )
    this.#adminApi = new ApiHealth(watcher.intervalMs)
    this.#alerter = new HomeserverAlerter(watcher, id)
    this.status = { id, realm, server, isOn, ...NOTHING_KNOWN }
    this.#unsubscribe = context.events.on('homeservers.changed', (changed) => changed.id === id && this.#updateStatus())
    watcher.homeservers.add(this)
    this.#roundAfter(delayMs)
  }

  async checkNow(): Promise<void> {
    if (!this.status.isOn) throw new FedlensError('refused', `${this.status.server} is not being watched.`)
    await this.#monitor.refresh()
    await this.#monitor.counted()
    await Promise.all([this.#round, this.#startSenderRound()])
    this.#outbound.makeDue()
    this.#backlog.clearCandidates()
    this.#alerter.clearThrottle()
    await this.#startRound()
    if (this.#outbound.hasUnconfirmedFailure) await this.#startRound()
  }

  switchTo(isOn: boolean): void {
    const { context, id } = this.#admin
    if (!isOn) this.#watcher.health.forget('metrics', String(id))
    this.#sender = this.#outbound.health = null
    this.#outbound.makeDue()
    this.#backlog.clearCandidates()
    this.status = { ...this.status, ...NOTHING_KNOWN, isOn }
    this.#lastStatus = ''
    context.events.emit('watch.changed', null)
    this.#roundAfter(0)
  }

  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#cancelSenderTimer?.()
    this.#unsubscribe()
    this.#outbound.close()
    this.#watcher.homeservers.delete(this)
  }

  get #isActive(): boolean {
    return this.status.isOn && !this.#isStopped
  }

  /** A homeserver whose answers cannot be stored is still read. */
  get #connection(): ConnectionStatus {
    const { status, storageProblem } = this.#monitor
    return storageProblem === null ? status : { kind: 'connected' }
  }

  #roundAfter(delayMs: number): void {
    this.#cancelTimer?.()
    if (this.#isActive) this.#cancelTimer = this.#admin.context.clock.after(delayMs, () => void this.#startRound())
  }

  #startRound(): Promise<void> {
    return (this.#round ??= this.#probe()
      .catch((error: unknown) => this.#report(error))
      .finally(() => {
        this.#round = null
        this.#isProbing = false
        this.#updateStatus()
        const isUnread = this.status.readAt === null && this.status.unreadable === null
        this.#roundAfter(Math.min(isUnread ? SECOND_MS : ROUND_MS, this.#watcher.intervalMs))
      }))
  }

  async #probe(): Promise<void> {
    const { clock } = this.#admin.context
    this.#updateStatus()
    if (this.status.readAt === null || this.#connection.kind !== 'connected') return
    this.#isProbing = true

    const { isDue } = this.#outbound
    if (isDue) await this.#identify()
    await Promise.all([
      this.#cancelSenderTimer ? this.#senderRound : this.#startSenderRound(),
      isDue && this.#testOutbound(),
    ])
    const isBacklogCurrent = this.#monitor.storageProblem === null
    if (!this.#outbound.hasUnconfirmedFailure && !hasOwnFailure(this.status) && isBacklogCurrent && this.#isActive) {
      const mayBeStalled = this.#hasPositions && clock.now() - this.#adminApi.healthySince >= STALL_GRACE_MS
      const hasOutboundFailure = await this.#backlog.probeCandidates(storedAll(this.#admin), mayBeStalled)
      // The homeserver may be cut off, which should give one alert and not one for each destination.
      if (hasOutboundFailure && !isDue) await this.#testOutbound()
    }
    if (!this.#isActive || this.#outbound.hasUnconfirmedFailure) return
    const totals = isBacklogCurrent ? this.#totalsOf(storedAll(this.#admin)) : null
    this.status = { ...this.status, checkedAt: clock.now(), totals }
  }

  async #identify(): Promise<void> {
    this.#software = (await fetchSoftwareName(endpointOf(this.#admin))) ?? this.#software
    const api = profileOf(this.#software).destinationsApi
    const hasPosition = ({ position }: Destination) => position !== null
    this.#hasPositions = api ? api === 'with-positions' : storedAll(this.#admin).some(hasPosition)
    this.status = { ...this.status, unwatched: this.#hasPositions ? [] : ['backlog', 'sender'] }
  }

  /** After the first it has a timer of its own, since dead servers can make the other rounds take minutes. */
  #startSenderRound(): Promise<void> {
    const { clock } = this.#admin.context
    const startedAt = clock.now()
    this.#cancelSenderTimer?.()
    this.#cancelSenderTimer = null
    return (this.#senderRound ??= this.#observeSender()
      .catch((error: unknown) => this.#report(error))
      .finally(() => {
        this.#senderRound = null
        this.#updateStatus()
        const restMs = Math.min(ROUND_MS, Math.max(this.#watcher.intervalMs, REST_FACTOR * (clock.now() - startedAt)))
        if (this.#isActive) this.#cancelSenderTimer = clock.after(restMs, () => void this.#startSenderRound())
      }))
  }

  async #observeSender(): Promise<void> {
    if (!this.#isActive || !this.#hasPositions || this.#connection.kind !== 'connected') return
    const { context, id } = this.#admin
    const before = this.#senderObserver.unsent
    this.#sender = (await this.#senderObserver.observe(storedAll(this.#admin))) ?? this.#sender
    const { unsent } = this.#senderObserver
    const { storage, name } = this.#watcher
    if (unsent !== before)
      storage.write(`unsent ${id}`, () => context.use(watchedHomeserverStore).change(id, { unsent }, name))
  }

  async #testOutbound(): Promise<void> {
    const outbound = await this.#outbound.test(storedAll(this.#admin), this.#watcher.list.names)
    if (!this.#isActive) return
    if (outbound.status === 'broken') this.#backlog.clearCandidates()
    this.status = { ...this.status, outbound: this.#outbound.health }
  }

  #totalsOf(destinations: readonly Destination[]): WatchedHomeserver['totals'] {
    return {
      destinations: destinations.length,
      failing: destinations.filter(isFailing).length,
      undeliveredRooms: this.#hasPositions ? destinations.reduce((sum, one) => sum + undeliveredRoomsOf(one), 0) : null,
      unchecked: destinations.filter(isUncounted).length + this.#backlog.unprobed(destinations).length,
    }
  }

  /** Updates the status from the monitor and the store, and gives the alerts that follow. */
  #updateStatus(): void {
    if (!this.#isActive) return
    const { context } = this.#admin
    const { readAt, lag, storageProblem } = this.#monitor
    try {
      this.#adminApi.update(this.#connection, context.clock.now())
      this.status = { ...this.status, ...lagStatusOf(lag, this.#sender), readAt, unreadable: this.#adminApi.problem }
      this.#alerter.alertOnHomeserver(this.status)
      reportMetricsProblem(this.#watcher, this.#admin.id, this.status, lag, this.#adminApi)
      if (storageProblem === null) {
        // Within a round, a failure at one destination may still turn out to be the homeserver's own fault.
        if (!this.#isProbing) this.status = { ...this.status, stuck: this.#backlog.stuck(this.#hasPositions) }
        this.#alerter.alertOnDestinations(this.status, (servers) => storedSome(this.#admin, servers))
      } else {
        this.status = { ...this.status, stuck: [], totals: null }
        this.#watcher.storage.noteFailure(storageProblem)
      }
    } catch (error) {
      this.#report(error)
    }
    const text = JSON.stringify(this.status)
    if (text !== this.#lastStatus) context.events.emit('watch.changed', null)
    this.#lastStatus = text
  }

  #report(error: unknown): void {
    const { context, storage } = this.#watcher
    // The monitor gets the same error from the admin API, and reports it.
    if (!this.#isActive || error instanceof AdminError) return
    if (isSqliteError(error)) storage.noteFailure(context.explain(error).message)
    else context.report(error)
  }
}
