import { listFirstFew, printable } from '../../../../shared/basics/text.ts'
import { catchUpStatus } from '../../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../../shared/homeserver/destination.ts'
import {
  hasOwnFailure,
  homeserverFindings,
  isAboutDestinations,
  type WatchFinding,
} from '../../../../shared/watch/rules.ts'
import {
  isBacklogWatched,
  stuckReasonOf,
  type WatchAlert,
  type WatchedHomeserver,
} from '../../../../shared/watch/status.ts'
import type { Watcher } from '../watcher.ts'

/** An alert without its time and its homeserver. */
type AlertContent = Pick<WatchFinding, 'message' | 'cause' | 'detail' | 'destinations' | 'next'> &
  Pick<WatchAlert, 'event'>

const recovery = (event: AlertContent['event'], message: string, destinations: string[] = []): AlertContent => ({
  event,
  message,
  cause: null,
  detail: '',
  destinations,
  next: null,
})

/** The problems of a whole homeserver. `isPresent` gives null where that is not known, which changes nothing. */
const OWN_PROBLEMS: {
  event: WatchFinding['event']
  isPresent: (watched: WatchedHomeserver) => boolean | null
  end: (name: string, watched: WatchedHomeserver) => AlertContent
}[] = [
  {
    event: 'unreadable',
    isPresent: ({ unreadable, readAt }) => unreadable !== null || (readAt === null ? null : false),
    end: (name, { noAdminApi }) =>
      recovery('readable', `Fedlens can ${noAdminApi ? 'use the client' : 'read the admin'} API of ${name} again.`),
  },
  {
    event: 'cut-off',
    isPresent: ({ outbound }) => (outbound && outbound.status !== 'unknown' ? outbound.status === 'broken' : null),
    end: (name) => recovery('reconnected', `${name} can reach other servers again.`),
  },
  {
    event: 'not-sending',
    isPresent: ({ sender }) => sender && !sender.isSending,
    end: (name) => recovery('sending', `Messages from ${name} no longer wait for its federation sender.`),
  },
  {
    event: 'inbound-lag',
    isPresent: ({ isInboundLagging }) => isInboundLagging,
    end: (name) => recovery('inbound-caught-up', `${name} processes messages from other servers promptly again.`),
  },
]

/** The variant of a stuck destination that Synapse has never delivered to. */
const UNTRACKED = 'untracked'

/** What the keys of a homeserver's problems begin with. Its address stands for one that has never been read. */
export const problemPrefixOf = (idOrAddress: number | string) => `homeserver ${idOrAddress} `

/** Turns a homeserver's status into alerts. */
export class HomeserverAlerter {
  readonly #watcher: Watcher
  readonly #prefix: string
  /** Alerts about destinations come at most once an interval, since an outage affects hundreds one after another. */
  #lastDestinationAlertAt = -Infinity

  constructor(watcher: Watcher, idOrAddress: number | string) {
    this.#watcher = watcher
    this.#prefix = problemPrefixOf(idOrAddress)
  }

  /** Takes over the problems that were alerted under another key, so that each still gets one alert and one end. */
  adoptFrom(address: string): void {
    const { alerter } = this.#watcher
    for (const { event } of OWN_PROBLEMS) alerter.rename(problemPrefixOf(address) + event, this.#prefix + event)
  }

  clearThrottle(): void {
    this.#lastDestinationAlertAt = -Infinity
  }

  alertOnHomeserver(watched: WatchedHomeserver): void {
    const findings = homeserverFindings(watched, this.#watcher.context.clock.now())
    for (const { event, isPresent, end } of OWN_PROBLEMS) {
      const state = event === 'unreadable' || watched.unreadable === null ? isPresent(watched) : null
      const content = state
        ? findings.find((finding) => finding.event === event)
        : end(printable(watched.server), watched)
      if (state !== null && content)
        this.#watcher.alerter.set(this.#prefix + event, state, () => this.#alertOf(watched, content))
    }
  }

  /** A destination gets one alert for each reason that it is stuck, until it has caught up. `read` gives stored rows. */
  alertOnDestinations(watched: WatchedHomeserver, read: (servers: string[]) => Destination[]): void {
    const { alerter, context } = this.#watcher
    const now = context.clock.now()
    const isThrottled = Math.abs(now - this.#lastDestinationAlertAt) < this.#watcher.intervalMs
    if (isThrottled || watched.checkedAt === null || watched.unreadable !== null) return
    const alertsOf = (contents: AlertContent[]) => contents.map((content) => this.#alertOf(watched, content))

    const prefix = `${this.#prefix}stuck `
    const open = alerter.openStartingWith(prefix).map((one) => ({ ...one, server: one.key.split(' ').at(-1) ?? '' }))
    const isOver = (row: Destination) =>
      isBacklogWatched(watched) ? catchUpStatus(row) === 'caught-up' : !isFailing(row)
    const rows = new Map(
      read([...open, ...watched.stuck].map(({ server }) => server)).map((row) => [row.server, isOver(row)]),
    )
    alerter.forget(open.filter(({ server }) => !rows.has(server)))
    const hasEnded = alerter.clear(
      open.filter(({ server }) => rows.get(server)),
      (ended) => alertsOf(caughtUpAlerts(watched, ended)),
    )

    // During a round, the status still lists a destination that has just recovered.
    const current = hasOwnFailure(watched) ? [] : watched.stuck.filter(({ server }) => !rows.get(server))
    const stuck = current.map((one) => ({
      ...one,
      key: `${prefix}${stuckReasonOf(one)} ${one.server}`,
      variant: one.isTracked ? '' : UNTRACKED,
    }))
    const hasBegun = alerter.raise(stuck, (fresh) =>
      alertsOf(homeserverFindings({ ...watched, stuck: fresh }, now).filter(isAboutDestinations)),
    )
    if (hasEnded || hasBegun) this.#lastDestinationAlertAt = now
  }

  #alertOf({ server, realm }: WatchedHomeserver, content: AlertContent): WatchAlert {
    const { event, cause, detail, destinations, next } = content
    const message = realm === 'demo' ? `Demo: ${content.message}` : content.message
    const at = this.#watcher.context.clock.now()
    return { event, at, server, message, cause, detail, retry: null, destinations, next }
  }
}

function caughtUpAlerts(
  watched: WatchedHomeserver,
  ended: readonly { server: string; variant: string }[],
): AlertContent[] {
  const name = printable(watched.server)
  const all = [...new Set(ended.map(({ server }) => server))]
  if (!isBacklogWatched(watched))
    return [recovery('caught-up', `${name} no longer backs off from ${listFirstFew(all)}.`, all)]
  const resumed = [...new Set(ended.filter(({ variant }) => variant === UNTRACKED).map(({ server }) => server))]
  const delivered = all.filter((server) => !resumed.includes(server))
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
