import { randomUUID } from 'node:crypto'
import type { Request } from '../net/http.ts'
import { authorization, type Signer } from './signing.ts'

/** An unsigned transaction is refused before its origin is read, and this name can be nobody's. */
const ANONYMOUS_ORIGIN = 'fedlens.invalid'

/** A `/send` with nothing in it, signed where there is a signer. */
export function noOpTransaction(
  destination: string,
  signer: Signer | null,
  now: number,
): Pick<Request, 'method' | 'path' | 'headers' | 'body'> {
  // A repeated ID gets the stored answer, so ours must never be a number like the homeserver's own.
  const uri = `/_matrix/federation/v1/send/fedlens-${randomUUID()}`
  const content = { origin: signer?.origin ?? ANONYMOUS_ORIGIN, origin_server_ts: Math.round(now), pdus: [] }
  const headers = signer
    ? { authorization: authorization(signer, { method: 'PUT', uri, destination, content }) }
    : undefined
  return { method: 'PUT', path: uri, headers, body: JSON.stringify(content) }
}
