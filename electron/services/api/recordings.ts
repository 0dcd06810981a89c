import type { Handlers } from '../../../shared/api/define.ts'
import type { recordingCommands } from '../../../shared/api/recordings.ts'
import type { Context } from '../app/context.ts'
import { offeredFiles } from '../inputs/offered-files.ts'

export function recordingHandlers(context: Context): Handlers<typeof recordingCommands> {
  return {
    'recordings.import': ({ file: handle }) =>
      context.use(offeredFiles).read(handle, async (file, options) => {
        const { readRecordingFile, storeRecording } = await import('../recordings/import.ts')
        return storeRecording(context, await readRecordingFile(file, options))
      }),

    async 'recordings.export'({ id, format }) {
      const { exportSweep } = await import('../recordings/export.ts')
      return { text: [...exportSweep(context, id, format)].join('') }
    },
  }
}
