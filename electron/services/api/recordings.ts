import type { Handlers } from '../../../shared/api/define.ts'
import type { recordingCommands } from '../../../shared/api/recordings.ts'
import type { Context } from '../context.ts'
import { offeredFiles } from '../offered-files.ts'

export function recordingHandlers(context: Context): Handlers<typeof recordingCommands> {
  return {
    async 'recordings.import'({ file }) {
      const { path, name } = context.use(offeredFiles).get(file)
      const { readRecordingFile, storeRecording } = await import('../recordings/import.ts')
      return storeRecording(context, await readRecordingFile(path, name))
    },

    async 'recordings.export'({ id, format }) {
      const { exportSweep } = await import('../recordings/export.ts')
      return { text: [...exportSweep(context, id, format)].join('') }
    },
  }
}
