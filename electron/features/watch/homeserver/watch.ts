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

/** Between two rounds. Most have nothing due, and ask nobody. */
const ROUND_MS = 30 * SECOND_MS
/** What stood still while the homeserver was down, or unseen, gets this long to move before it is called stalled. */
const SETTLE_MS = STALL_MS + 30 * SECOND_MS
const UNKNOWN = { checkedAt: null, readAt: null, unreadable: null, wayOut: null, stuck: [], totals: null }

interface HomeserverWatchOptions {
  list: WatchListName
  /** Between two tests of its way out. */
  intervalMs: number
  /** Before the first round. */
  delayMs: number
  /** Servers that the user watches anyway, to ask about where it has few destinations. */
  watched: () => string[]
}

/** Judges what a monitor reads, and tests what that leaves open, until it is stopped. */
export class HomeserverWatch implements HomeserverWatchHandle {
  status: WatchedHomeserver
  readonly #monitor: HomeserverMonitor
  readonly #admin: AdminSession
  readonly #options: HomeserverWatchOptions
  readonly #looks: HomeserverObserver
  readonly #readability: AdminApiHealth
  readonly #announcer: HomeserverAlerter
  readonly #unsubscribe: () => void
  /** A reading with this time is an earlier run's. */
  readonly #staleReadAt: number | null
  #wayOutAskedAt = -Infinity
  /** Its way out has failed once. Only a second failure, a round later, counts. */
  #isInDoubt = false
  #isLooking = false
  #round: Promise<void> | null = null
  #cancelTimer: (() => void) | null = null
  #lastStatus = ''
  #isStopped = false

  constructor(monitor: HomeserverMonitor, options: HomeserverWatchOptions) {
    const { context, id, realm, serverName: server } = (this.#admin = monitor.admin)
    this.#monitor = monitor
    this.#options = options
    this.#looks = new HomeserverObserver(this.#admin, options.intervalMs)
    this.#readability = new AdminApiHealth(options.intervalMs)
    this.#announcer = new HomeserverAlerter(this.#admin, options)
    this.#staleReadAt = this.#polledAt()
    const { isOn } = context.use(watchedHomeserverStore).get(id, options.list)
    this.status = { id, realm, server, isOn, ...UNKNOWN }
    this.#unsubscribe = context.events.on('homeservers.changed', (changed) => changed.id === id && this.#review())
    context.use(homeserverWatches).set(id, this)
    this.#roundAfter(options.delayMs)
  }

  async checkNow(): Promise<void> {
    if (!this.status.isOn) throw new FedlensError('refused', `${this.status.server} is not being watched.`)
    await this.#monitor.refresh()
    await this.#monitor.counted()
    await this.#round
    this.#wayOutAskedAt = -Infinity
    this.#looks.forget()
    this.#announcer.endQuiet()
    await this.#startRound()
    if (this.#isInDoubt) await this.#startRound()
  }

  switchTo(isOn: boolean): void {
    const { context, id } = this.#admin
    const store = context.use(watchedHomeserverStore)
    store.put(id, this.#options.list, { ...store.get(id, this.#options.list), isOn })
    this.#wayOutAskedAt = -Infinity
    this.#looks.forget()
    this.status = { ...this.status, ...UNKNOWN, isOn }
    this.#lastStatus = ''
    context.events.emit('watch.changed', null)
    this.#roundAfter(0)
  }

  stop(): void {
    this.#isStopped = true
    this.#cancelTimer?.()
    this.#unsubscribe()
    this.#looks.close()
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
    return (this.#round ??= this.#look()
      .catch((error: unknown) => {
        // The monitor meets the same trouble with the admin API, and tells of it.
        if (this.#isActive && !(error instanceof AdminError)) this.#admin.context.report(error)
      })
      .finally(() => {
        this.#round = null
        this.#isLooking = false
        this.#review()
        const isUnread = this.status.readAt === null && this.status.unreadable === null
        this.#roundAfter(Math.min(isUnread ? SECOND_MS : ROUND_MS, this.#options.intervalMs))
      }))
  }

  async #look(): Promise<void> {
    const { clock } = this.#admin.context
    this.#review()
    if (this.status.readAt === null || this.#monitor.status.kind !== 'connected') return
    this.#isLooking = true

    const sinceMs = clock.now() - this.#wayOutAskedAt
    // A negative time means that the clock was set back.
    const isDue = this.#isInDoubt || sinceMs >= this.#options.intervalMs || sinceMs < 0
    if (isDue) await this.#testWayOut()
    if (!this.#isInDoubt && this.status.wayOut?.status !== 'broken' && this.#isActive) {
      const mayBeStalled = clock.now() - this.#readability.steadySince >= SETTLE_MS
      const hasFailedAtOne = await this.#looks.trySuspects(storedAll(this.#admin), mayBeStalled)
      // That may be the first sign of a fault of its own, which is one alert and not one for each destination.
      if (hasFailedAtOne && !isDue) await this.#testWayOut()
    }
    if (!this.#isActive || this.#isInDoubt) return
    this.status = { ...this.status, checkedAt: clock.now(), totals: this.#totalsOf(storedAll(this.#admin)) }
  }

  async #testWayOut(): Promise<void> {
    const wayOut = await this.#looks.wayOut(storedAll(this.#admin), this.#options.watched())
    if (!this.#isActive) return
    const wasBroken = this.status.wayOut?.status === 'broken'
    this.#wayOutAskedAt = this.#admin.context.clock.now()
    this.#isInDoubt = wayOut.status === 'broken' && !wasBroken && !this.#isInDoubt
    if (wayOut.status === 'broken') this.#looks.forget()
    if (!this.#isInDoubt) this.status = { ...this.status, wayOut }
  }

  #totalsOf(destinations: readonly Destination[]): WatchedHomeserver['totals'] {
    return {
      destinations: destinations.length,
      failing: destinations.filter(isFailing).length,
      roomsOwed: destinations.reduce((sum, one) => sum + undeliveredRoomsOf(one), 0),
      untried: destinations.filter(isUncounted).length + this.#looks.untried(destinations).length,
    }
  }

  #unreadable(): string | null {
    const { problem } = this.#readability
    const isForGood = this.#monitor.status.kind === 'disconnected' && this.#options.list === 'command'
    return isForGood ? `${problem} Then restart this watch, which does not sign in again by itself.` : problem
  }

  /** Brings the status up to what is stored, and gives the alerts that follow from it. */
  #review(): void {
    if (!this.#isActive) return
    const { context } = this.#admin
    try {
      const polledAt = this.#polledAt()
      const readAt = polledAt === this.#staleReadAt ? null : polledAt
      this.#readability.note(this.#monitor.status, context.clock.now())
      const unreadable = this.#unreadable()
      // Within a round, a failure at one destination may yet turn out to be the homeserver's own.
      const stuck = this.#isLooking ? this.status.stuck : this.#looks.stuck()
      this.status = { ...this.status, readAt, unreadable, stuck }
      this.#announcer.announce(this.status)
      const text = JSON.stringify(this.status)
      if (text !== this.#lastStatus) context.events.emit('watch.changed', null)
      this.#lastStatus = text
    } catch (error) {
      context.report(error)
    }
  }
}

/** Its first round waits a minute: the admin who has just connected is looking, and may be about to reset. */
export function watchForApp(monitor: HomeserverMonitor): HomeserverWatch {
  const store = monitor.admin.context.use(watchStore)
  const watched = () => store.all('app').map(({ server }) => server)
  return new HomeserverWatch(monitor, { list: 'app', intervalMs: DEFAULT_POLICY.normalMs, delayMs: MINUTE_MS, watched })
}
