import type { Handlers } from '../../shared/api/define.ts'
import type { inputCommands } from '../../shared/api/inputs.ts'
import type { Context } from '../core/app/context.ts'
import { offeredFiles } from './offered-files.ts'

export function inputHandlers(context: Context): Handlers<typeof inputCommands> {
  return {
    'inputs.read'({ handle, more = [] }) {
      const files = context.use(offeredFiles)
      return files.read(handle, async (file, options) => {
        if (more.length === 0) return (await import('../features/inputs/read-file.ts')).readFile(file, options)
        return (await import('../features/inputs/several-logs.ts')).readSeveralLogs(
          [handle, ...more].map(files.kept),
          options,
        )
      })
    },

    'inputs.cancel'({ handle }) {
      context.use(offeredFiles).cancel(handle)
      return null
    },
  }
}
