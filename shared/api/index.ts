import type { z } from 'zod'
import type { ErrorCode, ErrorText } from '../basics/errors.ts'
import { appCommands, appEvents } from './app.ts'
import { betweenCommands } from './between.ts'
import { checkCommands, checkEvents } from './check.ts'
import { homeserverCommands, homeserverEvents } from './homeservers.ts'
import { inputCommands, inputEvents } from './inputs.ts'
import { roomCommands, roomEvents } from './rooms.ts'
import { simulatorCommands } from './simulator.ts'
import { statusCommands, statusEvents } from './status.ts'
import { sweepCommands, sweepEvents } from './sweeps.ts'
import { watchCommands, watchEvents } from './watch.ts'

export const commands = {
  ...appCommands,
  ...betweenCommands,
  ...checkCommands,
  ...homeserverCommands,
  ...inputCommands,
  ...roomCommands,
  ...simulatorCommands,
  ...statusCommands,
  ...sweepCommands,
  ...watchCommands,
}

type EventSchemas = typeof appEvents &
  typeof checkEvents &
  typeof homeserverEvents &
  typeof inputEvents &
  typeof roomEvents &
  typeof statusEvents &
  typeof sweepEvents &
  typeof watchEvents

export type CommandName = keyof typeof commands
export type CommandInput<Name extends CommandName> = z.input<(typeof commands)[Name]['input']>
export type CommandOutput<Name extends CommandName> = z.output<(typeof commands)[Name]['output']>

export type EventName = keyof EventSchemas
export type EventPayload<Name extends EventName> = z.output<EventSchemas[Name]>
export type ApiEvent = { [Name in EventName]: { name: Name; payload: EventPayload<Name> } }[EventName]

/** `parts` is there only where the message ends in a command. */
export type ApiResult<Value> =
  { ok: true; value: Value } | { ok: false; error: { code: ErrorCode; message: string; parts?: ErrorText } }

/** How the renderer reaches the main process: IPC in the window, loopback HTTP under `fedlens serve`. */
export interface ApiTransport {
  invoke<Name extends CommandName>(name: Name, input: CommandInput<Name>): Promise<ApiResult<CommandOutput<Name>>>
  /** Returns the function that unsubscribes. */
  subscribe(listener: (event: ApiEvent) => void): () => void
  /** Hands over a file that the user dropped, pasted or chose. Commands take the returned handle, never a path. */
  offerFile(file: File): Promise<ApiResult<string>>
}
