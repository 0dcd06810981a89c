import type { z } from 'zod'
import type { ErrorCode, ErrorText } from '../basics/errors.ts'
import { alertCommands, alertEvents } from './alerts.ts'
import { appCommands, appEvents } from './app.ts'
import { betweenCommands } from './between.ts'
import { checkCommands, checkEvents } from './check.ts'
import { historyCommands } from './history.ts'
import { homeserverCommands, homeserverEvents } from './homeservers.ts'
import { inputCommands, inputEvents } from './inputs.ts'
import { recordingCommands } from './recordings.ts'
import { roomCommands, roomEvents } from './rooms.ts'
import { simulatorCommands } from './simulator.ts'
import { sweepCommands, sweepEvents } from './sweeps.ts'
import { timelineCommands } from './timeline.ts'
import { watchCommands, watchEvents } from './watch.ts'

export const commands = {
  ...alertCommands,
  ...appCommands,
  ...betweenCommands,
  ...checkCommands,
  ...historyCommands,
  ...homeserverCommands,
  ...inputCommands,
  ...recordingCommands,
  ...roomCommands,
  ...simulatorCommands,
  ...sweepCommands,
  ...timelineCommands,
  ...watchCommands,
}

type Events = typeof alertEvents &
  typeof appEvents &
  typeof checkEvents &
  typeof homeserverEvents &
  typeof inputEvents &
  typeof roomEvents &
  typeof sweepEvents &
  typeof watchEvents

export type CommandName = keyof typeof commands
export type Input<Name extends CommandName> = z.input<(typeof commands)[Name]['input']>
export type Output<Name extends CommandName> = z.output<(typeof commands)[Name]['output']>

export type EventName = keyof Events
export type Payload<Name extends EventName> = z.output<Events[Name]>
export type ApiEvent = { [Name in EventName]: { name: Name; payload: Payload<Name> } }[EventName]

/** `parts` is there only where the message ends in a command. */
export type Result<Value> =
  { ok: true; value: Value } | { ok: false; error: { code: ErrorCode; message: string; parts?: ErrorText } }

/** How the renderer reaches the main process: IPC in the window, loopback HTTP under `fedlens serve`. */
export interface Transport {
  invoke<Name extends CommandName>(name: Name, input: Input<Name>): Promise<Result<Output<Name>>>
  /** Returns the function that unsubscribes. */
  subscribe(listener: (event: ApiEvent) => void): () => void
  /** Hands over a file that the user dropped, pasted or chose. Commands take the returned handle, never a path. */
  offerFile(file: File): Promise<Result<string>>
}
