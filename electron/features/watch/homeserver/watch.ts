import { FedlensError } from '../../../../shared/basics/errors.ts'
import { MINUTE_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import { undeliveredRoomsOf, STALL_MS } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import { isUncounted } from '../../../../shared/homeserver/summary.ts'
import type { WatchedHomeserver } from '../../../../shared/watch/status.ts'
import { DEFAULT_POLICY } from '../../../core/backoff/policy.ts'
import { AdminError } from '../../../core/homeserver-api/admin-error.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import { watchedHomeserverStore, watchStore, type WatchListName } from '../../../core/store/watch.ts'
import { HomeserverMonitor } from '../../homeserver/monitor.ts'
import { storedAll } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import { homeserverWatches, type HomeserverWatchHandle } from '../watcher.ts'
import { AdminApiHealth } from './admin-api-health.ts'
import { HomeserverAlerter } from './alerts.ts'
import { HomeserverObserver } from './observe.ts'

/** Between two rounds. In most rounds nothing is due, and no request is sent. */
const ROUND_MS = 30 * SECOND_MS
/** After the homeserver was down or unwatched, a catch-up gets this long to move before it is called stalled. */
const STALL_GRACE_MS = STALL_MS + 30 * SECOND_MS
const UNKNOWN = { checkedAt: null, readAt: null, unreadable: null, outbound: null, stuck: [], totals: null }

interface HomeserverWatchOptions {
  list: WatchListName
  /** Between two outbound tests. */
  intervalMs: number
  /** Before the first round. */
  delayMs: number
  /** The user's watched servers, as targets for the outbound test where the homeserver has few destinations. */
  watched: () => string[]
}

/** Follows what a monitor reads of a homeserver, runs a round of probes when one is due, and alerts, until it is stopped. */
export class HomeserverWatch implements HomeserverWatchHandle {
  status: WatchedHomeserver
  readonly #monitor: HomeserverMonitor
  readonly #admin: AdminSession
  readonly #options: HomeserverWatchOptions
  readonly #observer: HomeserverObserver
  readonly #adminApi: AdminApiHealth
  readonly #alerter: HomeserverAlerter
  readonly #unsubscribe: () => void
  /** A poll with this time was made by an earlier run. */
  readonly #staleReadAt: number | null
  #outboundTestedAt = -Infinity
  /** The outbound test has failed once. The failure counts only if the next round confirms it. */
  #hasUnconfirmedFailure = false
  #isProbing = false
  #round: Promise<void> | null = null
  #cancelTimer: (() => void) | null = null
  #lastStatus = ''
  #isStopped = false

  constructor(monitor: HomeserverMonitor, options: HomeserverWatchOptions) {
    const { context, id, realm, serverName: server } = (this.#admin = monitor.admin)
    this.#monitor = monitor
    this.#options = options
    this.#observer = new HomeserverObserver(this.#admin, options.intervalMs)
    this.#adminApi = new AdminApiHealth(options.intervalMs)
    this.#alerter = new HomeserverAlerter(this.#admin, options)
    this.#staleReadAt = this.#polledAt()
    const { isOn } = context.use(watchedHomeserverStore).get(id, options.list)
    this.status = { id, realm, server, isOn, ...UNKNOWN }
    this.#unsubscribe = context.events.on('homeservers.changed', (changed) => changed.id === id && this.#updateStatus())
    context.use(homeserverWatches).set(id, this)
    this.#roundAfter(options.delayMs)
  }

  async checkNow(): Promise<void> {
    if (!this.status.isOn) throw new FedlensError('refused', `${this.status.server} is not being watched.`)
    await this.#monitor.refresh()
    await this.#monitor.counted()
    await this.#round
    this.#outboundTestedAt = -Infinity
    this.#observer.clearCandidates()
    this.#alerter.clearThrottle()
    await this.#startRound()
    if (this.#hasUnconfirmedFailure) await this.#startRound()
  }

  switchTo(isOn: boolean): void {
    const { context, id } = this.#admin
    const store = context.use(watchedHomeserverStore)
    store.put(id, this.#options.list, { ...store.get(id, this.#options.list), isOn })
    this.#outboundTestedAt = -Infinity
    this.#observer.clearCandidates()
    this.status = { ...this.status, ...UNKNOWN, isOn }
    this.#lastStatus = ''
    context.events.emit('watch.changed', null)
    this.#roundAfter(0)
  }

  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#unsubscribe()
    this.#observer.close()
    this.#admin.context.use(homeserverWatches).delete(this.#admin.id)
  }

  get #isActive(): boolean {
    return this.status.isOn && !this.#isStopped
  }

  #polledAt(): number | null {
    return this.#admin.context.use(homeserverStore).get(this.#admin.id)?.polledAt ?? null
  }

  #roundAfter(delayMs: number): void {
    this.#cancelTimer?.()
    if (this.#isActive) this.#cancelTimer = this.#admin.context.clock.after(delayMs, () => void this.#startRound())
  }

  #startRound(): Promise<void> {
    return (this.#round ??= this.#probe()
      .catch((error: unknown) => {
        // The monitor gets the same error from the admin API, and reports it.
        if (this.#isActive && !(error instanceof AdminError)) this.#admin.context.report(error)
      })
      .finally(() => {
        this.#round = null
        this.#isProbing = false
        this.#updateStatus()
        const isUnread = this.status.readAt === null && this.status.unreadable === null
        this.#roundAfter(Math.min(isUnread ? SECOND_MS : ROUND_MS, this.#options.intervalMs))
      }))
  }

  async #probe(): Promise<void> {
    const { clock } = this.#admin.context
    this.#updateStatus()
    if (this.status.readAt === null || this.#monitor.status.kind !== 'connected') return
    this.#isProbing = true

    const sinceMs = clock.now() - this.#outboundTestedAt
    // A negative time means that the clock was set back.
    const isDue = this.#hasUnconfirmedFailure || sinceMs >= this.#options.intervalMs || sinceMs < 0
    if (isDue) await this.#testOutbound()
    if (!this.#hasUnconfirmedFailure && this.status.outbound?.status !== 'broken' && this.#isActive) {
      const mayBeStalled = clock.now() - this.#adminApi.healthySince >= STALL_GRACE_MS
      const hasOutboundFailure = await this.#observer.probeCandidates(storedAll(this.#admin), mayBeStalled)
      // The homeserver may be cut off, which should give one alert and not one for each destination.
      if (hasOutboundFailure && !isDue) await this.#testOutbound()
    }
    if (!this.#isActive || this.#hasUnconfirmedFailure) return
    this.status = { ...this.status, checkedAt: clock.now(), totals: this.#totalsOf(storedAll(this.#admin)) }
  }

  async #testOutbound(): Promise<void> {
    const outbound = await this.#observer.testOutbound(storedAll(this.#admin), this.#options.watched())
    if (!this.#isActive) return
    const wasBroken = this.status.outbound?.status === 'broken'
    this.#outboundTestedAt = this.#admin.context.clock.now()
    this.#hasUnconfirmedFailure = outbound.status === 'broken' && !wasBroken && !this.#hasUnconfirmedFailure
    if (outbound.status === 'broken') this.#observer.clearCandidates()
    if (!this.#hasUnconfirmedFailure) this.status = { ...this.status, outbound }
  }

  #totalsOf(destinations: readonly Destination[]): WatchedHomeserver['totals'] {
    return {
      destinations: destinations.length,
      failing: destinations.filter(isFailing).length,
      undeliveredRooms: destinations.reduce((sum, one) => sum + undeliveredRoomsOf(one), 0),
      unchecked: destinations.filter(isUncounted).length + this.#observer.unprobed(destinations).length,
    }
  }

  #unreadable(): string | null {
    const { problem } = this.#adminApi
    const isPermanent = this.#monitor.status.kind === 'disconnected' && this.#options.list === 'command'
    return isPermanent ? `${problem} Then restart this watch. It does not sign in again by itself.` : problem
  }

  /** Updates the status from the store, and gives the alerts that follow. */
  #updateStatus(): void {
    if (!this.#isActive) return
    const { context } = this.#admin
    try {
      const polledAt = this.#polledAt()
      const readAt = polledAt === this.#staleReadAt ? null : polledAt
      this.#adminApi.update(this.#monitor.status, context.clock.now())
      const unreadable = this.#unreadable()
      // Within a round, a failure at one destination may still turn out to be the homeserver's own fault.
      const stuck = this.#isProbing ? this.status.stuck : this.#observer.stuck()
      this.status = { ...this.status, readAt, unreadable, stuck }
      this.#alerter.update(this.status)
      const text = JSON.stringify(this.status)
      if (text !== this.#lastStatus) context.events.emit('watch.changed', null)
      this.#lastStatus = text
    } catch (error) {
      context.report(error)
    }
  }
}

/** Its first round waits a minute: an admin who has just connected is at the screen, and may be about to reset a backoff. */
export function watchForApp(monitor: HomeserverMonitor): HomeserverWatch {
  const store = monitor.admin.context.use(watchStore)
  const watched = () => store.all('app').map(({ server }) => server)
  return new HomeserverWatch(monitor, { list: 'app', intervalMs: DEFAULT_POLICY.normalMs, delayMs: MINUTE_MS, watched })
}
