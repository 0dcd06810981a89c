import type { WatchedHomeserver } from '../../../../shared/watch/homeserver.ts'
import type { WatchAlert } from '../../../../shared/watch/status.ts'
import { watchStore, type ListName } from '../../../core/store/watch.ts'
import { watchedHomeserverStore, type Told } from '../../../core/store/watched-homeservers.ts'
import type { Link } from '../../homeserver/link.ts'
import { storedSome } from '../../homeserver/polls.ts'
import { changeOfDestinations, changeOfHomeserver, type Change, type News } from './alerts.ts'

/** Gives a homeserver's alerts. Each is stored together with what the user now knows, so a restart repeats none. */
export class Announcer {
  readonly #link: Link
  readonly #list: ListName
  readonly #intervalMs: number
  /** News of destinations is gathered for an interval, since an outage strands hundreds one after another. */
  #lastOfDestinationsAt = -Infinity

  constructor(link: Link, { list, intervalMs }: { list: ListName; intervalMs: number }) {
    this.#link = link
    this.#list = list
    this.#intervalMs = intervalMs
  }

  endQuiet(): void {
    this.#lastOfDestinationsAt = -Infinity
  }

  announce(status: WatchedHomeserver): void {
    const { context, id } = this.#link
    const store = context.use(watchedHomeserverStore)
    const at = context.clock.now()
    const before = store.get(id, this.#list)
    const own = changeOfHomeserver(before, status)
    const { news, told } = this.#ofDestinations(own.told, status, at)
    if (JSON.stringify(told) === JSON.stringify(before)) return

    const alerts = [...own.news, ...news].map((one) => this.#alertOf(one, at))
    context.transaction(() => {
      store.put(id, this.#list, told)
      for (const alert of alerts) context.use(watchStore).addAlert(this.#list, alert)
    })
    if (news.length > 0) this.#lastOfDestinationsAt = at
    for (const alert of alerts) context.events.emit('watch.alert', alert)
  }

  #ofDestinations(told: Told, status: WatchedHomeserver, now: number): Change {
    const isQuiet = Math.abs(now - this.#lastOfDestinationsAt) < this.#intervalMs
    if (isQuiet || status.checkedAt === null || told.isUnreadable) return { news: [], told }
    const announced = storedSome(this.#link, [...new Set(told.stuck.map(({ server }) => server))])
    return changeOfDestinations(told, status, announced, now)
  }

  #alertOf(news: News, at: number): WatchAlert {
    const { event, cause, detail, destinations, next } = news
    const { serverName: server, realm } = this.#link
    const message = realm === 'demo' ? `Demo: ${news.message}` : news.message
    return { event, at, server, message, cause, detail, retry: null, destinations, next }
  }
}
