import type { ApiEvent, Result, Transport } from '../../shared/api/index.ts'

const TOKEN_KEY = 'fedlens-token'

/** `fedlens serve` prints the token in the URL. It moves to the tab's storage, out of the address bar and history. */
function takeToken(): string {
  const given = new URLSearchParams(location.search).get('token')
  if (given) {
    sessionStorage.setItem(TOKEN_KEY, given)
    history.replaceState(null, '', location.pathname + location.hash)
  }
  return sessionStorage.getItem(TOKEN_KEY) ?? ''
}

export function httpTransport(): Transport {
  const token = takeToken()

  async function post<Value>(path: string, body: BodyInit): Promise<Result<Value>> {
    try {
      const response = await fetch(path, { method: 'POST', headers: { authorization: `Bearer ${token}` }, body })
      return (await response.json()) as Result<Value>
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
