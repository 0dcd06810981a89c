import { authorization, type Signer } from './signing.ts'
import type { Wording } from './transaction.ts'

/** As Synapse escapes an ID, so that a proxy treats the request as it would Synapse's. */
export const quoted = (id: string) =>
  encodeURIComponent(id).replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)

export function signedGet(signer: Signer, destination: string, uri: string): Wording {
  const headers = { authorization: authorization(signer, { method: 'GET', uri, destination }) }
  return { method: 'GET', path: uri, headers }
}
