import type { alertCommands } from '../../shared/api/alerts.ts'
import type { Handlers } from '../../shared/api/define.ts'
import type { Context } from '../core/app/context.ts'
import { alertChannels } from '../features/watch/alerts/channels.ts'
import { keptChannels } from '../features/watch/alerts/kept-channels.ts'

/** Alerts go out for as long as the interface is served. */
export function alertHandlers(context: Context): Handlers<typeof alertCommands> {
  const channels = context.use(alertChannels)
  return {
    'alerts.list': () => channels.list(),
    'alerts.hasKeychain': () => context.use(keptChannels).hasKeychain(),
    'alerts.save': ({ id, channel, mayKeepPlain }) => channels.save(id, channel, mayKeepPlain).then(() => null),
    'alerts.remove': ({ id }) => channels.remove(id).then(() => null),
    'alerts.test': ({ to }) => channels.test(to).then(() => null),
  }
}
