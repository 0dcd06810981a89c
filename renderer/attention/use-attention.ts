import { useCommand } from '../api/queries.ts'
import { channelItems, homeserverItems, watchItems, type AttentionItem } from './items.ts'
import { useMonitored } from './use-statuses.ts'

/** What needs the admin now. `sources` counts what Fedlens is monitoring: with none, an empty list means nothing. */
export function useAttention(): { items: AttentionItem[]; sources: { homeservers: number; watched: number } } {
  const statuses = useMonitored().data
  const watch = useCommand('watch.status', null).data
  const alerts = useCommand('alerts.list', null).data
  const items = [
    ...(statuses ?? []).flatMap(homeserverItems),
    ...(watch && statuses ? watchItems(watch, statuses) : []),
    ...(alerts ? channelItems(alerts) : []),
  ]
  const homeservers = statuses?.filter(({ homeserver }) => homeserver?.isSignedIn).length ?? 0
  return { items, sources: { homeservers, watched: (statuses && watch?.servers.length) ?? 0 } }
}
