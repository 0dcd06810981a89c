import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { jsonField, jsonString } from '../../probe/responses.ts'
import { maySend } from '../../probe/software.ts'
import type { ClientEndpoint, EndpointResponse } from './client-endpoint.ts'

export const CLIENT_API = '/_matrix/client/v3'
const NOTARY = '/_matrix/key/v2/query'
const MAX_KEYS = 20

/** The local part of the user and the alias that are asked about. It tells the other's admin who asked. */
export const TEST_LOCALPART = 'fedlens.nobody'

/** A homeserver's answers when asked to reach another. Null is no response. */
export interface OutboundResponses {
  profile: EndpointResponse | null
  /** Asked only where the profile left a doubt. */
  alias: EndpointResponse | null
}

export const requestAlias = (endpoint: ClientEndpoint, alias: string) =>
  endpoint.ask({ path: `${CLIENT_API}/directory/room/${encodeURIComponent(alias)}` })

export const mayTestOutbound = (software: string | null) => maySend('profile', software) && maySend('alias', software)

/**
 * Makes a homeserver send another a signed request, and so is only for software that `mayAskToReach`. A token, where
 * there is one, gets past `require_auth_for_profile_requests`, and the alias gets past all that hides profiles.
 */
export async function testOutbound(endpoint: ClientEndpoint, other: string): Promise<OutboundResponses> {
  const path = `${CLIENT_API}/profile/${encodeURIComponent(`@${TEST_LOCALPART}:${other}`)}/displayname`
  let profile = await endpoint.ask({ path, withToken: endpoint.hasToken })
  // With limit_profile_requests_to_users_who_share_rooms, a user is refused where a stranger is not.
  if (endpoint.hasToken && profile?.status === 403 && outboundOutcomeOf(profile) === 'unclear')
    profile = await endpoint.ask({ path })

  const isInDoubt = ['unclear', 'turned-away', 'failed'].includes(outboundOutcomeOf(profile))
  if (!profile || !isInDoubt || hasTimedOut(profile) || profile.status === 429) return { profile, alias: null }
  return { profile, alias: await requestAlias(endpoint, `#${TEST_LOCALPART}:${other}`) }
}

/** What a homeserver's answer says about the request that it made to another. */
export type OutboundOutcome =
  /** The other verified the signature, and knows no such user or alias. */
  | 'reached'
  /** An allow-list, at either end. */
  | 'denied'
  | 'no-key'
  | 'bad-signature'
  | 'no-authorization'
  /** A 403 that is no homeserver's. */
  | 'turned-away'
  /** No usable response, and no reason. */
  | 'failed'
  /** Dendrite's one answer for every trouble, hidden profiles included. */
  | 'internal-error'
  /** It wants a token, limits the rate, or says something else that tells nothing. */
  | 'unclear'

export const errorIn = ({ json }: EndpointResponse) => jsonString(json, 'error') || jsonString(json, 'message')
const codeIn = ({ json }: EndpointResponse) => jsonString(json, 'errcode')
const says = (pattern: RegExp) => (said: EndpointResponse) =>
  pattern.test(`${errorIn(said)} ${jsonString(said.json, 'message')}`)

/** Synapse passes on the other's error as it came, except that a 401 becomes a 400. The first match wins. */
const SIGNS: [OutboundOutcome, (said: EndpointResponse) => boolean][] = [
  ['reached', (said) => said.status === 404 && codeIn(said) === 'M_NOT_FOUND'],
  ['reached', ({ status, json }) => status === 200 && typeof json === 'object'],
  ['reached', says(/^Profile lookup over federation is disabled/)],
  ['denied', says(/^Federation denied with /)],
  // The second is Dendrite's, for a key that it lacks and for a wrong signature alike.
  ['no-key', says(/Failed to find any key|Invalid request signature/)],
  ['bad-signature', says(/^Invalid signature for server/)],
  ['no-authorization', says(/Missing "?Authorization/)],
  ['turned-away', (said) => said.status === 403 && codeIn(said) === 'M_UNKNOWN'],
  ['failed', (said) => said.status === 502 && says(/^Failed to fetch (profile|alias)/)(said)],
  ['internal-error', ({ status, json }) => status === 500 && typeof json === 'object'],
]

export function outboundOutcomeOf(said: EndpointResponse | null): OutboundOutcome {
  return (said && SIGNS.find(([, matches]) => matches(said))?.[0]) ?? 'unclear'
}

/** Synapse gives a request 10 s. */
export const hasTimedOut = ({ tookMs }: Pick<EndpointResponse, 'tookMs'>) => tookMs > 9 * SECOND_MS

/** The server that an allow-list leaves out. */
export const deniedServerIn = (said: EndpointResponse) =>
  /^Federation denied with (.*?)\.?$/.exec(errorIn(said))?.[1] ?? ''

/** The key that the other could not find, which is the one that this homeserver signs with. */
export const keyIdIn = (said: EndpointResponse) => /key_ids=\['(ed25519:\w{1,64})'/.exec(errorIn(said))?.[1] ?? null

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

const documentsIn = (said: EndpointResponse | null) => {
  const documents = said?.status === 200 ? jsonField(said.json, 'server_keys') : undefined
  return Array.isArray(documents) ? (documents as unknown[]) : null
}

/** The keys of another that a homeserver holds, from any time. Null where it does not tell, as Dendrite does not. */
export async function readCachedKeys(endpoint: ClientEndpoint, other: string): Promise<PublishedKey[] | null> {
  return documentsIn(await endpoint.ask({ path: `${NOTARY}/${encodeURIComponent(other)}` }))?.flatMap(keysIn) ?? null
}

export interface KeyFetch {
  tookMs: number
  cached: PublishedKey[]
}

/**
 * Makes a homeserver fetch another's keys, by asking for one that nobody has. The other verifies nothing for that, so
 * it tests one way alone.
 */
export async function testKeyFetch(endpoint: ClientEndpoint, other: string): Promise<KeyFetch | null> {
  const body = { server_keys: { [other]: { 'ed25519:fedlens': { minimum_valid_until_ts: 0 } } } }
  const fetched = await endpoint.ask({ path: NOTARY, body })
  const cached = documentsIn(fetched) && (await readCachedKeys(endpoint, other))
  return fetched && cached && { tookMs: fetched.tookMs, cached }
}
