import type { Handlers } from '../../shared/api/define.ts'
import type { roomCommands } from '../../shared/api/rooms.ts'
import { readRoom } from '../../shared/room/reference.ts'
import type { Context } from '../core/app/context.ts'
import { roomAccounts } from '../features/room/accounts.ts'
import { diagnoseRoom } from '../features/room/room.ts'
import { unsavedResults } from '../features/status/unsaved.ts'
import { connectedHomeservers, credentialsFrom, offeredKey } from './homeservers.ts'

export function roomHandlers(context: Context): Handlers<typeof roomCommands> {
  const accounts = roomAccounts(context, context.use(connectedHomeservers))
  const running = new Map<string, AbortController>()
  const stop = (runId: string) => running.get(runId)?.abort()
  context.onClose(() => [...running.keys()].forEach(stop))

  return {
    'rooms.accounts': () => accounts.list(),
    'rooms.signIn': async ({ address, sshHost, credentials }) => ({
      homeserverId: await accounts.signIn(address, credentialsFrom(context, credentials), sshHost),
    }),
    'rooms.signOut': () => accounts.signOut(),

    async 'rooms.diagnose'({ runId, homeserverId, room, event, keyFile, sweeps }) {
      const reference = readRoom(room, { event })
      const stopping = new AbortController()
      running.set(runId, stopping)
      try {
        const account = await accounts.get(homeserverId)
        const result = await diagnoseRoom(account, reference, {
          keyFile: offeredKey(context, keyFile),
          sweeps,
          stop: stopping.signal,
          onProgress: (progress) => context.events.emit('rooms.progress', { runId, ...progress }),
        })
        context.use(unsavedResults).addRoom(account.realm, result)
        return result
      } finally {
        running.delete(runId)
      }
    },
    'rooms.stop': ({ runId }) => stop(runId),
  }
}
