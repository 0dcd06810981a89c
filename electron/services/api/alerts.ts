import type { alertCommands } from '../../../shared/api/alerts.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import { alertChannels } from '../alerts/channels.ts'
import { keptChannels } from '../alerts/kept-channels.ts'
import type { Context } from '../app/context.ts'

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
