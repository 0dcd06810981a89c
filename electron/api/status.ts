import type { Handlers } from '../../shared/api/define.ts'
import type { statusCommands } from '../../shared/api/status.ts'
import { extractServerName } from '../../shared/basics/server-name.ts'
import type { BriefStatus, ServerStatus } from '../../shared/status/result.ts'
import type { Context } from '../core/app/context.ts'
import { checkStore } from '../core/store/checks.ts'
import { homeserverStore } from '../core/store/homeservers.ts'
import { pairStore } from '../core/store/pairs.ts'
import { forgetChecks, forgetLinks, forgetLog } from '../features/status/forget.ts'
import { statusReader } from '../features/status/status.ts'

/** The admin client loads only if there is a homeserver. */
export async function readStatus(context: Context) {
  if (context.use(homeserverStore).list().length === 0) return statusReader(context, [])
  const { homeserverHandlers } = await import('./homeservers.ts')
  return statusReader(context, await context.use(homeserverHandlers)['homeservers.list'](null))
}

const inBrief = (status: ServerStatus): BriefStatus => ({ ...status, ...{ check: undefined, pair: undefined } })

export function statusHandlers(context: Context): Handlers<typeof statusCommands> {
  return {
    async 'status.get'({ realm, server, ...focus }) {
      const status = (await readStatus(context)).statusOf(realm, extractServerName(server)?.name ?? server, focus)
      const { pair } = status
      if (!pair) return status
      return {
        ...status,
        pair: { ...pair, history: context.use(pairStore).history(realm, ...pair.servers, pair.finishedAt) },
      }
    },

    'status.monitored': async () => (await readStatus(context)).monitored().map(inBrief),

    async 'status.recent'() {
      const { statusOf } = await readStatus(context)
      return context
        .use(checkStore)
        .recent()
        .map(({ realm, server }) => inBrief(statusOf(realm, server)))
    },

    'status.forget'({ realm, server, peers, isOfLog }) {
      if (isOfLog) forgetLog(context, realm)
      else if (peers.length > 0) forgetLinks(context, realm, server, peers)
      else forgetChecks(context, realm, server)
    },
  }
}
