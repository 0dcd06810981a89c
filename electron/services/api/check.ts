import type { checkCommands } from '../../../shared/api/check.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Context } from '../context.ts'

export const checkHandlers: (context: Context) => Handlers<typeof checkCommands> = () => ({})
