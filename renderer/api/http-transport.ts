import { create } from 'zustand'
import type { ApiEvent, ApiResult, ApiTransport } from '../../shared/api/index.ts'
import { SECOND_MS } from '../../shared/basics/time.ts'

const TOKEN_KEY = 'fedlens-token'
const MAX_SILENT_SECONDS = 4

export const NOT_ANSWERING = 'Fedlens is not answering. Is "fedlens serve" still running?'

/** `refused` is a Fedlens that answers, but does not take this page's token. */
export type ServeConnection = 'connected' | 'lost' | 'refused'

/** Whether the page hears from `fedlens serve`. The desktop app's window is always connected. */
export const useServeConnection = create<ServeConnection>(() => 'connected')

const setServeConnection = (state: ServeConnection) => useServeConnection.setState(state, true)

/** For a browser, under `fedlens serve`. */
export function httpTransport(): ApiTransport {
  const token = takeToken()

  async function post<Value>(path: string, body: BodyInit): Promise<ApiResult<Value>> {
    try {
      const response = await fetch(path, { method: 'POST', headers: { authorization: `Bearer ${token}` }, body })
      return (await response.json()) as ApiResult<Value>
    } catch {
      return { ok: false, error: { code: 'failed', message: NOT_ANSWERING } }
    }
  }

  /** An EventSource does not say why it failed. */
  async function isRefused(): Promise<boolean> {
    const result = await post('/api/commands/app.info', 'null')
    return !result.ok && result.error.code === 'refused'
  }

  function subscribe(listener: (event: ApiEvent) => void): () => void {
    // Counted in ticks, so that a page that was itself busy or asleep does not blame Fedlens.
    let silentSeconds = 0
    let source = open()

    function open(): EventSource {
      const opened = new EventSource(`/api/events?token=${encodeURIComponent(token)}`)
      opened.onopen = () => setServeConnection('connected')
      opened.onmessage = ({ data }: MessageEvent<string>) => {
        silentSeconds = 0
        listener(JSON.parse(data) as ApiEvent)
      }
      opened.onerror = async () => {
        opened.close()
        if (useServeConnection.getState() === 'connected') setServeConnection('lost')
        const state = (await isRefused()) ? 'refused' : 'lost'
        if (useServeConnection.getState() !== 'connected') setServeConnection(state)
      }
      return opened
    }

    const watchdog = setInterval(() => {
      if (++silentSeconds > MAX_SILENT_SECONDS) {
        source.close()
        setServeConnection('lost')
      }
      if (source.readyState !== EventSource.CLOSED) return
      silentSeconds = 0
      source = open()
    }, SECOND_MS)

    return () => {
      clearInterval(watchdog)
      source.close()
    }
  }

  return {
    invoke: (name, input) => post(`/api/commands/${name}`, JSON.stringify(input)),
    offerFile: (file) => post(`/api/files?name=${encodeURIComponent(file.name)}`, file),
    subscribe,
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
