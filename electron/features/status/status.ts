import type { Realm } from '../../../shared/app/realm.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import type { ConnectionStatus, Homeserver } from '../../../shared/homeserver/homeserver.ts'
import type { HomeserverFacts } from '../../../shared/status/facts.ts'
import type { ServerStatus } from '../../../shared/status/result.ts'
import { serverStatus } from '../../../shared/status/status.ts'
import type { Context } from '../../core/app/context.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { checkStore } from '../../core/store/checks.ts'
import { pairStore } from '../../core/store/pairs.ts'
import { requestStore } from '../../core/store/requests.ts'
import { appWatcher } from '../watch/watcher.ts'
import { destinationFacts } from './destinations.ts'
import { unsavedResults } from './unsaved.ts'

export type ConnectedHomeserver = Homeserver & { status: ConnectionStatus }

/** The homeserver on screen, and the name under which it has the server. */
interface StatusFocus {
  homeserverId?: number | null
  destination?: string | null
}

/** A homeserver's attempts are read this far back, to find an outage after which it should wake others. */
const RECOVERY_MS = 2 * DAY_MS

/** A result that was stored is in memory too. */
const withUnsaved = <Result extends { finishedAt: number }>(stored: Result[], unsaved: Result[]) => [
  ...stored,
  ...unsaved.filter(({ finishedAt }) => !stored.some((one) => one.finishedAt === finishedAt)),
]

/** Gathers what is known of a server, and gives its status. One reader serves any number of servers at one moment. */
export function statusReader(context: Context, connected: readonly ConnectedHomeserver[]) {
  const now = context.clock.now()
  const watcher = context.use(appWatcher)
  const watch = watcher.status()
  const watchedByName = new Map(watch.servers.map((watched) => [watched.server, watched]))

  function factsOf(homeserver: ConnectedHomeserver, { homeserverId, destination }: StatusFocus): HomeserverFacts {
    const { id, serverName, status, polledAt, wokeAt } = homeserver
    const exactName = (id === homeserverId && destination) || undefined
    const watched = watch.homeservers.find((one) => one.id === id) ?? null
    const name = serverName.toLowerCase()
    return { id, name, status, polledAt, wokeAt, watched, ...context.use(destinationFacts)(homeserver, exactName) }
  }

  function statusOf(realm: Realm, server: string, focus: StatusFocus = {}): ServerStatus {
    const unsaved = context.use(unsavedResults).of(realm)
    const isShown = ({ id }: Homeserver) => id === focus.homeserverId
    const isNamed = ({ serverName }: Homeserver) => serverName.toLowerCase() === server
    const testsOf = (name: string, from = Infinity) => ({
      checks: withUnsaved(
        context.use(checkStore).all(realm, name),
        unsaved.checks.filter((one) => one.server === name).map(({ check }) => check),
      ),
      attempts: withUnsaved(
        context.use(attemptStore).recent(realm, name, from),
        realm === 'own' ? watcher.list.unsavedAttempts(name) : [],
      ),
    })
    return serverStatus({
      server,
      realm,
      now,
      ...testsOf(server, connected.some(isNamed) ? now - RECOVERY_MS : Infinity),
      testsOf,
      pairs: withUnsaved(
        context.use(pairStore).distinct(realm, server),
        unsaved.pairs.filter(({ servers }) => servers.includes(server)),
      ),
      requests: context.use(requestStore).of(realm, server),
      rooms: unsaved.rooms,
      log: unsaved.log,
      watched: (realm === 'own' && watchedByName.get(server)) || null,
      homeservers: connected
        .filter((one) => one.realm === realm)
        .sort((a, b) => Number(isShown(b)) - Number(isShown(a)))
        .map((one) => factsOf(one, focus)),
    })
  }

  /** The user's homeservers, and then the watched servers. */
  function monitored(): ServerStatus[] {
    const subjects = new Map<string, [Realm, string]>()
    for (const { realm, serverName } of connected)
      subjects.set(`${realm} ${serverName.toLowerCase()}`, [realm, serverName.toLowerCase()])
    for (const { server } of watch.servers) subjects.set(`own ${server}`, ['own', server])
    return [...subjects.values()].map(([realm, server]) => statusOf(realm, server))
  }

  return { watch, statusOf, monitored }
}
