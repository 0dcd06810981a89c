import type { ErrorText } from '../../../../shared/basics/errors.ts'
import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import type { Homeserver } from '../../../../shared/homeserver/homeserver.ts'
import type { Context } from '../../../core/app/context.ts'
import { openAlertStore } from '../../../core/store/alerts.ts'
import { watchedHomeserverStore } from '../../../core/store/watch.ts'
import type { HomeserverWatches } from '../../homeserver/connected-homeservers.ts'
import { appWatcher } from '../watcher.ts'
import { problemPrefixOf } from './alerts.ts'
import { ConnectionWatch } from './connection-watch.ts'
import { HomeserverWatch } from './watch.ts'

/** How the window and `fedlens serve` watch their homeservers. */
export function homeserverWatchesForApp(context: Context): HomeserverWatches {
  const watcher = context.use(appWatcher)
  const store = context.use(watchedHomeserverStore)

  return {
    /** Its first round waits a minute: an admin who has just connected is at the screen, and may be about to reset a backoff. */
    start(monitor) {
      const { id } = monitor.admin
      watcher.storage.write(`homeserver ${id}`, () => store.change(id, { isExpected: true }))
      return new HomeserverWatch(watcher, monitor, { isOn: store.get(id).isOn, delayMs: MINUTE_MS })
    },

    startSignedOut({ id, serverName }: Homeserver, problem: ErrorText) {
      const watch = new ConnectionWatch(watcher, id, serverName, { isOn: store.get(id).isOn })
      watch.update({ kind: 'disconnected', problem })
      return watch
    },

    end(id, { isForgotten }) {
      const prefix = problemPrefixOf(id)
      watcher.storage.write(`homeserver ${id}`, () => store.change(id, { isExpected: false }))
      if (isForgotten) {
        watcher.alerter.forget(watcher.alerter.openStartingWith(prefix))
        // Another homeserver may get its ID.
        watcher.storage.write(`forget ${prefix}`, () => context.use(openAlertStore).removeStartingWith(prefix))
      }
      watcher.health.forget('metrics', String(id))
      context.events.emit('watch.changed', null)
    },
  }
}
