import type { watchCommands } from '../../../shared/api/watch.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Context } from '../context.ts'

export const watchHandlers: (context: Context) => Handlers<typeof watchCommands> = () => ({})
