import type { Handlers } from '../../../shared/api/define.ts'
import type { inputCommands } from '../../../shared/api/inputs.ts'
import type { Context } from '../context.ts'
import { offeredFiles } from '../offered-files.ts'

const PROGRESS_EVERY_MS = 100

export function inputHandlers(context: Context): Handlers<typeof inputCommands> {
  const reads = new Map<string, AbortController>()
  context.onClose(() => reads.forEach((read) => read.abort()))

  return {
    async 'inputs.read'({ handle }) {
      const { name, path } = context.use(offeredFiles).get(handle)
      const read = new AbortController()
      reads.set(handle, read)
      let toldAt = context.clock.now()

      function onProgress(share: number): void {
        if (context.clock.now() - toldAt < PROGRESS_EVERY_MS) return
        toldAt = context.clock.now()
        context.events.emit('inputs.progress', { handle, share })
      }

      const { readFile } = await import('../inputs.ts')
      return readFile(path, { name, signal: read.signal, onProgress }).finally(() => reads.delete(handle))
    },

    'inputs.cancel'({ handle }) {
      reads.get(handle)?.abort()
      return null
    },
  }
}
