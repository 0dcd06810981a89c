import type { Handlers } from '../../../shared/api/define.ts'
import type { recordingCommands } from '../../../shared/api/recordings.ts'
import type { Context } from '../app/context.ts'
import { offeredFiles } from '../inputs/offered-files.ts'
import { discardLeftovers } from '../sweeps/discard.ts'

export function recordingHandlers(context: Context): Handlers<typeof recordingCommands> {
  discardLeftovers(context).catch(context.report)
  return {
    'recordings.import': ({ file: handle }) =>
      context.use(offeredFiles).read(handle, async (file, options) => {
        const { importRecording } = await import('../recordings/import.ts')
        return importRecording(context, file, options)
      }),

    async 'recordings.export'({ id, format }) {
      const { exportSweep } = await import('../recordings/export.ts')
      return { text: [...exportSweep(context, id, format)].join('') }
    },
  }
}
