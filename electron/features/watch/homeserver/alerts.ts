import { listFirstFew, printable } from '../../../../shared/basics/text.ts'
import { catchUpStatus } from '../../../../shared/homeserver/catch-up.ts'
import type { Destination } from '../../../../shared/homeserver/destination.ts'
import { homeserverFindings, type WatchFinding } from '../../../../shared/watch/rules.ts'
import { stuckReasonOf, type WatchAlert, type WatchedHomeserver } from '../../../../shared/watch/status.ts'
import { watchedHomeserverStore, type WatchedHomeserverRecord, type WatchListName } from '../../../core/store/watch.ts'
import { storedSome } from '../../homeserver/polls.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import { commitAlerts } from '../alerts.ts'

/** Compares a homeserver's status with the stored record of what has been alerted, and alerts on the difference. */
export class HomeserverAlerter {
  readonly #admin: AdminSession
  readonly #list: WatchListName
  readonly #intervalMs: number
  /** Alerts about destinations come at most once an interval, since an outage affects hundreds one after another. */
  #lastDestinationAlertAt = -Infinity

  constructor(admin: AdminSession, { list, intervalMs }: { list: WatchListName; intervalMs: number }) {
    this.#admin = admin
    this.#list = list
    this.#intervalMs = intervalMs
  }

  clearThrottle(): void {
    this.#lastDestinationAlertAt = -Infinity
  }

  update(status: WatchedHomeserver): void {
    const { context, id } = this.#admin
    const store = context.use(watchedHomeserverStore)
    const at = context.clock.now()
    const before = store.get(id, this.#list)
    const own = homeserverUpdate(before, status)
    const { alerts, record } = this.#throttledDestinationsUpdate(own.record, status, at)
    if (JSON.stringify(record) === JSON.stringify(before)) return

    commitAlerts(context, this.#list, () => {
      store.put(id, this.#list, record)
      return [...own.alerts, ...alerts].map((one) => this.#alertOf(one, at))
    })
    if (alerts.length > 0) this.#lastDestinationAlertAt = at
  }

  #throttledDestinationsUpdate(record: WatchedHomeserverRecord, status: WatchedHomeserver, now: number): AlertUpdate {
    const isThrottled = Math.abs(now - this.#lastDestinationAlertAt) < this.#intervalMs
    if (isThrottled || status.checkedAt === null || record.isUnreadable) return { alerts: [], record }
    const destinations = storedSome(this.#admin, [...new Set(record.stuck.map(({ server }) => server))])
    return destinationsUpdate(record, status, destinations, now)
  }

  #alertOf(content: AlertContent, at: number): WatchAlert {
    const { event, cause, detail, destinations, next } = content
    const { serverName: server, realm } = this.#admin
    const message = realm === 'demo' ? `Demo: ${content.message}` : content.message
    return { event, at, server, message, cause, detail, retry: null, destinations, next }
  }
}

/** An alert without its time and its homeserver. */
type AlertContent = Pick<WatchFinding, 'message' | 'cause' | 'detail' | 'destinations' | 'next'> &
  Pick<WatchAlert, 'event'>

/** Alerts, and the record to store with them. */
interface AlertUpdate {
  alerts: AlertContent[]
  record: WatchedHomeserverRecord
}

const recovery = (event: AlertContent['event'], message: string, destinations: string[] = []): AlertContent => ({
  event,
  message,
  cause: null,
  detail: '',
  destinations,
  next: null,
})

/** Alerts about the admin API and outbound requests. An unknown result leaves the record unchanged. */
function homeserverUpdate(record: WatchedHomeserverRecord, watched: WatchedHomeserver): AlertUpdate {
  const { server, outbound, readAt, unreadable } = watched
  const findings = homeserverFindings({ ...watched, stuck: [] }, 0)
  const name = printable(server)
  if (unreadable !== null)
    return { alerts: record.isUnreadable ? [] : findings, record: { ...record, isUnreadable: true } }
  if (readAt === null) return { alerts: [], record }

  const alerts: AlertContent[] = record.isUnreadable
    ? [recovery('readable', `Fedlens can read the admin API of ${name} again.`)]
    : []
  if (outbound?.status === 'broken' && !record.isCutOff) alerts.push(...findings)
  if (outbound?.status === 'ok' && record.isCutOff)
    alerts.push(recovery('reconnected', `${name} can reach other servers again.`))
  const isCutOff = outbound && outbound.status !== 'unknown' ? outbound.status === 'broken' : record.isCutOff
  return { alerts, record: { ...record, isUnreadable: false, isCutOff } }
}

function caughtUpAlerts(name: string, delivered: string[], resumed: string[]): AlertContent[] {
  const caveat =
    'Earlier messages may never arrive. Synapse runs no catch-up for a server that it has never delivered to.'
  const alerts = [
    recovery(
      'caught-up',
      `${name} has caught up with ${listFirstFew(delivered)}. No room messages are waiting.`,
      delivered,
    ),
    { ...recovery('caught-up', `${name} is delivering to ${listFirstFew(resumed)} again.`, resumed), detail: caveat },
  ]
  return alerts.filter(({ destinations }) => destinations.length > 0)
}

/**
 * A destination gets one alert for each reason that it is stuck, until a count shows no undelivered rooms.
 * `destinations` is the current state of those in `record`.
 */
function destinationsUpdate(
  record: WatchedHomeserverRecord,
  watched: WatchedHomeserver,
  destinations: readonly Destination[],
  now: number,
): AlertUpdate {
  const { server, stuck } = watched
  const name = printable(server)
  const caughtUp = destinations.filter((one) => catchUpStatus(one) === 'caught-up').map((one) => one.server)
  const stillBehind = new Set(destinations.map((one) => one.server).filter((one) => !caughtUp.includes(one)))
  const stillStuck = record.stuck.filter((one) => stillBehind.has(one.server))
  const known = new Set(stillStuck.map((one) => `${one.reason} ${one.server}`))
  const newlyStuck = stuck.filter((one) => !known.has(`${stuckReasonOf(one)} ${one.server}`))

  const untracked = new Set(record.stuck.filter(({ isTracked }) => isTracked === false).map((one) => one.server))
  const delivered = caughtUp.filter((one) => !untracked.has(one))
  const resumed = caughtUp.filter((one) => untracked.has(one))
  return {
    alerts: [
      ...caughtUpAlerts(name, delivered, resumed),
      ...homeserverFindings({ ...watched, unreadable: null, outbound: null, stuck: newlyStuck }, now),
    ],
    record: {
      ...record,
      stuck: [
        ...stillStuck,
        ...newlyStuck.map((one) => ({ server: one.server, reason: stuckReasonOf(one), isTracked: one.isTracked })),
      ],
    },
  }
}
