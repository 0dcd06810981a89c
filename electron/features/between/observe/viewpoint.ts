import { serverIn } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import {
  FEDERATION_API,
  fetchSoftwareEvidence,
  VERSIONS_PATH,
  type ClientEndpoint,
  type ClientEndpoints,
  type EndpointResponse,
} from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import {
  CLIENT_API,
  keysIn,
  mayTestOutbound,
  outboundOutcomeOf,
  readCachedKeys,
  requestAlias,
  testKeyFetch,
  testOutbound,
  type OutboundResponses,
  type PublishedKey,
} from '../../../core/homeserver-api/viewpoint/outbound.ts'
import { withTimeout } from '../../../core/net/timeout.ts'
import { jsonField, jsonString } from '../../../core/probe/responses.ts'
import { KEYS_PATH } from '../../../core/probe/server-keys.ts'
import {
  identifySoftware,
  maySend,
  softwareNameIn,
  type OutboundRequest,
  type SoftwareEvidence,
} from '../../../core/probe/software.ts'
import type { HomeserverViewpoint } from '../observations.ts'

/** How long the first question has to itself. Past that it will probably time out, and the second is asked beside it. */
const HEAD_START_MS = 2 * SECOND_MS

const NO_ANSWERS: OutboundResponses = { profile: null, alias: null }

interface IdentifiedEndpoint {
  endpoint: ClientEndpoint
  hasClientApi: boolean
  evidence: SoftwareEvidence
  /** Its name as its keys have it. Null where it serves none. */
  spelling: string | null
  ownKeys: PublishedKey[]
}

/** A homeserver that may answer for its own way out, at the first of its doors that has what a question needs. */
export class ViewpointProbe {
  readonly #signedIn: Promise<IdentifiedEndpoint | null>
  readonly #federation: Promise<IdentifiedEndpoint | null>
  readonly #entrances: Promise<IdentifiedEndpoint | null>[]

  constructor(server: string, { signedIn, client, federation }: ClientEndpoints) {
    this.#signedIn = identifyEndpoint(signedIn, server)
    this.#federation = federation.then((endpoint) => identifyEndpoint(endpoint, server))
    this.#entrances = [this.#signedIn, client.then((endpoint) => identifyEndpoint(endpoint, server)), this.#federation]
    // A later door is never awaited once an earlier one will do.
    for (const entrance of this.#entrances) entrance.catch(() => undefined)
  }

  async #first(has: (entrance: IdentifiedEndpoint) => boolean): Promise<IdentifiedEndpoint | null> {
    for (const pending of this.#entrances) {
      const entrance = await pending
      if (entrance && has(entrance)) return entrance
    }
    return null
  }

  /** An endpoint for clients alone serves no version, so the name is taken from the federation address. */
  async #softwareAt({ evidence, ownKeys }: IdentifiedEndpoint): Promise<string | null> {
    const outside = softwareNameIn(evidence.version) === '' ? await this.#federation : null
    const isSame = outside && ownKeys.every(({ key }) => outside.ownKeys.some((other) => other.key === key))
    const name = isSame && identifySoftware(outside.evidence)
    return identifySoftware(name ? { ...evidence, version: { server: { name } } } : evidence)
  }

  async #takes(request: OutboundRequest, entrance: IdentifiedEndpoint | null): Promise<boolean> {
    return entrance !== null && maySend(request, await this.#softwareAt(entrance))
  }

  /** The notary's routes come with the keys. */
  #notary(): Promise<IdentifiedEndpoint | null> {
    return this.#first(({ ownKeys }) => ownKeys.length > 0)
  }

  async #askNotary<Value>(ask: (endpoint: ClientEndpoint) => Promise<Value | null>): Promise<Value | null> {
    const notary = await this.#notary()
    return notary && (await this.#takes('server-keys', notary)) ? ask(notary.endpoint) : null
  }

  heldKeysOf(other: string): Promise<PublishedKey[] | null> {
    return this.#askNotary((endpoint) => readCachedKeys(endpoint, other))
  }

  async mayAskWhy(): Promise<boolean> {
    return this.#takes('device-keys', await this.#signedIn)
  }

  /** Asks about an alias on this server. With other capitals in the server's name, it would be a remote one. */
  async askForOwnAlias(alias: string): Promise<EndpointResponse | null> {
    const entrance = await this.#first(({ hasClientApi }) => hasClientApi)
    if (!entrance) return null
    const isLocal = (entrance.spelling ?? (await this.#federation)?.spelling) === serverIn(alias)
    return isLocal || (await this.#takes('alias', entrance)) ? requestAlias(entrance.endpoint, alias) : null
  }

  /** Asked only where the signed-in door serves no keys to compare with the public ones. Null otherwise. */
  async isKnownInPublic(userId: string): Promise<boolean | null> {
    const own = await this.#signedIn
    const outside = own?.ownKeys.length === 0 ? await this.#federation : null
    return own && outside?.ownKeys.length ? acceptsOpenIdToken(own.endpoint, outside.endpoint, userId) : null
  }

  async testify(other: string): Promise<HomeserverViewpoint> {
    const entrance = await this.#first(({ hasClientApi }) => hasClientApi)
    const asked = entrance ?? (await this.#notary())
    const software = asked && (await this.#softwareAt(asked))
    const known = {
      clientApi: entrance?.endpoint.url ?? null,
      software,
      ownKeys: entrance?.ownKeys ?? [],
      cachedKeys: null,
    }
    if (asked && !mayTestOutbound(software)) return { ...known, ...NO_ANSWERS, keyFetch: null, withheld: 'all' }

    const errand = entrance ? testOutbound(entrance.endpoint, other) : Promise.resolve(NO_ANSWERS)
    const early = await withTimeout(HEAD_START_MS, errand, null)
    const needsKeys = !early || !isSettled(early)
    const fetching = needsKeys ? this.#askNotary((endpoint) => testKeyFetch(endpoint, other)) : null
    const [answers, keyFetch] = await Promise.all([errand, fetching])
    const withheld = asked && needsKeys && !maySend('server-keys', software) ? 'server-keys' : null
    return { ...known, ...answers, keyFetch, withheld }
  }
}

/** Null where the door leads to a homeserver of another name, whose answers would be about itself. */
async function identifyEndpoint(endpoint: ClientEndpoint | null, server: string): Promise<IdentifiedEndpoint | null> {
  if (!endpoint) return null
  const [versions, keys] = await Promise.all([endpoint.ask({ path: VERSIONS_PATH }), endpoint.ask({ path: KEYS_PATH })])
  const spelling = jsonString(keys?.json, 'server_name') || null
  if (spelling !== null && spelling.toLowerCase() !== server) return null
  const hasClientApi = versions?.status === 200 && Array.isArray(jsonField(versions.json, 'versions'))
  const evidence = await fetchSoftwareEvidence(endpoint, versions?.json)
  return { endpoint, hasClientApi, evidence, spelling, ownKeys: keysIn(keys?.json) }
}

function isSettled({ profile, alias }: OutboundResponses): boolean {
  const heard = outboundOutcomeOf(alias ?? profile)
  return ['reached', 'denied', 'no-key', 'bad-signature', 'no-authorization'].includes(heard)
}

/**
 * Whether the server at a name's public address is the one behind this door: only that one knows an OpenID token that
 * was issued here. Such a token proves who the user is for an hour, and opens nothing on the homeserver.
 */
async function acceptsOpenIdToken(
  endpoint: ClientEndpoint,
  publicDoor: ClientEndpoint,
  userId: string,
): Promise<boolean | null> {
  const path = `${CLIENT_API}/user/${encodeURIComponent(userId)}/openid/request_token`
  const token = jsonString((await endpoint.ask({ path, body: {}, withToken: true }))?.json, 'access_token')
  if (!token) return null
  const query = new URLSearchParams({ access_token: token })
  const said = await publicDoor.ask({ path: `${FEDERATION_API}/openid/userinfo?${query}` })
  if (jsonString(said?.json, 'sub') === userId) return true
  return jsonString(said?.json, 'errcode') === 'M_UNKNOWN_TOKEN' ? false : null
}
