import { createApi } from '../../electron/api/index.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { testContext } from './context.ts'

/** Stands in for a keychain. */
const vault = {
  reallyEncrypts: async () => true,
  encrypt: async (text) => Buffer.from(text).reverse(),
  decrypt: async (data) => data.reverse().toString(),
}

/** The window's side of the API, with no window. `options` are a context's, and `call` rejects as the window's does. */
export function openWindowApi(options = {}) {
  const context = testContext({ vault, useStoredSettings: true, ...options })
  const api = createApi(context)
  async function call(name, input = null) {
    const result = await api(name, input)
    if (!result.ok) throw new FedlensError(result.error.code, result.error.message)
    return result.value
  }
  return {
    context,
    call,
    list: () => call('homeservers.list'),
    status: async () => (await call('homeservers.list'))[0].status.kind,
    diagnose: (homeserverId, room) => call('rooms.diagnose', { runId: room, homeserverId, room }),
    /** Resolves with the homeserver's ID, once its destinations have been read. */
    async connect(address, token) {
      const { id } = await call('homeservers.connect', { address, credentials: { kind: 'token', token } })
      await call('homeservers.refresh', { id })
      return id
    },
  }
}
