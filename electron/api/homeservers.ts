import type { Handlers } from '../../shared/api/define.ts'
import { homeserverCommands } from '../../shared/api/homeservers.ts'
import type { Context } from '../core/app/context.ts'
import { homeserverStore } from '../core/store/homeservers.ts'
import { deferred } from './deferred.ts'

type HomeserverHandlers = Handlers<typeof homeserverCommands>

/** The admin client loads on first use, or at once where a kept token lets polling go on from the last run. */
export function homeserverHandlers(context: Context): HomeserverHandlers {
  const load = async () => context.use((await import('./homeserver-handlers.ts')).handlers)
  if (
    context
      .use(homeserverStore)
      .list()
      .some(({ tokenKeeping }) => tokenKeeping !== 'memory')
  ) {
    const loading = load().catch(context.report)
    context.onClose(() => loading)
  }

  return deferred(homeserverCommands, load)
}
