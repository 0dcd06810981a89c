import type { Handlers } from '../../shared/api/define.ts'
import type { roomCommands } from '../../shared/api/rooms.ts'
import { readRoom } from '../../shared/room/reference.ts'
import type { RoomProgress } from '../../shared/room/result.ts'
import type { Context } from '../core/app/context.ts'
import { readKeyFile } from '../core/probe/matrix-network.ts'
import { roomAccounts } from '../features/room/accounts.ts'
import { signerFor } from '../features/room/observe/context.ts'
import { diagnoseRoom } from '../features/room/room.ts'
import { unsavedResults } from '../features/status/unsaved.ts'
import { connectedHomeservers, offeredKey } from './homeservers.ts'
import { offeredFiles } from './inputs.ts'
import { signInRequestFrom } from './sign-in.ts'
import { runningTasks } from './tasks.ts'

export function roomHandlers(context: Context): Handlers<typeof roomCommands> {
  const connected = context.use(connectedHomeservers)
  const accounts = roomAccounts(connected)
  const running = new Map<string, AbortController>()
  const stop = (runId: string) => running.get(runId)?.abort()
  context.onClose(() => [...running.keys()].forEach(stop))

  return {
    'rooms.accounts': () => accounts.list(),
    async 'rooms.signIn'(input) {
      const { admin } = await connected.signInAsAnyone(signInRequestFrom(context, input))
      return { homeserverId: admin?.id ?? null }
    },
    'rooms.signOut': () => connected.user.signOut(),

    async 'rooms.diagnose'({ runId, homeserverId, room, event, keyFile, sweeps }) {
      const reference = readRoom(room, { event })
      const key = offeredKey(context, keyFile)
      const realm = homeserverId === null ? 'own' : connected.monitor(homeserverId).admin.realm
      const stopping = new AbortController()
      running.set(runId, stopping)
      let doing = 'Asking the homeserver…'
      // Before any request, since a task stops the one of its ID that was listed earlier.
      const endTask = context.use(runningTasks).add({
        id: `room ${homeserverId} ${room}`,
        state: () => ({ kind: 'room', room, realm, doing }),
        stop: () => stopping.abort(),
      })
      function onProgress(progress: RoomProgress): void {
        doing = progress.doing
        context.events.emit('rooms.progress', { runId, ...progress })
      }
      try {
        const options = { keyFile: key, sweeps, stop: stopping.signal, onProgress }
        const result = await accounts.as(homeserverId, (account) => diagnoseRoom(account, reference, options))
        context.use(unsavedResults).addRoom(realm, result)
        return result
      } finally {
        endTask()
        running.delete(runId)
      }
    },
    'rooms.stop': ({ runId }) => stop(runId),

    async 'signingKey.verify'({ homeserverId, key }) {
      const files = context.use(offeredFiles)
      const keyFile = 'path' in key ? readKeyFile(key.path) : files.readSmall(key.handle, 'signing key')
      await accounts.as(homeserverId, (account) => signerFor(account, keyFile))
      // Only now, so that the page gets no handle for any other file that it names.
      return 'path' in key ? files.offerPath(key.path) : key.handle
    },
  }
}
