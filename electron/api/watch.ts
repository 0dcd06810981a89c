import type { Handlers } from '../../shared/api/define.ts'
import type { alertCommands, watchCommands } from '../../shared/api/watch.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import type { Context } from '../core/app/context.ts'
import { watchStore } from '../core/store/watch.ts'
import { alertChannels, channelSecrets } from '../features/watch/channels/saved.ts'
import { parseWatchedNames } from '../features/watch/list.ts'
import { appWatcher, homeserverWatches } from '../features/watch/watcher.ts'

/** The list is watched for as long as the interface is served, whichever screen is open. */
export function watchHandlers(context: Context): Handlers<typeof watchCommands> {
  const watcher = context.use(appWatcher)
  function homeserver(id: number) {
    const watch = context.use(homeserverWatches).get(id)
    if (!watch) throw new FedlensError('refused', 'This homeserver is not connected. Sign in to it first.')
    return watch
  }

  return {
    'watch.status': () => watcher.status(),
    'watch.alerts': () => context.use(watchStore).alerts('app'),
    'watch.retryNow': ({ server }) => watcher.retryNow(server).then(() => null),

    'watch.checkHomeserver': ({ id }) =>
      homeserver(id)
        .checkNow()
        .then(() => null),

    'watch.switchHomeserver'({ id, isOn }) {
      homeserver(id).switchTo(isOn)
      return null
    },

    'watch.add'({ servers }) {
      watcher.add(parseWatchedNames(servers))
      return null
    },

    'watch.remove'({ server }) {
      watcher.remove(server)
      return null
    },
  }
}

/** Alerts go out for as long as the interface is served. */
export function alertHandlers(context: Context): Handlers<typeof alertCommands> {
  const channels = context.use(alertChannels)
  return {
    'alerts.list': () => channels.list(),
    'alerts.hasKeychain': () => context.use(channelSecrets).hasKeychain(),
    'alerts.save': ({ id, channel, mayKeepPlain }) => channels.save(id, channel, mayKeepPlain).then(() => null),
    'alerts.remove': ({ id }) => channels.remove(id).then(() => null),
    'alerts.test': ({ to }) => channels.test(to).then(() => null),
  }
}
