import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { jsonField, jsonString } from '../../probe/responses.ts'
import { maySend } from '../../probe/software.ts'
import type { ClientEndpoint, EndpointResponse } from './client-endpoint.ts'

export const CLIENT_API = '/_matrix/client/v3'
const NOTARY = '/_matrix/key/v2/query'
const MAX_KEYS = 20

/** Of the user and the alias that are looked up. It shows the other server's admin where the request came from. */
export const TEST_LOCALPART = 'fedlens.nobody'

/** A homeserver's responses to lookups on another server. Null means no response. */
export interface OutboundResponses {
  profile: EndpointResponse | null
  /** Requested only if the response about the profile was ambiguous. */
  alias: EndpointResponse | null
}

export const requestAlias = (endpoint: ClientEndpoint, alias: string) =>
  endpoint.ask({ path: `${CLIENT_API}/directory/room/${encodeURIComponent(alias)}` })

export const mayTestOutbound = (software: string | null) => maySend('profile', software) && maySend('alias', software)

/**
 * Makes a homeserver send a signed request to another. Check `mayTestOutbound` first. The token satisfies
 * `require_auth_for_profile_requests`, and the alias lookup works even if profiles are hidden.
 */
export async function testOutbound(endpoint: ClientEndpoint, other: string): Promise<OutboundResponses> {
  const path = `${CLIENT_API}/profile/${encodeURIComponent(`@${TEST_LOCALPART}:${other}`)}/displayname`
  let profile = await endpoint.ask({ path, withToken: endpoint.hasToken })
  // With limit_profile_requests_to_users_who_share_rooms, only a request without a token is allowed.
  if (endpoint.hasToken && profile?.status === 403 && outboundOutcomeOf(profile) === 'unclear')
    profile = await endpoint.ask({ path })

  const isAmbiguous = ['unclear', 'turned-away', 'failed'].includes(outboundOutcomeOf(profile))
  if (!profile || !isAmbiguous || hasTimedOut(profile) || profile.status === 429) return { profile, alias: null }
  return { profile, alias: await requestAlias(endpoint, `#${TEST_LOCALPART}:${other}`) }
}

/** What a homeserver's response shows about the request that it made to another server. */
export type OutboundOutcome =
  /** The other verified the signature, and knows no such user or alias. */
  | 'reached'
  /** An allow-list, at either end. */
  | 'denied'
  | 'no-key'
  | 'bad-signature'
  | 'no-authorization'
  /** A 403 from something other than a homeserver, such as a firewall. */
  | 'turned-away'
  /** No usable response, and no reason. */
  | 'failed'
  /** Dendrite's response to every failure, and to a hidden profile. */
  | 'internal-error'
  /** The homeserver needs a token, is rate-limiting, or gives a response that is not recognised. */
  | 'unclear'

export const errorIn = ({ json }: EndpointResponse) => jsonString(json, 'error') || jsonString(json, 'message')
const codeIn = ({ json }: EndpointResponse) => jsonString(json, 'errcode')
const errorMatches = (pattern: RegExp) => (response: EndpointResponse) =>
  pattern.test(`${errorIn(response)} ${jsonString(response.json, 'message')}`)

/** Synapse passes on the other's error as it came, except that a 401 becomes a 400. The first match wins. */
const OUTCOMES: [OutboundOutcome, (response: EndpointResponse) => boolean][] = [
  ['reached', (response) => response.status === 404 && codeIn(response) === 'M_NOT_FOUND'],
  ['reached', ({ status, json }) => status === 200 && typeof json === 'object'],
  ['reached', errorMatches(/^Profile lookup over federation is disabled/)],
  ['denied', errorMatches(/^Federation denied with /)],
  // The second pattern is Dendrite's, both for a missing key and for a wrong signature.
  ['no-key', errorMatches(/Failed to find any key|Invalid request signature/)],
  ['bad-signature', errorMatches(/^Invalid signature for server/)],
  ['no-authorization', errorMatches(/Missing "?Authorization/)],
  ['turned-away', (response) => response.status === 403 && codeIn(response) === 'M_UNKNOWN'],
  ['failed', (response) => response.status === 502 && errorMatches(/^Failed to fetch (profile|alias)/)(response)],
  ['internal-error', ({ status, json }) => status === 500 && typeof json === 'object'],
]

export function outboundOutcomeOf(response: EndpointResponse | null): OutboundOutcome {
  return (response && OUTCOMES.find(([, matches]) => matches(response))?.[0]) ?? 'unclear'
}

/** Synapse gives a request 10 s. */
export const hasTimedOut = ({ tookMs }: Pick<EndpointResponse, 'tookMs'>) => tookMs > 9 * SECOND_MS

/** The server that an allow-list leaves out. */
export const deniedServerIn = (response: EndpointResponse) =>
  /^Federation denied with (.*?)\.?$/.exec(errorIn(response))?.[1] ?? ''

/** The key that the other could not find, which is the one that this homeserver signs with. */
export const keyIdIn = (response: EndpointResponse) =>
  /key_ids=\['(ed25519:\w{1,64})'/.exec(errorIn(response))?.[1] ?? null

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
