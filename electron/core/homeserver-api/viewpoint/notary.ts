import { jsonField, jsonString } from '../../probe/responses.ts'
import type { ClientEndpoint, EndpointResponse } from './client-endpoint.ts'

const NOTARY = '/_matrix/key/v2/query'
const MAX_KEYS = 20

export interface PublishedKey {
  id: string
  key: string
}

/** The current keys in a key document. */
export function keysIn(document: unknown): PublishedKey[] {
  const keys = jsonField(document, 'verify_keys')
  const ids = typeof keys === 'object' && keys !== null ? Object.keys(keys).slice(0, MAX_KEYS) : []
  return ids.map((id) => ({ id, key: jsonString(jsonField(keys, id), 'key') }))
}

const documentsIn = (response: EndpointResponse | null) => {
  const documents = response?.status === 200 ? jsonField(response.json, 'server_keys') : undefined
  return Array.isArray(documents) ? (documents as unknown[]) : null
}

/**
 * The keys of another server that a homeserver has cached, expired or not. Null if it has no notary API, like Dendrite.
 */
export async function readCachedKeys(endpoint: ClientEndpoint, other: string): Promise<PublishedKey[] | null> {
  return documentsIn(await endpoint.ask({ path: `${NOTARY}/${encodeURIComponent(other)}` }))?.flatMap(keysIn) ?? null
}

export interface KeyFetch {
  tookMs: number
  cached: PublishedKey[]
}

/**
 * Makes a homeserver fetch another server's keys, by requesting a key ID that does not exist. A key request is not
 * signed, so this tests only one direction.
 */
export async function testKeyFetch(endpoint: ClientEndpoint, other: string): Promise<KeyFetch | null> {
  const body = { server_keys: { [other]: { 'ed25519:fedlens': { minimum_valid_until_ts: 0 } } } }
  const fetched = await endpoint.ask({ path: NOTARY, body })
  const cached = documentsIn(fetched) && (await readCachedKeys(endpoint, other))
  return fetched && cached && { tookMs: fetched.tookMs, cached }
}
