import type { Handlers } from '../../shared/api/define.ts'
import type { watchCommands } from '../../shared/api/watch.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import type { Context } from '../core/app/context.ts'
import { watchedHomeserverStore } from '../core/store/watch.ts'
import { alertChannels, channelSecrets } from '../features/watch/channels/saved.ts'
import { parseWatchedNames } from '../features/watch/list.ts'
import { appWatcher } from '../features/watch/watcher.ts'

/** Watching and alerts go on for as long as the API is served, whichever screen is open. */
export function watchHandlers(context: Context): Handlers<typeof watchCommands> {
  const channels = context.use(alertChannels)
  const watcher = context.use(appWatcher)
  function homeserver(id: number) {
    const watch = [...watcher.homeservers].find(({ status }) => status.id === id)
    if (!watch) throw new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.')
    return watch
  }

  return {
    'watch.status': () => watcher.status(),
    'watch.alerts': () => watcher.alerter.history(),
    'watch.retryNow': ({ server }) => watcher.retryNow(server),

    'watch.checkHomeserver': ({ id }) => homeserver(id).checkNow(),

    'watch.switchHomeserver': ({ id, isOn }) => {
      const watch = homeserver(id)
      context.use(watchedHomeserverStore).change(id, { isOn })
      watch.switchTo(isOn)
    },

    'watch.add': ({ servers }) => watcher.add(parseWatchedNames(servers)),

    'watch.remove': ({ server }) => watcher.remove(server),

    'alerts.list': () => channels.list(),
    'alerts.hasKeychain': () => context.use(channelSecrets).hasKeychain(),
    'alerts.save': ({ id, channel, mayKeepPlain }) => channels.save(id, channel, mayKeepPlain),
    'alerts.remove': ({ id }) => channels.remove(id),
    'alerts.test': ({ to }) => channels.test(to),
  }
}
