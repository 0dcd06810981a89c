import type { Handlers } from '../../../shared/api/define.ts'
import type { watchCommands } from '../../../shared/api/watch.ts'
import { watchStore } from '../../store/watch.ts'
import type { Context } from '../app/context.ts'
import { watchableNames } from '../watch/list.ts'
import { appWatcher } from '../watch/watcher.ts'

/** The list is watched for as long as the interface is served, whichever screen is open. */
export function watchHandlers(context: Context): Handlers<typeof watchCommands> {
  const watcher = context.use(appWatcher)
  return {
    'watch.status': () => watcher.status(),
    'watch.alerts': () => context.use(watchStore).alerts('app'),
    'watch.retryNow': ({ server }) => watcher.retryNow(server).then(() => null),

    'watch.add'({ servers }) {
      watcher.add(watchableNames(servers))
      return null
    },

    'watch.remove'({ server }) {
      watcher.remove(server)
      return null
    },
  }
}
