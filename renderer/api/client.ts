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

declare global {
  interface Window {
    /** Set by the preload script; absent in a browser. */
    fedlens?: ApiTransport
  }
}

const TOKEN_KEY = 'fedlens-token'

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

/** For a browser, under `fedlens serve`. */
function httpTransport(): ApiTransport {
  const token = takeToken()

  async function post<Value>(path: string, body: BodyInit): Promise<ApiResult<Value>> {
    try {
      const response = await fetch(path, { method: 'POST', headers: { authorization: `Bearer ${token}` }, body })
      return (await response.json()) as ApiResult<Value>
    } catch {
      return {
        ok: false,
        error: { code: 'failed', message: 'Fedlens is not answering. Is "fedlens serve" still running?' },
      }
    }
  }

  return {
    invoke: (name, input) => post(`/api/commands/${name}`, JSON.stringify(input)),
    offerFile: (file) => post(`/api/files?name=${encodeURIComponent(file.name)}`, file),
    subscribe(listener) {
      const source = new EventSource(`/api/events?token=${encodeURIComponent(token)}`)
      source.onmessage = ({ data }: MessageEvent<string>) => listener(JSON.parse(data) as ApiEvent)
      return () => source.close()
    },
  }
}

/** `fedlens serve` prints the token in the URL. It moves to the tab's storage, out of the address bar and history. */
function takeToken(): string {
  const given = new URLSearchParams(location.search).get('token')
  if (given) {
    sessionStorage.setItem(TOKEN_KEY, given)
    history.replaceState(null, '', location.pathname + location.hash)
  }
  return sessionStorage.getItem(TOKEN_KEY) ?? ''
}
