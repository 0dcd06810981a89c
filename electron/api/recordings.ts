import type { Handlers } from '../../shared/api/define.ts'
import type { recordingCommands } from '../../shared/api/recordings.ts'
import type { Context } from '../core/app/context.ts'
import { discardLeftovers } from '../features/sweep/discard.ts'
import { offeredFiles } from './offered-files.ts'

export function recordingHandlers(context: Context): Handlers<typeof recordingCommands> {
  discardLeftovers(context).catch(context.report)
  return {
    'recordings.import': ({ file: handle }) =>
      context.use(offeredFiles).read(handle, async (file, options) => {
        const { importRecording } = await import('../features/recordings/import.ts')
        return importRecording(context, file, options)
      }),

    async 'recordings.export'({ id, format }) {
      const { exportSweep } = await import('../features/recordings/export.ts')
      return { text: [...exportSweep(context, id, format)].join('') }
    },
  }
}
