import { randomUUID } from 'node:crypto'
import type { Request } from '../net/http.ts'
import { authorization, type Signer } from './signing.ts'

export type Wording = Pick<Request, 'method' | 'path' | 'headers' | 'body'>

/** An unsigned transaction is refused before its origin is read, and this name can be nobody's. */
export const ANONYMOUS_ORIGIN = 'fedlens.invalid'

/** A `/send`, signed where there is a signer. `suffix` ends its ID. Only an unsigned one may have `pdus`. */
export function noOpTransaction(
  destination: string,
  signer: Signer | null,
  now: number,
  { suffix = '', pdus = [] }: { suffix?: string; pdus?: object[] } = {},
): Wording {
  // A repeated ID gets the stored answer, so ours must never be a number like the homeserver's own.
  const uri = `/_matrix/federation/v1/send/fedlens-${randomUUID()}${suffix}`
  const content = { origin: signer?.origin ?? ANONYMOUS_ORIGIN, origin_server_ts: Math.round(now), pdus }
  const headers = signer
    ? { authorization: authorization(signer, { method: 'PUT', uri, destination, content }) }
    : undefined
  return { method: 'PUT', path: uri, headers, body: JSON.stringify(content) }
}
