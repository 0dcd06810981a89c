import type { ApiCommand, Handlers } from '../../shared/api/define.ts'
import { roomCommands } from '../../shared/api/rooms.ts'
import type { Context } from '../core/app/context.ts'

/** Handlers whose code loads at their first use. */
export function deferred<Commands extends Record<string, ApiCommand>>(
  commands: Commands,
  load: () => Promise<Handlers<Commands>>,
): Handlers<Commands> {
  const names = Object.keys(commands) as (keyof Commands)[]
  const handlers = names.map((name) => [name, async (input: never) => (await load())[name](input)])
  return Object.fromEntries(handlers) as Handlers<Commands>
}

export const lazyRoomHandlers = (context: Context): Handlers<typeof roomCommands> =>
  deferred(roomCommands, async () => context.use((await import('./rooms.ts')).roomHandlers))
