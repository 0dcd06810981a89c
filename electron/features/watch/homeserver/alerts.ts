import { listFirstFew, printable } from '../../../../shared/basics/text.ts'
import { catchUpStatus } from '../../../../shared/homeserver/catch-up.ts'
import type { Destination } from '../../../../shared/homeserver/destination.ts'
import { homeserverFindings, type WatchFinding } from '../../../../shared/watch/rules.ts'
import { stuckReasonOf, type WatchAlert, type WatchedHomeserver } from '../../../../shared/watch/status.ts'
import { watchedHomeserverStore, type WatchedHomeserverRecord, type WatchListName } from '../../../core/store/watch.ts'
import { storedSome } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import { commitAlerts } from '../alerts.ts'

/** Gives a homeserver's alerts. Each is stored together with what the user now knows, so a restart repeats none. */
export class HomeserverAlerter {
  readonly #admin: AdminSession
  readonly #list: WatchListName
  readonly #intervalMs: number
  /** News of destinations is gathered for an interval, since an outage strands hundreds one after another. */
  #lastOfDestinationsAt = -Infinity

  constructor(admin: AdminSession, { list, intervalMs }: { list: WatchListName; intervalMs: number }) {
    this.#admin = admin
    this.#list = list
    this.#intervalMs = intervalMs
  }

  endQuiet(): void {
    this.#lastOfDestinationsAt = -Infinity
  }

  announce(status: WatchedHomeserver): void {
    const { context, id } = this.#admin
    const store = context.use(watchedHomeserverStore)
    const at = context.clock.now()
    const before = store.get(id, this.#list)
    const own = changeOfHomeserver(before, status)
    const { news, told } = this.#ofDestinations(own.told, status, at)
    if (JSON.stringify(told) === JSON.stringify(before)) return

    commitAlerts(context, this.#list, () => {
      store.put(id, this.#list, told)
      return [...own.news, ...news].map((one) => this.#alertOf(one, at))
    })
    if (news.length > 0) this.#lastOfDestinationsAt = at
  }

  #ofDestinations(told: WatchedHomeserverRecord, status: WatchedHomeserver, now: number): AlertUpdate {
    const isQuiet = Math.abs(now - this.#lastOfDestinationsAt) < this.#intervalMs
    if (isQuiet || status.checkedAt === null || told.isUnreadable) return { news: [], told }
    const announced = storedSome(this.#admin, [...new Set(told.stuck.map(({ server }) => server))])
    return changeOfDestinations(told, status, announced, now)
  }

  #alertOf(news: AlertContent, at: number): WatchAlert {
    const { event, cause, detail, destinations, next } = news
    const { serverName: server, realm } = this.#admin
    const message = realm === 'demo' ? `Demo: ${news.message}` : news.message
    return { event, at, server, message, cause, detail, retry: null, destinations, next }
  }
}

/** What an alert says, before it is dated. */
type AlertContent = Pick<WatchFinding, 'message' | 'cause' | 'detail' | 'destinations' | 'next'> &
  Pick<WatchAlert, 'event'>

/** Some news, and what the user will have been told with it. */
interface AlertUpdate {
  news: AlertContent[]
  told: WatchedHomeserverRecord
}

const good = (event: AlertContent['event'], message: string, destinations: string[] = []): AlertContent => ({
  event,
  message,
  cause: null,
  detail: '',
  destinations,
  next: null,
})

/** Whether it can be read, and whether it gets out. What is not known leaves the user's picture as it was. */
function changeOfHomeserver(told: WatchedHomeserverRecord, watched: WatchedHomeserver): AlertUpdate {
  const { server, wayOut, readAt, unreadable } = watched
  const troubles = homeserverFindings({ ...watched, stuck: [] }, 0)
  const name = printable(server)
  if (unreadable !== null) return { news: told.isUnreadable ? [] : troubles, told: { ...told, isUnreadable: true } }
  if (readAt === null) return { news: [], told }

  const news: AlertContent[] = told.isUnreadable
    ? [good('readable', `The admin API of ${name} can be read again.`)]
    : []
  if (wayOut?.status === 'broken' && !told.isCutOff) news.push(...troubles)
  if (wayOut?.status === 'ok' && told.isCutOff) news.push(good('reconnected', `${name} reaches other servers again.`))
  const isCutOff = wayOut && wayOut.status !== 'unknown' ? wayOut.status === 'broken' : told.isCutOff
  return { news, told: { ...told, isUnreadable: false, isCutOff } }
}

function endsOf(name: string, delivered: string[], resumed: string[]): AlertContent[] {
  const caveat =
    'Synapse does no catch-up for a server that it had never delivered to, so earlier messages may never arrive.'
  const ends = [
    good('caught-up', `${name} has delivered what it owed ${listFirstFew(delivered)}.`, delivered),
    { ...good('caught-up', `${name} is delivering to ${listFirstFew(resumed)} again.`, resumed), detail: caveat },
  ]
  return ends.filter(({ destinations }) => destinations.length > 0)
}

/**
 * A destination is announced once for each way in which it is stuck, until a count shows that it is owed nothing.
 * `announced` is the present state of those in `told`.
 */
function changeOfDestinations(
  told: WatchedHomeserverRecord,
  watched: WatchedHomeserver,
  announced: readonly Destination[],
  now: number,
): AlertUpdate {
  const { server, stuck } = watched
  const name = printable(server)
  const caughtUp = announced.filter((one) => catchUpStatus(one) === 'caught-up').map((one) => one.server)
  const stillOwed = new Set(announced.map((one) => one.server).filter((one) => !caughtUp.includes(one)))
  const kept = told.stuck.filter((one) => stillOwed.has(one.server))
  const known = new Set(kept.map((one) => `${one.reason} ${one.server}`))
  const fresh = stuck.filter((one) => !known.has(`${stuckReasonOf(one)} ${one.server}`))

  const untracked = new Set(told.stuck.filter(({ isTracked }) => isTracked === false).map((one) => one.server))
  const delivered = caughtUp.filter((one) => !untracked.has(one))
  const resumed = caughtUp.filter((one) => untracked.has(one))
  return {
    news: [
      ...endsOf(name, delivered, resumed),
      ...homeserverFindings({ ...watched, unreadable: null, wayOut: null, stuck: fresh }, now),
    ],
    told: {
      ...told,
      stuck: [
        ...kept,
        ...fresh.map((one) => ({ server: one.server, reason: stuckReasonOf(one), isTracked: one.isTracked })),
      ],
    },
  }
}
