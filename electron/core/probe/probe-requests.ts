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
import {
  ANONYMOUS_ORIGIN,
  noOpTransaction,
  USER_AGENTS,
  type FederationRequest,
  type UserAgentName,
} from './federation-request.ts'
import { isUserAgentRefusal, isUnknownEndpoint } from './responses.ts'
import { KEYS_PATH } from './server-keys.ts'
import type { Signer } from './signing.ts'
import { maySend } from './software.ts'

/** Who asks whom, and what has been heard so far. */
export interface ProbeState extends EndpointResponses {
  depth: Depth
  /** The server's name, as it spells it. */
  destination: string
  signer: Signer | null
  trace: EventTrace | null
  now: number
}

export interface ProbeRequest {
  /** The least depth that asks it. */
  depth: Depth
  /** The opening is asked first and the closing last, one at a time. The rest are asked side by side. */
  round?: 'opening' | 'closing'
  request: (asking: ProbeState) => FederationRequest
  /** By default, wherever a homeserver has shown itself. */
  when?: (asking: ProbeState) => boolean
  /** Asked at any depth where the transaction fared oddly, since it tells the causes apart. */
  explainsSend?: true
  /** Considered again before the last round, because the middle round may have identified the software. */
  getsSecondChance?: true
  /** Holds nothing secret, so it is asked behind a refused certificate too. */
  isPublic?: true
  /** Goes on a connection of its own. */
  isAlone?: true
  /** What may be kept of a response, where that is not all of it. */
  keep?: (response: HttpResponse) => HttpResponse
  /** For a route that a homeserver must serve. Without an `isVital` one its capability fails; without another it limps. */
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

const traced = ({ trace, destination }: ProbeState) => eventRequest(trace as EventTrace, destination)

/** Synapse and Dendrite look for no key of an unknown algorithm. Other software does, and backs off from the origin. */
function fromStranger(asking: ProbeState): FederationRequest {
  const authorization = `X-Matrix origin="${ANONYMOUS_ORIGIN}",destination="${asking.destination}",key="none:a",sig="AAAA"`
  return unsigned({ authorization })(asking)
}

function announcing(asking: ProbeState): FederationRequest {
  const length = String(LARGEST_TRANSACTION_BYTES)
  const headers = { 'content-type': 'application/json', 'content-length': length, expect: '100-continue' }
  return { ...unsigned(headers)(asking), body: undefined }
}

const message = (content: object) => ({ type: 'm.room.message', content: { msgtype: 'm.text', ...content } })

const uploading = (pdus: number) => (asking: ProbeState) =>
  unsigned(
    { 'content-type': 'application/json' },
    Array<object>(pdus).fill(message({ body: 'a'.repeat(65_000) })),
  )(asking)

/** An ordinary message in a room of admins, which the Core Rule Set takes for an attack. */
const SHOP_TALK = message({
  body: '`ls /etc` https://example.org/',
  format: 'org.matrix.custom.html',
  formatted_body: '<code>ls /etc</code> <a href="https://example.org/">this</a>',
})

const always = () => true
const isSignedSweep = ({ depth, signer }: ProbeState) => depth === 'quick' && signer !== null
const hasKeys = ({ keys }: EndpointResponses) => keys !== null
const mayTestAllowList = (heard: EndpointResponses) => maySend('unknown-origin', identifiedSoftware(heard))
export const isAllowListTestWithheld = (heard: EndpointResponses) =>
  acceptsTransactions(heard) && !mayTestAllowList(heard)
const passedAsTheNoOp = (heard: EndpointResponses, question: string) =>
  statusOf(heard, question) === statusOf(heard, 'send')

const vital = (capability: Capability, carries: string) =>
  ({ depth: 'deep', route: { capability, carries, isRequired: true } }) as const
const useful = (capability: Capability, carries: string) =>
  ({ depth: 'deep', route: { capability, carries, isRequired: false } }) as const

/** Every request that an endpoint may get. None changes anything on the server. docs/check.md says what each shows. */
// prettier-ignore
const TABLE = {
  keys: { depth: 'quick', round: 'opening', request: get(KEYS_PATH), when: always, isPublic: true },
  send: { depth: 'quick', round: 'opening', request: unsigned(), when: (asking) => !isSignedSweep(asking) },
  version: { depth: 'quick', round: 'opening', request: get(`${V1}/version`), when: always, isPublic: true },
  signedSend: {
    depth: 'quick', round: 'opening', request: signed(''),
    when: (asking) => isSignedSweep(asking) || (asking.signer !== null && acceptsTransactions(asking)),
  },
  event: {
    depth: 'quick', round: 'closing', request: traced, keep: withoutContent,
    when: (asking) => asking.trace !== null && isMatrix(asking),
  },

  // The routes. Unsigned, each should be refused by a homeserver.
  join: { ...vital('joins', 'joins'), request: get(`${V1}/make_join/${ROOM}/${USER}`) },
  sendJoin: { ...vital('joins', 'joins'), request: put(`${V2}/send_join/${ROOM}/${EVENT}`) },
  invite: { ...vital('invites', 'invites'), request: put(`${V2}/invite/${ROOM}/${EVENT}`), explainsSend: true },
  keyQuery: { ...vital('encryption', 'device keys'), request: post(`${V1}/user/keys/query`) },
  keyClaim: { ...vital('encryption', 'one-time keys'), request: post(`${V1}/user/keys/claim`) },
  devices: { ...vital('encryption', 'device lists'), request: get(`${V1}/user/devices/${USER}`) },
  download: { ...vital('media', 'media downloads'), request: get(`${V1}/media/download/fedlens`) },
  thumbnail: { ...useful('media', 'thumbnails'), request: get(`${V1}/media/thumbnail/fedlens`) },
  plainEvent: { ...useful('messages', 'single events'), request: get(`${V1}/event/%24ab`), explainsSend: true },
  missingEvents: { ...useful('messages', 'missed messages'), request: post(`${V1}/get_missing_events/${ROOM}`) },
  backfill: { ...useful('messages', 'room history'), request: get(`${V1}/backfill/${ROOM}`) },
  state: { ...useful('joins', 'room state'), request: get(`${V1}/state_ids/${ROOM}`) },
  alias: { ...useful('joins', 'room aliases'), request: get(`${V1}/query/directory`) },
  leave: { ...useful('invites', 'declined invites'), request: get(`${V1}/make_leave/${ROOM}/${USER}`) },

  // What a proxy does to a request on its way.
  escapedLetter: { depth: 'deep', request: get(`${V1}/versio%6E`) },
  escapedSlash: { depth: 'deep', request: get(`${V1}/event/%24a%2Fb`) },
  escapedHash: { depth: 'deep', request: get(`${V1}/event/%24a%23b`) },
  queryEcho: { depth: 'deep', request: get(`/_matrix/static?a=${ESCAPES}`) },
  openid: { depth: 'deep', request: get(`${V1}/openid/userinfo?access_token=x`), explainsSend: true },
  malformedAuthorization: { depth: 'deep', request: unsigned({ authorization: 'X-Matrix probe' }), explainsSend: true },
  clientVersions: { depth: 'check', request: get('/_matrix/client/versions'), when: isAllowListTestWithheld, explainsSend: true },
  largeBody: { depth: 'deep', request: announcing, when: acceptsTransactions, isAlone: true },

  // Whom it turns away.
  keysAsSynapse: { depth: 'deep', request: keysAs('Synapse'), when: hasKeys },
  keysAsDendrite: { depth: 'deep', request: keysAs('Dendrite'), when: hasKeys },
  keysAsGo: { depth: 'deep', request: keysAs('Go'), when: hasKeys },
  keysAsBrowser: { depth: 'quick', request: keysAs('browser'), when: ({ exchanges }) => isUserAgentRefusal(exchanges.keys?.answer) },
  stranger: {
    depth: 'check', request: fromStranger, getsSecondChance: true,
    when: (heard) => acceptsTransactions(heard) && mayTestAllowList(heard),
  },

  // Follow-ups, then the requests that cost the most.
  oldSendJoin: {
    depth: 'deep', round: 'closing', request: put(`${V1}/send_join/${ROOM}/${EVENT}`),
    when: ({ exchanges }) => isUnknownEndpoint(responseOf(exchanges.sendJoin)),
  },
  sendAsSynapse: {
    depth: 'deep', round: 'closing', request: unsigned({ 'user-agent': USER_AGENTS.Synapse }),
    when: (heard) => hasKeys(heard) && isUserAgentRefusal(heard.exchanges.keysAsSynapse?.answer),
  },
  signedEscapes: {
    depth: 'deep', round: 'closing', request: signed(ESCAPES),
    when: (heard) => statusOf(heard, 'signedSend') === 200,
  },
  upload: { depth: 'thorough', round: 'closing', request: uploading(17), when: acceptsTransactions, isAlone: true },
  fullUpload: {
    depth: 'thorough', round: 'closing', request: uploading(50), isAlone: true,
    when: (heard) => acceptsTransactions(heard) && passedAsTheNoOp(heard, 'upload'),
  },
  shopTalk: { depth: 'thorough', round: 'closing', request: unsigned(undefined, [SHOP_TALK]), when: acceptsTransactions },

  // Apache, HAProxy and lighttpd pass the homeserver's Server header on, and show themselves only in a page of their own.
  ownErrorPage: {
    depth: 'deep', round: 'closing', request: get(`${V1}/version`, { 'content-length': 'unknown' }), isAlone: true, isPublic: true,
    when: (asking) => looksFaulty(asking, asking.now),
  },
  // Every server written in Go words that page alike. Traefik shows itself by having no router for another host.
  otherHost: {
    depth: 'deep', round: 'closing', request: get(`${V1}/version`, { host: ANONYMOUS_ORIGIN }), isAlone: true, isPublic: true,
    when: ({ exchanges }) => responseOf(exchanges.ownErrorPage)?.body.toString().startsWith('400 Bad Request') ?? false,
  },
  // HAProxy and Caddy pass this on, so that an Apache behind them shows itself by refusing it.
  innerErrorPage: {
    depth: 'deep', round: 'closing', request: get(`${V1}/event/%00`),
    when: (heard) => statusOf(heard, 'escapedLetter') === 200,
  },
} satisfies Record<string, ProbeRequest>

export type ProbeName = keyof typeof TABLE

export const PROBE_REQUESTS: Record<ProbeName, ProbeRequest> = TABLE

export const PROBE_NAMES = Object.keys(TABLE) as ProbeName[]

/** Whether the table calls for a question now. */
export function shouldSend(question: ProbeName, asking: ProbeState): boolean {
  const { depth, when = isMatrix, explainsSend } = PROBE_REQUESTS[question]
  if (explainsSend && transactionOf(asking) && !acceptsTransactions(asking)) return true
  return isAtLeast(asking.depth, depth) && when(asking)
}
