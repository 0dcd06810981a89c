import type {
  ApiEvent,
  ApiResult,
  ApiTransport,
  CommandInput,
  CommandName,
  CommandOutput,
  EventName,
  EventPayload,
} from '../../shared/api/index.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { httpTransport } from './http-transport.ts'

declare global {
  interface Window {
    /** Set by the preload script; absent in a browser. */
    fedlens?: ApiTransport
  }
}

export const isDesktop = window.fedlens !== undefined

const transport = window.fedlens ?? httpTransport()
const listeners = new Set<(event: ApiEvent) => void>()
transport.subscribe((event) => listeners.forEach((listener) => listener(event)))

function unwrap<Value>(result: ApiResult<Value>): Value {
  if (result.ok) return result.value
  throw new FedlensError(result.error.code, result.error.parts ?? result.error.message)
}

/** Runs a command in the main process. It rejects with a `FedlensError` whose message can be shown as it is. */
export async function call<Name extends CommandName>(
  name: Name,
  input: CommandInput<Name>,
): Promise<CommandOutput<Name>> {
  return unwrap(await transport.invoke(name, input))
}

/** Returns the function that unsubscribes. */
export function on<Name extends EventName>(name: Name, listener: (payload: EventPayload<Name>) => void): () => void {
  const filtered = (event: ApiEvent) => {
    if (event.name === name) listener(event.payload as EventPayload<Name>)
  }
  listeners.add(filtered)
  return () => listeners.delete(filtered)
}

/** Returns the handle that commands take in place of a path. */
export async function offerFile(file: File): Promise<string> {
  return unwrap(await transport.offerFile(file))
}
