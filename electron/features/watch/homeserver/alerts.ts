import { nameSome, printable } from '../../../../shared/basics/text.ts'
import { catchUpStatus } from '../../../../shared/homeserver/catch-up.ts'
import type { Destination } from '../../../../shared/homeserver/types.ts'
import { reasonOf, type WatchedHomeserver } from '../../../../shared/watch/homeserver.ts'
import type { WatchAlert } from '../../../../shared/watch/status.ts'
import { troublesOf, type Trouble } from '../../../../shared/watch/troubles.ts'
import type { Told } from '../../../core/store/watched-homeservers.ts'

/** What an alert says, before it is dated. */
export type News = Pick<Trouble, 'message' | 'cause' | 'detail' | 'destinations' | 'next'> & Pick<WatchAlert, 'event'>

/** Some news, and what the user will have been told with it. */
export interface Change {
  news: News[]
  told: Told
}

const good = (event: News['event'], message: string, destinations: string[] = []): News => ({
  event,
  message,
  cause: null,
  detail: '',
  destinations,
  next: null,
})

/** Whether it can be read, and whether it gets out. What is not known leaves the user's picture as it was. */
export function changeOfHomeserver(told: Told, watched: WatchedHomeserver): Change {
  const { server, wayOut, readAt, unreadable } = watched
  const troubles = troublesOf({ ...watched, stuck: [] }, 0)
  const name = printable(server)
  if (unreadable !== null) return { news: told.isUnreadable ? [] : troubles, told: { ...told, isUnreadable: true } }
  if (readAt === null) return { news: [], told }

  const news: News[] = told.isUnreadable ? [good('readable', `The admin API of ${name} can be read again.`)] : []
  if (wayOut?.status === 'broken' && !told.isCutOff) news.push(...troubles)
  if (wayOut?.status === 'ok' && told.isCutOff) news.push(good('reconnected', `${name} reaches other servers again.`))
  const isCutOff = wayOut && wayOut.status !== 'unknown' ? wayOut.status === 'broken' : told.isCutOff
  return { news, told: { ...told, isUnreadable: false, isCutOff } }
}

function endsOf(name: string, delivered: string[], resumed: string[]): News[] {
  const caveat =
    'Synapse does no catch-up for a server that it had never delivered to, so earlier messages may never arrive.'
  const ends = [
    good('caught-up', `${name} has delivered what it owed ${nameSome(delivered)}.`, delivered),
    { ...good('caught-up', `${name} is delivering to ${nameSome(resumed)} again.`, resumed), detail: caveat },
  ]
  return ends.filter(({ destinations }) => destinations.length > 0)
}

/**
 * A destination is announced once for each way in which it is stuck, until a count shows that it is owed nothing.
 * `announced` is the present state of those in `told`.
 */
export function changeOfDestinations(
  told: Told,
  watched: WatchedHomeserver,
  announced: readonly Destination[],
  now: number,
): Change {
  const { server, stuck } = watched
  const name = printable(server)
  const caughtUp = announced.filter((one) => catchUpStatus(one) === 'caught-up').map((one) => one.server)
  const stillOwed = new Set(announced.map((one) => one.server).filter((one) => !caughtUp.includes(one)))
  const kept = told.stuck.filter((one) => stillOwed.has(one.server))
  const known = new Set(kept.map((one) => `${one.reason} ${one.server}`))
  const fresh = stuck.filter((one) => !known.has(`${reasonOf(one)} ${one.server}`))

  const untracked = new Set(told.stuck.filter(({ isTracked }) => isTracked === false).map((one) => one.server))
  const delivered = caughtUp.filter((one) => !untracked.has(one))
  const resumed = caughtUp.filter((one) => untracked.has(one))
  return {
    news: [
      ...endsOf(name, delivered, resumed),
      ...troublesOf({ ...watched, unreadable: null, wayOut: null, stuck: fresh }, now),
    ],
    told: {
      ...told,
      stuck: [
        ...kept,
        ...fresh.map((one) => ({ server: one.server, reason: reasonOf(one), isTracked: one.isTracked })),
      ],
    },
  }
}
