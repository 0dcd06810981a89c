import type { recordingCommands } from '../../../shared/api/recordings.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Context } from '../context.ts'

export const recordingHandlers: (context: Context) => Handlers<typeof recordingCommands> = () => ({})
