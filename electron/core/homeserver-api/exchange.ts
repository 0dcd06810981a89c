import type { Answer } from '../backoff/stated-wait.ts'

export interface Request {
  method: 'GET' | 'POST'
  url: URL
  token?: string
  body?: unknown
  /** For a request that takes the homeserver long. A longer step timeout still holds. */
  timeoutMs?: number
  /** For a login, whose it is. */
  loginOf?: string
  /** Withdraws the request while it waits out a pause. One that is on its way is seen through. */
  stop?: AbortSignal
}

/** `json` is undefined where the body is not JSON. `tookMs` leaves out any pause before the request. */
export type Reply = Answer & { tookMs: number }

/** One request and its reply, whatever the status. It rejects with an `AdminError` where there is none. */
export type Exchange = (request: Request) => Promise<Reply>

/** A string member of a JSON object; empty if there is none. */
export function textAt(json: unknown, ...path: string[]): string {
  const value = path.reduce((at, key) => (at as Record<string, unknown> | null | undefined)?.[key], json)
  return typeof value === 'string' ? value : ''
}
