import { serverIn, type ServerName } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import {
  CLIENT_API,
  FEDERATION_API,
  fetchSoftwareEvidence,
  VERSIONS_PATH,
  type ClientEndpoint,
  type ClientEndpoints,
  type EndpointResponse,
} from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import {
  keysIn,
  readCachedKeys,
  testKeyFetch,
  type PublishedKey,
} from '../../../core/homeserver-api/viewpoint/notary.ts'
import {
  lookupOutcomeOf,
  type OutboundQuery,
  type OutboundResponses,
} from '../../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { queryByName, type ServerLocation } from '../../../core/homeserver-api/viewpoint/outbound-queries.ts'
import {
  mayTestOutbound,
  needsTokenToTest,
  NO_RESPONSES,
  requestAlias,
  testOutbound,
} from '../../../core/homeserver-api/viewpoint/outbound.ts'
import { withTimeout } from '../../../core/net/timeout.ts'
import { jsonField, jsonString } from '../../../core/probe/responses.ts'
import { KEYS_PATH } from '../../../core/probe/server-keys.ts'
import { identifySoftware, maySend, softwareNameIn, type SoftwareEvidence } from '../../../core/probe/software.ts'
import type { OutboundRequest } from '../../../core/probe/software-profiles.ts'
import type { HomeserverViewpoint } from '../observations.ts'

/** A profile lookup that takes longer than this will probably time out, so the key fetch then starts in parallel. */
const HEAD_START_MS = 2 * SECOND_MS

interface IdentifiedEndpoint {
  endpoint: ClientEndpoint
  hasClientApi: boolean
  evidence: SoftwareEvidence
  /** The server name in its keys. Null if it serves none. */
  publishedName: string | null
  ownKeys: PublishedKey[]
}

/** Makes a homeserver contact another server. Each request goes to the first of its endpoints that supports it. */
export class ViewpointProbe {
  readonly #signedIn: Promise<IdentifiedEndpoint | null>
  readonly #federation: Promise<IdentifiedEndpoint | null>
  readonly #endpoints: Promise<IdentifiedEndpoint | null>[]

  constructor(server: string, { signedIn, client, federation }: ClientEndpoints) {
    this.#signedIn = identifyEndpoint(signedIn, server)
    this.#federation = federation.then((endpoint) => identifyEndpoint(endpoint, server))
    this.#endpoints = [this.#signedIn, client.then((endpoint) => identifyEndpoint(endpoint, server)), this.#federation]
    // A later endpoint is never awaited if an earlier one is enough.
    for (const identified of this.#endpoints) identified.catch(() => undefined)
  }

  async #first(has: (identified: IdentifiedEndpoint) => boolean): Promise<IdentifiedEndpoint | null> {
    for (const pending of this.#endpoints) {
      const identified = await pending
      if (identified && has(identified)) return identified
    }
    return null
  }

  /**
   * A client-only endpoint serves no version, so the name comes from the federation endpoint, if it has the same keys.
   */
  async #softwareAt({ evidence, ownKeys }: IdentifiedEndpoint): Promise<string | null> {
    const federation = softwareNameIn(evidence.version) === '' ? await this.#federation : null
    const isSame = federation && ownKeys.every(({ key }) => federation.ownKeys.some((other) => other.key === key))
    const name = isSame && identifySoftware(federation.evidence)
    return identifySoftware(name ? { ...evidence, version: { server: { name } } } : evidence)
  }

  async #maySend(request: OutboundRequest, identified: IdentifiedEndpoint | null): Promise<boolean> {
    return identified !== null && maySend(request, await this.#softwareAt(identified))
  }

  /** An endpoint that serves the server's keys also serves the notary API. */
  #notary(): Promise<IdentifiedEndpoint | null> {
    return this.#first(({ ownKeys }) => ownKeys.length > 0)
  }

  async #askNotary<Value>(ask: (endpoint: ClientEndpoint) => Promise<Value | null>): Promise<Value | null> {
    const notary = await this.#notary()
    return notary && (await this.#maySend('server-keys', notary)) ? ask(notary.endpoint) : null
  }

  cachedKeysOf(other: string): Promise<PublishedKey[] | null> {
    return this.#askNotary((endpoint) => readCachedKeys(endpoint, other))
  }

  async mayAskWhy(): Promise<boolean> {
    return this.#maySend('device-keys', await this.#signedIn)
  }

  /** Looks up an alias of this server. If the capitals in the server name differ, the lookup is an outbound request. */
  async lookUpOwnAlias(alias: string): Promise<EndpointResponse | null> {
    const identified = await this.#first(({ hasClientApi }) => hasClientApi)
    if (!identified) return null
    const isLocal = (identified.publishedName ?? (await this.#federation)?.publishedName) === serverIn(alias)
    return isLocal || (await this.#maySend('alias', identified)) ? requestAlias(identified.endpoint, alias) : null
  }

  /** Null unless the signed-in endpoint serves no keys to compare with the public ones. */
  async isKnownInPublic(userId: string): Promise<boolean | null> {
    const own = await this.#signedIn
    const federation = own?.ownKeys.length === 0 ? await this.#federation : null
    return own && federation?.ownKeys.length ? acceptsOpenIdToken(own.endpoint, federation.endpoint, userId) : null
  }

  async signedInSoftware(): Promise<string | null> {
    const identified = await this.#signedIn
    return identified && this.#softwareAt(identified)
  }

  /** Repeats the last query of a test, which met a backoff. */
  async queryAgain(other: string): Promise<OutboundQuery[]> {
    const identified = await this.#first(({ hasClientApi }) => hasClientApi)
    return identified ? [await queryByName(identified.endpoint, other)] : []
  }

  async observe(other: string, locate: (server: ServerName) => Promise<ServerLocation>): Promise<HomeserverViewpoint> {
    const identified = await this.#first(({ hasClientApi }) => hasClientApi)
    const asked = identified ?? (await this.#notary())
    const software = asked && (await this.#softwareAt(asked))
    const known = {
      clientApi: identified?.endpoint.url ?? null,
      software,
      ownKeys: identified?.ownKeys ?? [],
      cachedKeys: null,
    }
    if (asked && !mayTestOutbound(software)) return { ...known, ...NO_RESPONSES, keyFetch: null, withheld: 'all' }
    if (asked && needsTokenToTest(software) && !asked.endpoint.hasToken)
      return { ...known, ...NO_RESPONSES, keyFetch: null, withheld: 'no-token' }

    const outbound = identified
      ? testOutbound(identified.endpoint, software, other, locate)
      : Promise.resolve(NO_RESPONSES)
    const early = await withTimeout(HEAD_START_MS, outbound, null)
    const needsKeys = !early || !isSettled(early)
    const fetching = needsKeys ? this.#askNotary((endpoint) => testKeyFetch(endpoint, other)) : null
    const [responses, keyFetch] = await Promise.all([outbound, fetching])
    const withheld =
      asked && needsKeys && !responses.queries && !maySend('server-keys', software) ? 'server-keys' : null
    return { ...known, ...responses, keyFetch, withheld }
  }
}

/** Null if the endpoint belongs to a homeserver with another name. */
async function identifyEndpoint(endpoint: ClientEndpoint | null, server: string): Promise<IdentifiedEndpoint | null> {
  if (!endpoint) return null
  const [versions, keys] = await Promise.all([endpoint.ask({ path: VERSIONS_PATH }), endpoint.ask({ path: KEYS_PATH })])
  const publishedName = jsonString(keys?.json, 'server_name') || null
  if (publishedName !== null && publishedName.toLowerCase() !== server) return null
  const hasClientApi = versions?.status === 200 && Array.isArray(jsonField(versions.json, 'versions'))
  const evidence = await fetchSoftwareEvidence(endpoint, versions?.json)
  return { endpoint, hasClientApi, evidence, publishedName, ownKeys: keysIn(keys?.json) }
}

function isSettled({ profile, alias }: OutboundResponses): boolean {
  const outcome = lookupOutcomeOf(alias ?? profile)
  return ['reached', 'denied', 'federation-off', 'no-key', 'bad-signature', 'no-authorization'].includes(outcome)
}

/**
 * Whether the two endpoints are the same installation: only that one accepts an OpenID token that it has issued. Such a
 * token proves the user's identity for an hour, and gives no access to the homeserver.
 */
async function acceptsOpenIdToken(
  endpoint: ClientEndpoint,
  publicEndpoint: ClientEndpoint,
  userId: string,
): Promise<boolean | null> {
  const path = `${CLIENT_API}/user/${encodeURIComponent(userId)}/openid/request_token`
  const token = jsonString((await endpoint.ask({ path, body: {}, withToken: true }))?.json, 'access_token')
  if (!token) return null
  const query = new URLSearchParams({ access_token: token })
  const response = await publicEndpoint.ask({ path: `${FEDERATION_API}/openid/userinfo?${query}` })
  if (jsonString(response?.json, 'sub') === userId) return true
  return jsonString(response?.json, 'errcode') === 'M_UNKNOWN_TOKEN' ? false : null
}
