import type { inputCommands } from '../../../shared/api/inputs.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Context } from '../context.ts'

export const inputHandlers: (context: Context) => Handlers<typeof inputCommands> = () => ({})
