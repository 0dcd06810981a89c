import type { homeserverCommands } from '../../../shared/api/homeservers.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Context } from '../context.ts'

export const homeserverHandlers: (context: Context) => Handlers<typeof homeserverCommands> = () => ({})
