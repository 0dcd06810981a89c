import { isAtLeast, type Capability, type Depth } from '../../../shared/check/result.ts'
import type { HttpResponse } from '../net/http.ts'
import {
  identifiedSoftware,
  isMatrix,
  looksFaulty,
  responseOf,
  statusOf,
  acceptsTransactions,
  transactionOf,
  type EndpointResponses,
} from './endpoint-responses.ts'
import { eventRequest, withoutContent, type EventTrace } from './event-trace.ts'
import { noOpTransaction, USER_AGENTS, type FederationRequest, type UserAgentName } from './federation-request.ts'
import { isTraefikNotFound, isUserAgentRefusal, isUnknownEndpoint } from './responses.ts'
import { KEYS_PATH } from './server-keys.ts'
import { ANONYMOUS_ORIGIN, type Signer } from './signing.ts'
import { maySend } from './software.ts'

/** The sender, the destination and the responses so far. */
export interface ProbeState extends EndpointResponses {
  depth: Depth
  /** The server's name, in the case that the server publishes. */
  destination: string
  signer: Signer | null
  trace: EventTrace | null
  now: number
}

export interface ProbeRequest {
  /** The lowest depth at which it is sent. */
  depth: Depth
  /**
   * The first and last rounds are sent one request at a time. Requests with no round are sent in parallel between them.
   */
  round?: 'first' | 'last'
  request: (state: ProbeState) => FederationRequest
  /** By default, it is sent to any endpoint that has answered as a homeserver. */
  when?: (state: ProbeState) => boolean
  /** Sent at any depth if the transaction got an unexpected response, since it helps to find the cause. */
  explainsSend?: true
  /** Considered again before the last round, because the middle round may have identified the software. */
  getsSecondChance?: true
  /** Contains nothing secret, so it is sent even if the certificate was refused. */
  isPublic?: true
  usesOwnConnection?: true
  /** Its own connection has no TLS. */
  isPlain?: true
  /** Removes what must not be kept from the response. */
  keep?: (response: HttpResponse) => HttpResponse
  /**
   * For a route that a homeserver must serve. The capability fails without a required one, and degrades without others.
   */
  route?: { capability: Capability; carries: string; isRequired: boolean }
}

const V1 = '/_matrix/federation/v1'
const V2 = '/_matrix/federation/v2'

const [ROOM, USER, EVENT] = ['%21fedlens', '%40fedlens', '%24fedlens']
/** 50 PDUs of 64 KiB. */
const LARGEST_TRANSACTION_BYTES = 50 * 64 * 1024
/** Room, event and user IDs bring these into paths and queries, and a signature covers both as they were sent. */
export const ESCAPES = '%21%24%3A%40'

const get = (path: string, headers?: FederationRequest['headers']) => (): FederationRequest => ({
  method: 'GET',
  path,
  headers,
})
const put = (path: string) => (): FederationRequest => ({ method: 'PUT', path, body: '{}' })
const post = (path: string) => (): FederationRequest => ({ method: 'POST', path, body: '{}' })
const keysAs = (agent: UserAgentName) => get(KEYS_PATH, { 'user-agent': USER_AGENTS[agent] })

const unsigned =
  (headers?: FederationRequest['headers'], pdus?: object[]) =>
  ({ destination, now }: ProbeState): FederationRequest => ({
    ...noOpTransaction(destination, null, now, { pdus }),
    headers,
  })
const signed =
  (suffix: string) =>
  ({ destination, signer, now }: ProbeState) =>
    noOpTransaction(destination, signer, now, { suffix })

const tracedEvent = ({ trace, destination }: ProbeState) => eventRequest(trace as EventTrace, destination)

/** Synapse and Dendrite look for no key of an unknown algorithm. Other software does, and backs off from the origin. */
function fromUnknownOrigin(state: ProbeState): FederationRequest {
  const authorization = `X-Matrix origin="${ANONYMOUS_ORIGIN}",destination="${state.destination}",key="none:a",sig="AAAA"`
  return unsigned({ authorization })(state)
}

function largeBodyHeaders(state: ProbeState): FederationRequest {
  const length = String(LARGEST_TRANSACTION_BYTES)
  const headers = { 'content-type': 'application/json', 'content-length': length, expect: '100-continue' }
  return { ...unsigned(headers)(state), body: undefined }
}

const message = (content: object) => ({ type: 'm.room.message', content: { msgtype: 'm.text', ...content } })

const largeBody = (pdus: number) => (state: ProbeState) =>
  unsigned(
    { 'content-type': 'application/json' },
    Array<object>(pdus).fill(message({ body: 'a'.repeat(65_000) })),
  )(state)

/** An ordinary message in a room of admins, which the OWASP Core Rule Set mistakes for an attack. */
const SHELL_COMMAND_MESSAGE = message({
  body: '`ls /etc` https://example.org/',
  format: 'org.matrix.custom.html',
  formatted_body: '<code>ls /etc</code> <a href="https://example.org/">this</a>',
})

const always = () => true
const isSignedSweep = ({ depth, signer }: ProbeState) => depth === 'quick' && signer !== null
const hasKeys = ({ keys }: EndpointResponses) => keys !== null
const mayTestAllowList = (state: EndpointResponses) => maySend('unknown-origin', identifiedSoftware(state))
export const isAllowListTestWithheld = (state: EndpointResponses) =>
  acceptsTransactions(state) && !mayTestAllowList(state)
const hasSameStatusAsSend = (state: EndpointResponses, name: string) =>
  statusOf(state, name) === statusOf(state, 'send')

const required = (capability: Capability, carries: string) =>
  ({ depth: 'deep', route: { capability, carries, isRequired: true } }) as const
const optional = (capability: Capability, carries: string) =>
  ({ depth: 'deep', route: { capability, carries, isRequired: false } }) as const

/** Every probe request that an endpoint may get. None changes anything on the server. See docs/check.md. */
// prettier-ignore
const TABLE = {
  keys: { depth: 'quick', round: 'first', request: get(KEYS_PATH), when: always, isPublic: true },
  send: { depth: 'quick', round: 'first', request: unsigned(), when: (state) => !isSignedSweep(state) },
  version: { depth: 'quick', round: 'first', request: get(`${V1}/version`), when: always, isPublic: true },
  signedSend: {
    depth: 'quick', round: 'first', request: signed(''),
    when: (state) => isSignedSweep(state) || (state.signer !== null && acceptsTransactions(state)),
  },
  event: {
    depth: 'quick', round: 'last', request: tracedEvent, keep: withoutContent,
    when: (state) => state.trace !== null && isMatrix(state),
  },

  // The routes. Unsigned, each should be refused by a homeserver.
  join: { ...required('joins', 'joins'), request: get(`${V1}/make_join/${ROOM}/${USER}`) },
  sendJoin: { ...required('joins', 'joins'), request: put(`${V2}/send_join/${ROOM}/${EVENT}`) },
  invite: { ...required('invites', 'invites'), request: put(`${V2}/invite/${ROOM}/${EVENT}`), explainsSend: true },
  keyQuery: { ...required('encryption', 'device keys'), request: post(`${V1}/user/keys/query`) },
  keyClaim: { ...required('encryption', 'one-time keys'), request: post(`${V1}/user/keys/claim`) },
  devices: { ...required('encryption', 'device lists'), request: get(`${V1}/user/devices/${USER}`) },
  download: { ...required('media', 'media downloads'), request: get(`${V1}/media/download/fedlens`) },
  thumbnail: { ...optional('media', 'thumbnails'), request: get(`${V1}/media/thumbnail/fedlens`) },
  plainEvent: { ...optional('messages', 'single events'), request: get(`${V1}/event/%24ab`), explainsSend: true },
  missingEvents: { ...optional('messages', 'missed messages'), request: post(`${V1}/get_missing_events/${ROOM}`) },
  backfill: { ...optional('messages', 'room history'), request: get(`${V1}/backfill/${ROOM}`) },
  state: { ...optional('joins', 'room state'), request: get(`${V1}/state_ids/${ROOM}`) },
  alias: { ...optional('joins', 'room aliases'), request: get(`${V1}/query/directory`) },
  leave: { ...optional('invites', 'declined invites'), request: get(`${V1}/make_leave/${ROOM}/${USER}`) },

  // What a proxy does to a request on its way.
  escapedLetter: { depth: 'deep', request: get(`${V1}/versio%6E`) },
  escapedSlash: { depth: 'deep', request: get(`${V1}/event/%24a%2Fb`) },
  escapedHash: { depth: 'deep', request: get(`${V1}/event/%24a%23b`) },
  queryEcho: { depth: 'deep', request: get(`/_matrix/static?a=${ESCAPES}`) },
  openid: { depth: 'deep', request: get(`${V1}/openid/userinfo?access_token=x`), explainsSend: true },
  malformedAuthorization: { depth: 'deep', request: unsigned({ authorization: 'X-Matrix probe' }), explainsSend: true },
  clientVersions: { depth: 'check', request: get('/_matrix/client/versions'), when: isAllowListTestWithheld, explainsSend: true },
  largeBody: { depth: 'deep', request: largeBodyHeaders, when: acceptsTransactions, usesOwnConnection: true },

  // Which clients and origins the server refuses.
  keysAsSynapse: { depth: 'deep', request: keysAs('Synapse'), when: hasKeys },
  keysAsDendrite: { depth: 'deep', request: keysAs('Dendrite'), when: hasKeys },
  keysAsGo: { depth: 'deep', request: keysAs('Go'), when: hasKeys },
  keysAsBrowser: { depth: 'quick', request: keysAs('browser'), when: ({ exchanges }) => isUserAgentRefusal(exchanges.keys?.answer) },
  unknownOrigin: {
    depth: 'check', request: fromUnknownOrigin, getsSecondChance: true,
    when: (state) => acceptsTransactions(state) && mayTestAllowList(state),
  },

  // Follow-ups, then the requests that cost the most.
  oldSendJoin: {
    depth: 'deep', round: 'last', request: put(`${V1}/send_join/${ROOM}/${EVENT}`),
    when: ({ exchanges }) => isUnknownEndpoint(responseOf(exchanges.sendJoin)),
  },
  sendAsSynapse: {
    depth: 'deep', round: 'last', request: unsigned({ 'user-agent': USER_AGENTS.Synapse }),
    when: (state) => hasKeys(state) && isUserAgentRefusal(state.exchanges.keysAsSynapse?.answer),
  },
  signedEscapes: {
    depth: 'deep', round: 'last', request: signed(ESCAPES),
    when: (state) => statusOf(state, 'signedSend') === 200,
  },
  upload: { depth: 'thorough', round: 'last', request: largeBody(17), when: acceptsTransactions, usesOwnConnection: true },
  fullUpload: {
    depth: 'thorough', round: 'last', request: largeBody(50), usesOwnConnection: true,
    when: (state) => acceptsTransactions(state) && hasSameStatusAsSend(state, 'upload'),
  },
  shellCommandMessage: { depth: 'thorough', round: 'last', request: unsigned(undefined, [SHELL_COMMAND_MESSAGE]), when: acceptsTransactions },

  // Apache, HAProxy and lighttpd pass the homeserver's Server header on, and show themselves only in a page of their own.
  ownErrorPage: {
    depth: 'deep', round: 'last', request: get(`${V1}/version`, { 'content-length': 'unknown' }), usesOwnConnection: true, isPublic: true,
    when: (state) => looksFaulty(state, state.now),
  },
  // That page is the same in every Go server. Traefik is recognised by having no router for another host.
  otherHost: {
    depth: 'deep', round: 'last', request: get(`${V1}/version`, { host: ANONYMOUS_ORIGIN }), usesOwnConnection: true, isPublic: true,
    when: ({ exchanges }) => responseOf(exchanges.ownErrorPage)?.body.toString().startsWith('400 Bad Request') ?? false,
  },
  // Traefik speaks both protocols on every port, and a router without TLS takes only plain requests.
  keysInPlain: {
    depth: 'deep', round: 'last', request: get(KEYS_PATH), usesOwnConnection: true, isPlain: true, isPublic: true,
    when: ({ exchanges }) => isTraefikNotFound(responseOf(exchanges.keys)),
  },
  // HAProxy and Caddy pass this on, so that an Apache behind them shows itself by refusing it.
  innerErrorPage: {
    depth: 'deep', round: 'last', request: get(`${V1}/event/%00`),
    when: (state) => statusOf(state, 'escapedLetter') === 200,
  },
} satisfies Record<string, ProbeRequest>

export type ProbeName = keyof typeof TABLE

export const PROBE_REQUESTS: Record<ProbeName, ProbeRequest> = TABLE

export const PROBE_NAMES = Object.keys(TABLE) as ProbeName[]

export function shouldSend(name: ProbeName, state: ProbeState): boolean {
  const { depth, when = isMatrix, explainsSend } = PROBE_REQUESTS[name]
  if (explainsSend && transactionOf(state) && !acceptsTransactions(state)) return true
  return isAtLeast(state.depth, depth) && when(state)
}
