import { vi } from 'vitest'
import { watchHandlers } from '../../../electron/api/watch.ts'
import { Context } from '../../../electron/core/app/context.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { startSweep } from '../../../electron/features/sweep/start.ts'
import { checkJson } from '../../../shared/findings/json.ts'
import { emptyDataDir } from '../../support/data-dir.ts'

/** Each diagnosis has a database of its own, so that none learns from another or waits out its backoff. */
async function inContext(flags, work) {
  const context = new Context({ dataDir: emptyDataDir(), flags })
  try {
    return await work(context)
  } finally {
    await context.close()
  }
}

export const check = (server, settings, depth) =>
  inContext(settings, (context) => checkServer(context, server, { depth }).then(checkJson))

export const sweep = (server, settings, { deep }) =>
  inContext(settings, async (context) => {
    const { finished } = await startSweep(context, { name: 'room', targets: [{ server, hintMs: 0 }], deep })
    return (await finished).destinations[0]
  })

/** What a watch shows after its first round. */
export const watch = (server, settings) =>
  inContext(settings, async (context) => {
    const api = watchHandlers(context)
    api['watch.add']({ servers: [server] })
    const settled = () => api['watch.status']().servers.find(({ checkedAt, isChecking }) => checkedAt && !isChecking)
    return vi.waitUntil(settled, { timeout: 150_000, interval: 50 })
  })
