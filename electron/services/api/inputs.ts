import type { Handlers } from '../../../shared/api/define.ts'
import type { inputCommands } from '../../../shared/api/inputs.ts'
import type { Context } from '../app/context.ts'
import { offeredFiles } from '../inputs/offered-files.ts'

export function inputHandlers(context: Context): Handlers<typeof inputCommands> {
  return {
    'inputs.read': ({ handle }) =>
      context.use(offeredFiles).read(handle, async (file, options) => {
        const { readFile } = await import('../inputs/read.ts')
        return readFile(file, options)
      }),

    'inputs.cancel'({ handle }) {
      context.use(offeredFiles).cancel(handle)
      return null
    },
  }
}
