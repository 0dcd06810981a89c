import type { simulatorCommands } from '../../../shared/api/simulator.ts'
import type { Handlers } from '../../../shared/api/define.ts'
import type { Context } from '../context.ts'

export const simulatorHandlers: (context: Context) => Handlers<typeof simulatorCommands> = () => ({})
