import type { Handlers } from '../../../shared/api/define.ts'
import type { inputCommands } from '../../../shared/api/inputs.ts'
import type { Context } from '../app/context.ts'
import { offeredFiles } from '../inputs/offered-files.ts'

export function inputHandlers(context: Context): Handlers<typeof inputCommands> {
  return {
    'inputs.read'({ handle, more = [] }) {
      const files = context.use(offeredFiles)
      return files.read(handle, async (file, options) => {
        if (more.length === 0) return (await import('../inputs/read.ts')).readFile(file, options)
        return (await import('../inputs/several.ts')).readSeveralLogs([handle, ...more].map(files.kept), options)
      })
    },

    'inputs.cancel'({ handle }) {
      context.use(offeredFiles).cancel(handle)
      return null
    },
  }
}
