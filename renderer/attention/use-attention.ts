import { useCommand } from '../hooks/use-command.ts'
import { isConnected, useViews } from '../screens/homeserver/store.ts'
import { concernsOfAlerts, concernsOfHomeserver, concernsOfWatch, type Concern } from './concerns.ts'

/** What needs the admin now. `sources` counts what Fedlens has its eye on: with none, an empty list says nothing. */
export function useAttention(): { concerns: Concern[]; sources: { homeservers: number; watched: number } } {
  const { views } = useViews(useCommand('homeservers.list', null).data ?? [])
  const watch = useCommand('watch.status', null)
  const alerts = useCommand('alerts.list', null).data
  const checks = useCommand('check.recent', null).data ?? []
  const concerns = [
    ...views.flatMap((view) => concernsOfHomeserver(view, checks)),
    ...(watch.data ? concernsOfWatch(watch.data, watch.dataUpdatedAt) : []),
    ...(alerts ? concernsOfAlerts(alerts) : []),
  ]
  const homeservers = views.filter(({ homeserver }) => isConnected(homeserver) && homeserver.polledAt !== null).length
  return { concerns, sources: { homeservers, watched: watch.data?.servers.length ?? 0 } }
}
