import { useCommand } from '../api/queries.ts'
import { isConnected, useViews } from '../screens/homeserver/store.ts'
import { channelItems, homeserverItems, watchItems, type AttentionItem } from './items.ts'

/** What needs the admin now. `sources` counts what Fedlens is monitoring: with none, an empty list means nothing. */
export function useAttention(): { items: AttentionItem[]; sources: { homeservers: number; watched: number } } {
  const { views } = useViews(useCommand('homeservers.list', null).data ?? [])
  const watch = useCommand('watch.status', null)
  const alerts = useCommand('alerts.list', null).data
  const checks = useCommand('check.recent', null).data ?? []
  const items = [
    ...views.flatMap((view) => homeserverItems(view, checks)),
    ...(watch.data ? watchItems(watch.data, watch.dataUpdatedAt) : []),
    ...(alerts ? channelItems(alerts) : []),
  ]
  const homeservers = views.filter(({ homeserver }) => isConnected(homeserver) && homeserver.polledAt !== null).length
  return { items, sources: { homeservers, watched: watch.data?.servers.length ?? 0 } }
}
