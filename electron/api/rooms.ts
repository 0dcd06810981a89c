import type { Handlers } from '../../shared/api/define.ts'
import { roomCommands } from '../../shared/api/rooms.ts'
import type { Context } from '../core/app/context.ts'
import { deferred } from './deferred.ts'

export const roomHandlers = (context: Context): Handlers<typeof roomCommands> =>
  deferred(roomCommands, async () => context.use((await import('./room-handlers.ts')).handlers))
