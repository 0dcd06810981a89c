// All that Fedlens knows to differ between homeservers. Synapse and Dendrite run in the tests. The rest is from recorded
// answers of Continuwuity 26.8 and Tuwunel 1.4.6, and from the source of those, of Tuwunel 1.9 and of Conduit 0.11.

/** Why a homeserver refuses a federation request. */
export type Refusal =
  | 'no-authorization'
  | 'malformed-authorization'
  | 'wrong-destination'
  | 'no-key'
  | 'bad-signature'
  /** A missing key or a wrong signature: Dendrite has one message for both. */
  | 'unverified'
  /** The token in the query of `openid/userinfo` did not arrive. */
  | 'no-query'
  /** The origin is missing from an allow-list. */
  | 'not-allowed'
  /** The origin is on a block list. A setting may also block all servers but a few. */
  | 'blocked'
  | 'federation-off'

/** What went wrong with a homeserver's own request, by its error message. */
export type RequestError =
  | 'backoff'
  | 'federation-off'
  | 'blocked-server'
  /** The server is blocked, or perhaps only its room directory is. */
  | 'blocked-directory'
  | 'certificate'
  | 'blocked-address'
  /** Synapse says this of a blocked address too. */
  | 'no-address'
  | 'timeout'
  | 'no-connection'
  /** It was connected, and then TLS or HTTP failed. */
  | 'bad-answer'

/** A request that makes a homeserver contact another server. `unknown-origin` is one in the name of `fedlens.invalid`. */
export type OutboundRequest = 'profile' | 'alias' | 'server-keys' | 'device-keys' | 'room-summary' | 'unknown-origin'

/** How to make a homeserver contact another server, without feeding the backoff that delays its messages. */
type OutboundTest =
  /** A profile lookup, and an alias lookup if that is unclear. */
  | 'lookup'
  /** A request for the room directory, under another spelling of the server's name. */
  | 'room-directory'
  /** A query for the device keys of a made-up user. It needs a token. */
  | 'device-keys'

export interface SoftwareProfile {
  /** Null for software that Fedlens does not know. */
  name: string | null
  /** Only the words of an error suggest this software. A fork or a relative of it has the same. */
  isGuess?: true
  /** The status and the words of each refusal. */
  refusals: Partial<Record<Refusal, readonly [status: number, words: RegExp]>>
  /** The first match wins. */
  requestErrors: readonly (readonly [RequestError, RegExp])[]
  /** The requests that may name any server, because a failure starts no backoff, or one that Fedlens resets. */
  safeRequests: readonly OutboundRequest[]
  outboundTest: OutboundTest | null
  /** Synapse's admin API for destinations. Only Synapse's own has stream positions, which show what is undelivered. */
  destinationsApi: 'with-positions' | 'without-positions' | null
  /** Whether a backoff stops a join too, and not only messages. */
  backoffStopsJoins: boolean
  /** The first release in which a backoff fails the outbound test, with nothing to show that this was the cause. Earlier releases lack `showBackoff`. */
  backoffHidesTestSince: string | null
  /** Of its plain HTTP listener, by default. */
  usualPort: number | null
  settings: {
    file: string | null
    /** The setting that names the signing key's file. Null if the key is in the database. */
    signingKey: string | null
    /** The whole line that turns federation on. */
    federationOn: string | null
    allowList: string | null
    blockList: string | null
    /** The addresses that it does not connect to. */
    blockedAddresses: string | null
    /** The DNS servers to use in place of the system's. */
    resolvers: string | null
  }
  /** What to send in its admin room. Each takes an argument at the end: a user's ID, or a server's name. */
  adminRoom: Partial<Record<'makeAdmin' | 'ping' | 'showBackoff', string>>
}

export const UNKNOWN_SOFTWARE: SoftwareProfile = {
  name: null,
  refusals: {},
  requestErrors: [],
  safeRequests: [],
  outboundTest: null,
  destinationsApi: null,
  backoffStopsJoins: true,
  backoffHidesTestSince: null,
  usualPort: null,
  settings: {
    file: null,
    signingKey: null,
    federationOn: null,
    allowList: null,
    blockList: null,
    blockedAddresses: null,
    resolvers: null,
  },
  adminRoom: {},
}

export const SYNAPSE: SoftwareProfile = {
  ...UNKNOWN_SOFTWARE,
  name: 'Synapse',
  refusals: {
    'no-authorization': [401, /Missing Authorization headers/],
    'malformed-authorization': [400, /Malformed Authorization header/],
    'wrong-destination': [401, /Destination mismatch in auth header/],
    'no-key': [401, /Failed to find any key/],
    'bad-signature': [401, /Invalid signature for server/],
    'no-query': [401, /Access Token required/],
    'not-allowed': [403, /Federation denied with /],
  },
  requestErrors: [
    ['backoff', /Not ready for retry|Not retrying/i],
    ['certificate', /certificate verify failed|VerificationError|CertificateError/],
    ['blocked-address', /IP address blocked/],
    ['no-address', /DNS\w*Error|no results for hostname|Couldn't find the hostname/],
    ['timeout', /Timed out|Timeout|CancelledError/i],
    ['no-connection', /ConnectionRefused|NoRoute|ConnectError|unreachable/i],
    ['bad-answer', /HttpResponseException|ResponseNeverReceived|RequestTransmissionFailed|SSL|^\d{3}: /],
  ],
  // A failed query for device keys or a summary starts a backoff, which their callers prevent or reset.
  safeRequests: ['profile', 'alias', 'server-keys', 'device-keys', 'room-summary', 'unknown-origin'],
  outboundTest: 'lookup',
  destinationsApi: 'with-positions',
  usualPort: 8008,
  settings: {
    ...UNKNOWN_SOFTWARE.settings,
    file: 'homeserver.yaml',
    signingKey: 'signing_key_path',
    allowList: 'federation_domain_whitelist',
    blockedAddresses: 'ip_range_blacklist',
  },
}

const DENDRITE: SoftwareProfile = {
  ...UNKNOWN_SOFTWARE,
  name: 'Dendrite',
  refusals: {
    'no-authorization': [401, /Missing "Authorization: X-Matrix/],
    'malformed-authorization': [400, /^Bad Request$/],
    'wrong-destination': [400, /Unrecognised server name/],
    unverified: [401, /Invalid request signature/],
    'no-query': [401, /access_token is missing/],
  },
  // Its two key queries go through doRequestIfNotBackingOffOrBlacklisted, which counts a failure.
  safeRequests: ['profile', 'alias', 'unknown-origin'],
  outboundTest: 'lookup',
  usualPort: 8008,
  settings: {
    ...UNKNOWN_SOFTWARE.settings,
    file: 'dendrite.yaml',
    signingKey: 'private_key',
    federationOn: 'disable_federation: false',
  },
}

/** In Conduit's descendants, a failed request of any kind feeds the backoff. So none is safe for every server. */
const CONDUIT: SoftwareProfile = {
  ...UNKNOWN_SOFTWARE,
  name: 'Conduit',
  refusals: {
    'no-authorization': [403, /M_FORBIDDEN: Missing Authorization header\./],
    'malformed-authorization': [403, /Invalid X-Matrix signatures/],
    'wrong-destination': [401, /X-Matrix destination field does not match/],
    'no-key': [403, /Failed to fetch signing keys/],
    'bad-signature': [403, /Failed to verify X-Matrix signatures/],
    'no-query': [400, /Failed to deserialize request/],
    'federation-off': [500, /Federation is disabled/],
  },
  usualPort: 6167,
  settings: { ...UNKNOWN_SOFTWARE.settings, file: 'conduit.toml', federationOn: 'allow_federation = true' },
}

const CONDUWUIT: SoftwareProfile = {
  ...CONDUIT,
  name: 'conduwuit',
  refusals: {
    ...CONDUIT.refusals,
    'wrong-destination': [403, /Invalid destination\./],
    'no-query': [400, /missing field `access_token`/],
    blocked: [403, /Federation requests from \S+ denied/],
    'federation-off': [403, /M_FORBIDDEN: Federation is disabled/],
  },
  usualPort: 8008,
  settings: {
    ...CONDUIT.settings,
    file: 'conduwuit.toml',
    blockList: 'forbidden_remote_server_names',
    blockedAddresses: 'ip_range_denylist',
  },
  adminRoom: { makeAdmin: '!admin users make-user-admin', ping: '!admin debug ping' },
}

const TUWUNEL: SoftwareProfile = {
  ...CONDUWUIT,
  name: 'Tuwunel',
  // `execute_keys` obeys a backoff, and records no failure. It gives no reason.
  outboundTest: 'device-keys',
  destinationsApi: 'without-positions',
  backoffStopsJoins: false,
  backoffHidesTestSince: '1.7.1',
  settings: {
    ...CONDUWUIT.settings,
    file: 'tuwunel.toml',
    allowList: 'allowed_remote_server_names_experimental',
    resolvers: 'dns_servers',
  },
  adminRoom: {
    ...CONDUWUIT.adminRoom,
    showBackoff: '!admin query peer-status should-attempt',
  },
}

const CONTINUWUITY: SoftwareProfile = {
  ...CONDUWUIT,
  name: 'Continuwuity',
  refusals: {
    'no-authorization': [401, /no Authorization HTTP header found/],
    'malformed-authorization': [401, /Failed to extract authorization: failed to parse/],
    'wrong-destination': [401, /Destination mismatch\./],
    'no-key': [401, /Failed to fetch signing keys/],
    'bad-signature': [401, /Failed to verify X-Matrix header/],
    'no-query': [400, /missing field `access_token`/],
    blocked: [403, /You are blocked from federating/],
    'federation-off': [403, /Federation is disabled/],
  },
  requestErrors: [
    ['bad-answer', /Remote server \S+ responded with|bad 200 response/],
    ['backoff', /is currently unhealthy/],
    ['federation-off', /'allow_federation' directive/],
    ['blocked-server', /Federation with \S+ is not allowed/],
    ['blocked-directory', /Server is banned on this homeserver/],
    ['certificate', /invalid peer certificate/],
    ['blocked-address', /Not allowed to send requests to this IP/],
    ['no-address', /dns error|DNS resolution error/i],
    ['timeout', /timed out|Timeout|deadline has elapsed/i],
    ['no-connection', /tcp connect error/],
  ],
  // A failed connection starts a backoff, but only for the exact spelling of the name.
  outboundTest: 'room-directory',
  settings: { ...CONDUWUIT.settings, allowList: 'allowed_remote_server_names' },
  adminRoom: { ...CONDUWUIT.adminRoom, showBackoff: '!admin debug servers-in-backoff --name' },
}

/** Where several refuse in the same words, the first is the most widely used. */
export const PROFILES: readonly SoftwareProfile[] = [SYNAPSE, DENDRITE, TUWUNEL, CONTINUWUITY, CONDUIT, CONDUWUIT]
