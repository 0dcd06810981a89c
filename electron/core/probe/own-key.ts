import type { MatrixNetwork } from './matrix-network.ts'
import { jsonField, jsonString } from './responses.ts'
import { sendFederationRequest } from './send-federation-request.ts'
import { KEYS_PATH, publishedServerName } from './server-keys.ts'
import type { Signer, SigningKey } from './signing.ts'

const documents = new WeakMap<Signer, Promise<unknown>>()

/** A server may publish its key with Base64's padding. */
export const matchesPublishedKey = (published: string, key: SigningKey) =>
  published.replace(/=+$/, '') === key.publicKey

/** The key document of the signer's own server, fetched once. Undefined if it cannot be fetched. */
function ownKeys(network: MatrixNetwork, signer: Signer): Promise<unknown> {
  const document =
    documents.get(signer) ??
    sendFederationRequest(network, signer.origin, { method: 'GET', path: KEYS_PATH }).then((response) =>
      response?.status === 200 ? response.json : undefined,
    )
  documents.set(signer, document)
  return document
}

/** Whether the signer's own server publishes the key that we sign with; null where it cannot be asked. */
export async function isKeyPublished(network: MatrixNetwork, signer: Signer): Promise<boolean | null> {
  const { key } = signer
  const keys = jsonField(await ownKeys(network, signer), 'verify_keys')
  return keys === undefined ? null : matchesPublishedKey(jsonString(jsonField(keys, key.id), 'key'), key)
}

/** Server names are case-sensitive, so the signer takes the case that its own key document uses. */
export async function adoptPublishedCase(network: MatrixNetwork, signer: Signer): Promise<void> {
  const json = await ownKeys(network, signer)
  const published = publishedServerName(signer.origin.toLowerCase(), { json })
  if (published === jsonString(json, 'server_name')) signer.origin = published
}
