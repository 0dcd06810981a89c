import { excerpt } from '../../../shared/basics/text.ts'
import type { ServerKeys } from '../../../shared/check/result.ts'
import type { HttpResponse } from '../net/http.ts'
import { jsonField, jsonString } from './responses.ts'
import { isSignedBy } from './signing.ts'

export const KEYS_PATH = '/_matrix/key/v2/server'

const MAX_KEYS = 20
const MAX_DOCUMENT_BYTES = 16 * 1024
/** Bounds the nesting, which would otherwise overflow the stack of whoever prints the document. */
const MAX_BRACKETS = 300

/** The server's name in the case that its key document uses, or `server` if the document is another server's. */
export function publishedServerName(server: string, response: Pick<HttpResponse, 'json'> | null): string {
  const stated = jsonString(response?.json, 'server_name')
  return stated.replace(/[A-Z]/g, (capital) => capital.toLowerCase()) === server ? stated : server
}

/**
 * The specification's "Publishing Keys", with each self-signature verified; null if this is no key document.
 * Names are checked in lower case, so one that differs from `server` only by its capitals is given as `server`.
 */
export function readServerKeys(
  response: Pick<HttpResponse, 'status' | 'json' | 'body'> | null,
  server: string,
  { nameOnly = false } = {},
): ServerKeys | null {
  const json = response?.status === 200 ? response.json : undefined
  const published = jsonField(json, 'verify_keys')
  const serverName = jsonString(json, 'server_name')
  const name = serverName === publishedServerName(server, response) ? server : excerpt(serverName, 300)
  const bare = { serverName: name, validUntil: null, keys: [], document: null }
  if (!response || typeof published !== 'object' || published === null)
    return name !== '' && name !== server ? bare : null
  if (nameOnly) return bare

  const signatures = jsonField(jsonField(json, 'signatures'), serverName)
  const ids = Object.keys(published).filter((id) => id.startsWith('ed25519:'))
  const keys = ids.slice(0, MAX_KEYS).map((id): ServerKeys['keys'][number] => {
    const [key, signature] = [jsonString(jsonField(published, id), 'key'), jsonString(signatures, id)]
    const verdict = !signature ? 'missing' : isSignedBy(json as object, key, signature) ? 'valid' : 'invalid'
    return { id: excerpt(id, 80), key: excerpt(key, 80), signature: verdict }
  })

  const validUntil = jsonField(json, 'valid_until_ts')
  const text = response.body.toString()
  return {
    serverName: name,
    validUntil: Number.isFinite(validUntil) ? Number(validUntil) : null,
    keys,
    document: text.length <= MAX_DOCUMENT_BYTES && text.split(/[[{]/).length <= MAX_BRACKETS ? text : null,
  }
}
