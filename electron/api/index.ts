import { z } from 'zod'
import type { ApiCommand, Handlers } from '../../shared/api/define.ts'
import { commands, type CommandName, type ApiResult } from '../../shared/api/index.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { redact } from '../../shared/basics/redact.ts'
import type { Context } from '../core/app/context.ts'
import { appHandlers } from './app.ts'
import { betweenHandlers } from './between.ts'
import { checkHandlers, historyHandlers } from './check.ts'
import { lazyRoomHandlers } from './deferred.ts'
import { homeserverHandlers } from './homeservers.ts'
import { inputHandlers } from './inputs.ts'
import { simulatorHandlers } from './simulator.ts'
import { recordingHandlers, sweepHandlers } from './sweeps.ts'
import { timelineHandlers } from './timeline.ts'
import { alertHandlers, watchHandlers } from './watch.ts'

/** Runs a command that arrived over any transport. It never rejects. */
export type Api = (name: unknown, input: unknown) => Promise<ApiResult<unknown>>

function isCommandName(name: unknown): name is CommandName {
  return typeof name === 'string' && Object.hasOwn(commands, name)
}

/** The outcome of some work, in the form that crosses to the renderer. */
export async function resultOf<Value>(context: Context, work: () => Value | Promise<Value>): Promise<ApiResult<Value>> {
  try {
    return { ok: true, value: await work() }
  } catch (error) {
    const { code, message, parts } = context.explain(error)
    const { text, command } = parts
    const inParts = command !== null && { parts: { text: redact(text), command: redact(command) } }
    return { ok: false, error: { code, message: redact(message), ...inParts } }
  }
}

/** Also starts what runs for as long as the interface does, such as the watch list. */
export function createApi(context: Context): Api {
  const handlers: Handlers<typeof commands> = {
    ...alertHandlers(context),
    ...appHandlers(context),
    ...betweenHandlers(context),
    ...checkHandlers(context),
    ...historyHandlers(context),
    ...homeserverHandlers(context),
    ...inputHandlers(context),
    ...recordingHandlers(context),
    ...lazyRoomHandlers(context),
    ...simulatorHandlers(context),
    ...sweepHandlers(context),
    ...timelineHandlers(context),
    ...watchHandlers(context),
  }

  return (name, input) =>
    resultOf(context, () => {
      if (!isCommandName(name)) throw new FedlensError('not-found', 'There is no such command.')
      const command: ApiCommand = commands[name]
      const parsed = command.input.safeParse(input)
      if (!parsed.success) throw new FedlensError('invalid-input', z.prettifyError(parsed.error).slice(0, 1000))
      return (handlers[name] as (input: unknown) => unknown)(parsed.data)
    })
}
