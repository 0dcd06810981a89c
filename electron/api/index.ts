import { z } from 'zod'
import type { ApiCommand, Handlers } from '../../shared/api/define.ts'
import { homeserverCommands } from '../../shared/api/homeservers.ts'
import { commands, type CommandName, type ApiResult } from '../../shared/api/index.ts'
import { roomCommands } from '../../shared/api/rooms.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { redact } from '../../shared/basics/redact.ts'
import type { Context } from '../core/app/context.ts'
import { homeserverStore } from '../core/store/homeservers.ts'
import { watchedHomeserverStore } from '../core/store/watch.ts'
import { appHandlers } from './app.ts'
import { betweenHandlers } from './between.ts'
import { checkHandlers } from './check.ts'
import { inputHandlers } from './inputs.ts'
import { simulatorHandlers } from './simulator.ts'
import { statusHandlers } from './status.ts'
import { sweepHandlers } from './sweeps.ts'
import { watchHandlers } from './watch.ts'

/** Runs a command that arrived over any transport. It never rejects. */
export type Api = (name: unknown, input: unknown) => Promise<ApiResult<unknown>>

/** Also starts the window's background work, such as the watch list. */
export function createApi(context: Context): Api {
  // These two bring the admin client with them, which the window's first screen should not wait for.
  const loadHomeservers = async () => context.use((await import('./homeservers.ts')).homeserverHandlers)
  const loadRooms = async () => context.use((await import('./rooms.ts')).roomHandlers)
  const handlers: Handlers<typeof commands> = {
    ...appHandlers(context),
    ...betweenHandlers(context),
    ...checkHandlers(context),
    ...lazyHandlers(homeserverCommands, loadHomeservers),
    ...inputHandlers(context),
    ...lazyHandlers(roomCommands, loadRooms),
    ...simulatorHandlers(context),
    ...statusHandlers(context),
    ...sweepHandlers(context),
    ...watchHandlers(context),
  }

  // A homeserver with a saved token is polled from the start, and one whose token is lost gives an alert.
  const homeservers = context.use(homeserverStore).list()
  if (
    homeservers.some(
      ({ id, tokenKeeping }) => tokenKeeping !== 'memory' || context.use(watchedHomeserverStore).get(id).isExpected,
    )
  ) {
    const loading = loadHomeservers().catch(context.report)
    context.onClose(() => loading)
  }

  return (name, input) =>
    resultOf(context, async () => {
      if (!isCommandName(name)) throw new FedlensError('not-found', 'There is no such command.')
      const command: ApiCommand = commands[name]
      const parsed = command.input.safeParse(input)
      if (!parsed.success) throw new FedlensError('invalid-input', z.prettifyError(parsed.error).slice(0, 1000))
      const handler = handlers[name] as (input: unknown) => unknown
      return (await handler(parsed.data)) ?? null
    })
}

function isCommandName(name: unknown): name is CommandName {
  return typeof name === 'string' && Object.hasOwn(commands, name)
}

/** Runs `work`, and returns its value or its error in the form that is sent to the renderer. */
export async function resultOf<Value>(context: Context, work: () => Value | Promise<Value>): Promise<ApiResult<Value>> {
  try {
    return { ok: true, value: await work() }
  } catch (error) {
    const { code, message, parts } = context.explain(error)
    const { text, command } = parts
    const withCommand = command !== null && { parts: { text: redact(text), command: redact(command) } }
    return { ok: false, error: { code, message: redact(message), ...withCommand } }
  }
}

/** Handlers whose code loads at their first use. */
function lazyHandlers<Commands extends Record<string, ApiCommand>>(
  commands: Commands,
  load: () => Promise<Handlers<Commands>>,
): Handlers<Commands> {
  const names = Object.keys(commands) as (keyof Commands)[]
  const handlers = names.map((name) => [name, async (input: never) => (await load())[name](input)])
  return Object.fromEntries(handlers) as Handlers<Commands>
}
