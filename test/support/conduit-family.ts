import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { MatrixNetwork } from '../../electron/core/probe/matrix-network.ts'
import { sendFederationRequest } from '../../electron/core/probe/send-federation-request.ts'
import { authorization, isSignedBy, parseSigningKey, signatureOf } from '../../electron/core/probe/signing.ts'
import { json } from '../../electron/features/demo/lab/server.ts'
import { DEFAULT_SETTINGS } from '../../shared/app/settings.ts'
import { parseServerName, serverIn, withoutPort } from '../../shared/basics/server-name.ts'
import { DAY_MS } from '../../shared/basics/time.ts'
import { ANSWERS, REQUEST_ERRORS, VERSIONS } from './conduit-answers.ts'
import { apiRow } from './destinations.ts'

const V1 = '/_matrix/federation/v1'
const KEYS = '/_matrix/key/v2/server'

/**
 * A stand-in for `continuwuity`, `Tuwunel` or `Conduit`. It is a lab server, and `listen` serves it to a real proxy.
 * It verifies signatures over the path as it arrived, and really sends its own requests. Any token is `@admin`'s.
 *
 * Each option is also a field, which a test may change as it runs:
 * - `settings`: how it finds other servers, such as `lab.settings`. Without them every connection is refused.
 * - `outboundFault`: `resolver` or `trust-store`.
 * - `isFederationOff`, `hidesProfiles`, and `blocks`, a list of host names. With `allows`, it blocks all but those.
 * - `bansDirectories`: it refuses to show any other server's room directory.
 * - `knownKeys`: a public key by server name. It fetches any other.
 * - `aliases`: a room ID by alias. `rooms`: `{ members, joinRule, banned, federates, denies }` by room ID.
 * - `destinations`: rows for the admin API of Tuwunel 1.9. With null it has none, like 1.4.6.
 * - `named`: the name at /version, or null where a proxy hides that. `features`: more unstable features.
 * - `answer`: sees each request first.
 *
 * It fills two lists. `outbound` has each server that it was made to contact. `backoffs` has each one whose backoff
 * the real software would have fed.
 */
export function conduitServer(name, software, options = {}) {
  const seed = randomBytes(32).toString('base64')
  const server = {
    name,
    kind: software,
    named: software,
    key: parseSigningKey({ name, text: `ed25519 standIn ${seed}` }),
    features: {},
    blocks: [],
    allows: null,
    bansDirectories: false,
    knownKeys: {},
    aliases: {},
    rooms: {},
    destinations: null,
    ...options,
    outbound: [],
    backoffs: [],
    intercept: (request) => answer(server, request),
  }
  return server
}

/** Serves a stand-in over plain HTTP on loopback. Call `stop()` when done. */
export async function listen(server) {
  const http = createServer(async (incoming, response) => {
    const { method, url: path, headers } = incoming
    const body = await text(incoming).catch(() => '')
    const reply = (await server.intercept({ method, path, headers, body })) ?? refuse(server, 'noRoute')
    if (reply !== 'hang') response.writeHead(reply.status, reply.headers).end(reply.body)
  })
  await once(http.listen(0, '127.0.0.1'), 'listening')
  const { port } = http.address()
  return { port, url: `http://127.0.0.1:${port}`, stop: () => http.close().closeAllConnections() }
}

function error({ kind }, status, errcode, words) {
  const repeatsCode = kind !== 'continuwuity' && status !== 500
  return json(status, { errcode, error: repeatsCode ? `${errcode}: ${words}` : words })
}

function refuse(server, reason, { origin = '', key = '' } = {}) {
  const [status, errcode, words] = ANSWERS[server.kind][reason]
  return error(server, status, errcode, words.replace('ORIGIN', origin).replace('KEY', key))
}

async function answer(server, { method, path: target, headers, body }) {
  const { pathname, searchParams: query } = new URL(target, 'https://test')
  if (!/^\/_(matrix|synapse)\//.test(pathname)) return undefined
  const request = { method, target, path: decodeURIComponent(pathname), query, headers, body }
  const own = await server.answer?.(request)
  if (own) return own
  if (server.isFederationOff && /^\/_matrix\/(federation|key)\//.test(pathname)) return refuse(server, 'federationOff')

  for (const [pattern, access, handle] of ROUTES) {
    const parts = pattern.exec(`${method} ${pathname}`)?.slice(1).map(decodeURIComponent)
    if (!parts) continue
    if (access === 'token' && !hasToken(request)) return refuse(server, 'noToken')
    const { refusal, origin } = access === 'signature' ? await authenticate(server, request) : {}
    return refusal ?? handle(server, { ...request, origin }, ...parts)
  }
  return refuse(server, 'noRoute')
}

const hasToken = ({ headers }) => headers.authorization?.startsWith('Bearer ') ?? false
const isBlocked = ({ blocks, allows }, other) =>
  allows ? !allows.includes(withoutPort(other)) : blocks.includes(withoutPort(other))

// Inbound federation

async function authenticate(server, { method, target: uri, headers, body }) {
  if (!headers.authorization) return { refusal: refuse(server, 'unsigned') }
  const field = (name) => new RegExp(`^X-Matrix (?:.*,)?${name}="([^"]+)"`).exec(headers.authorization)?.[1]
  const [origin, destination, key, signature] = ['origin', 'destination', 'key', 'sig'].map(field)
  const refusal = (reason) => ({ refusal: refuse(server, reason, { origin, key }) })
  if (!origin || !key || !signature) return refusal('malformed')
  if (destination !== server.name) return refusal('wrongDestination')
  // Continuwuity looks at its block list only once it has verified the request.
  if (server.kind !== 'continuwuity' && isBlocked(server, origin)) return refusal('blocked')
  server.knownKeys[origin] ??= (await send(server, origin, 'GET', KEYS)).json?.verify_keys?.[key]?.key
  if (!server.knownKeys[origin]) return refusal('noKey')
  const signed = { method, uri, origin, destination, content: body ? JSON.parse(body) : undefined }
  if (!isSignedBy(signed, server.knownKeys[origin], signature)) return refusal('badSignature')
  return isBlocked(server, origin) ? refusal('blocked') : { origin }
}

function keyDocument({ name, key }) {
  const document = {
    server_name: name,
    verify_keys: { [key.id]: { key: key.publicKey } },
    old_verify_keys: {},
    valid_until_ts: Date.now() + 7 * DAY_MS,
  }
  return json(200, { ...document, signatures: { [name]: { [key.id]: signatureOf(document, key) } } })
}

function makeJoin(server, { origin }, roomId, userId) {
  const room = server.rooms[roomId]
  if (!room) return refuse(server, 'unknownRoom')
  const { denies = [], banned = [], members = [], federates = true, joinRule = 'public' } = room
  if (denies.includes(origin)) return refuse(server, 'acl')
  if (!federates) return refuse(server, 'notFederated')
  if (banned.includes(userId)) return refuse(server, 'banned')
  if (joinRule !== 'public' && !members.includes(userId)) return refuse(server, joinRule)
  return json(200, { room_version: '11', event: { type: 'm.room.member', room_id: roomId, sender: userId } })
}

const isPublic = (room) => room !== undefined && (room.joinRule ?? 'public') === 'public'
const summaryOf = (roomId, { members = [] }) => ({
  room_id: roomId,
  num_joined_members: members.length,
  room_version: '11',
})

function ownAlias(server, alias) {
  const roomId = server.aliases[alias]
  return roomId ? json(200, { room_id: roomId, servers: [server.name] }) : refuse(server, 'noAlias')
}

// Outbound federation

/** Gives `{ json }` for a 200, and else `{ failure }` in Continuwuity's words. */
async function send(server, destination, method, uri, content, { isCounted = true } = {}) {
  server.outbound.push(destination)
  const isTuwunel = server.kind === 'Tuwunel'
  const fail = (failure, feedsBackoff) => {
    if (feedsBackoff && isCounted) server.backoffs.push(destination)
    return { failure }
  }
  if (server.isFederationOff)
    return fail(
      "There was a problem with the 'allow_federation' directive in your configuration: Federation is disabled. config=allow_federation",
      isTuwunel,
    )
  if (isBlocked(server, destination))
    return fail(`Forbidden: Federation with ${destination} is not allowed.`, isTuwunel)
  if (server.kind === 'continuwuity' && server.backoffs.includes(destination))
    return fail(
      `LimitExceeded(LimitExceededErrorData { retry_after: Some(Delay(9.5s)) }): Remote server ${destination} is currently unhealthy (not retrying for another 9 seconds)`,
    )

  const response = await connect(server, destination, method, uri, content)
  if (typeof response === 'string') return fail(isTuwunel ? 'Request error: error sending request' : response, true)
  const { status, json: body } = response
  if (status === 200 && body) return { json: body }
  const what = body?.errcode ? `[${status} / ${body.errcode}] ${body.error}` : `[${status}] <non-json bytes>`
  const feedsBackoff = isTuwunel ? status >= 500 || status === 429 || !body : [405, 418, 421].includes(status)
  return fail(`Remote server ${destination} responded with: ${what}`, feedsBackoff)
}

/** The response, or the error where there is none. */
async function connect({ name, key, settings, outboundFault }, destination, method, uri, content) {
  // An address needs no resolver, and no certificate is valid for it.
  if (parseServerName(destination)?.isIp) return REQUEST_ERRORS.wrongName
  if (outboundFault) return REQUEST_ERRORS[outboundFault === 'resolver' ? 'timeout' : 'untrusted']
  if (!settings) return REQUEST_ERRORS.refused
  const headers = { authorization: authorization({ origin: name, key }, { method, uri, destination, content }) }
  const network = new MatrixNetwork({ ...DEFAULT_SETTINGS, ...settings })
  const request = { method, path: uri, headers, body: content && JSON.stringify(content) }
  const response = await sendFederationRequest(network, destination.toLowerCase(), request)
  await network.close()
  return response ?? REQUEST_ERRORS.refused
}

// The client API

/** A remote lookup gives the same 404 for every failure. Tuwunel's outlasts its own time limit when DNS hangs. */
async function lookUp(server, id, query, missing) {
  const { json: found } = await send(server, serverIn(id), 'GET', `${V1}/query/${query}=${encodeURIComponent(id)}`)
  if (server.kind === 'Tuwunel' && server.outboundFault === 'resolver') return { status: 408 }
  return found ? json(200, found) : refuse(server, missing)
}

function profile(server, request, userId) {
  if (server.hidesProfiles && !hasToken(request)) return refuse(server, 'noToken')
  return serverIn(userId) === server.name ? json(200, {}) : lookUp(server, userId, 'profile?user_id', 'noProfile')
}

async function publicRooms(server, request) {
  const { query } = request
  const other = query.get('server') ?? server.name
  if (server.kind !== 'continuwuity' && !hasToken(request)) return refuse(server, 'noToken')
  if (!/^\d*$/.test(query.get('limit') ?? '')) return error(server, 400, 'M_BAD_JSON', 'deserialization failed')
  if (other !== server.name && (server.bansDirectories || isBlocked(server, other)))
    return refuse(server, 'bannedServer')
  const { failure } = other === server.name ? {} : await send(server, other, 'POST', `${V1}/publicRooms`, { limit: 1 })
  if (!failure) return json(200, { chunk: [] })
  return error(server, 400, 'M_UNKNOWN', `Failed to return /publicRooms: ${failure} body.server=Some("${other}")`)
}

async function queryKeys(server, { body }) {
  const [userId] = Object.keys(JSON.parse(body).device_keys)
  const [other, content] = [serverIn(userId), { device_keys: { [userId]: [] } }]
  const row = server.destinations?.find(({ destination }) => destination === other)
  // Tuwunel obeys its backoff here, and does not add to it.
  if (row && row.retry_last_ts + row.retry_interval > Date.now()) return json(200, { failures: { [other]: {} } })
  const isCounted = server.kind !== 'Tuwunel'
  const { failure } = await send(server, other, 'POST', `${V1}/user/keys/query`, content, { isCounted })
  if (!failure) return json(200, { ...(!isCounted && { failures: {} }), device_keys: { [userId]: {} } })
  return json(200, { failures: { [other]: server.kind === 'continuwuity' ? { error: failure } : {} } })
}

async function roomSummary(server, request, roomId) {
  const room = server.rooms[roomId]
  if (isPublic(room) || (room && hasToken(request) && isMember(server, room))) return json(200, summaryOf(roomId, room))
  if (room) return refuse(server, 'hiddenSummary')
  for (const via of request.query.getAll('via')) {
    const { json: found } = await send(server, via, 'GET', `${V1}/hierarchy/${encodeURIComponent(roomId)}`)
    if (found) return json(200, found.room)
  }
  return refuse(server, 'noSummary')
}

const isMember = ({ name }, { members = [] }) => members.includes(`@admin:${name}`)
const roomsWhere = ({ rooms }, matches) => Object.keys(rooms).filter((roomId) => matches(rooms[roomId]))

const CLIENT_VERSIONS = ['v1.1', 'v1.5', 'v1.11']
const ROOM_VERSIONS = { default: '11', available: { 10: 'stable', 11: 'stable', 12: 'stable' } }

// Tuwunel 1.9's part of Synapse's admin API. It has no positions, and gives each room the stream ordering 0.

function adminApi(server, _request, path) {
  const { destinations: rows, rooms } = server
  if (!rows) return refuse(server, 'noRoute')
  const [, kind, id, action] = /^(federation\/destinations|rooms|\w+)(?:\/([^/]+)(?:\/(.*))?)?$/.exec(path) ?? []
  if (kind === 'server_version') return json(200, { server_version: '1.9.0' })
  if (kind === 'rooms' && !id) {
    const listed = Object.entries(rooms).map(([room_id, room]) => ({ room_id, joined_members: room.members?.length }))
    return json(200, { rooms: listed })
  }
  if (kind === 'rooms' && rooms[id]) {
    const { members = [] } = rooms[id]
    const local = members.filter((userId) => serverIn(userId) === server.name)
    return json(200, { room_id: id, members, joined_local_members: local.length, state: [], block: false, count: 1 })
  }
  if (kind !== 'federation/destinations') return error(server, 404, 'M_NOT_FOUND', 'Not found')
  if (!id) return json(200, { destinations: rows, total: rows.length })
  const row = rows.find(({ destination }) => destination === id)
  if (!row) return error(server, 404, 'M_NOT_FOUND', 'Unknown destination')
  if (action === 'reset_connection') {
    if (!row.retry_last_ts)
      return error(server, 400, 'M_UNKNOWN', 'The retry timing does not need to be reset for this destination.')
    Object.assign(row, apiRow(id))
    return json(200, {})
  }
  const shared = roomsWhere(server, ({ members = [] }) => members.map(serverIn).includes(id))
  const listed = shared.map((room_id) => ({ room_id, stream_ordering: 0 }))
  return json(200, action === 'rooms' ? { rooms: listed, total: listed.length } : row)
}

const route = (prefix) => (method, path) => new RegExp(`^${method} ${prefix}${path.replaceAll('*', '([^/]+)')}$`)
const [federation, client] = [route('/_matrix/federation/v[12]/'), route('/_matrix/client/(?:v[13]/)?')]
const refusing = (reason) => (server) => refuse(server, reason)

/** Each is a pattern, what the caller must show, and the handler, which gets the path's decoded parts. */
// prettier-ignore
const ROUTES = [
  [new RegExp(`^GET ${KEYS}$`), null, keyDocument],
  [federation('GET', 'version'), null, ({ named, kind, destinations }) =>
    named === null ? { status: 404 } : json(200, { server: { name: named, version: destinations ? '1.9.0' : VERSIONS[kind] } })],
  [federation('GET', 'openid/userinfo'), null, (server, { query }) => refuse(server, query.has('access_token') ? 'openId' : 'noQuery')],
  [federation('PUT', 'send/*'), 'signature', () => json(200, { pdus: {} })],
  [federation('GET', 'query/profile'), 'signature', () => json(200, {})],
  [federation('GET', 'query/directory'), 'signature', (server, { query }) => ownAlias(server, query.get('room_alias'))],
  [federation('POST', 'user/keys/(?:query|claim)'), 'signature', () => json(200, { device_keys: {} })],
  [federation('POST', 'publicRooms'), 'signature', refusing('privateDirectory')],
  [federation('GET', 'make_join/*/*'), 'signature', makeJoin],
  [federation('GET', 'hierarchy/*'), 'signature', (server, _request, roomId) =>
    isPublic(server.rooms[roomId]) ? json(200, { room: summaryOf(roomId, server.rooms[roomId]) }) : refuse(server, 'hiddenHierarchy')],
  [federation('GET', '(?:event|backfill|state_ids|user/devices|media/download|media/thumbnail)/*'), 'signature', refusing('noEvent')],
  [federation('(?:GET|PUT)', '(?:make_leave|send_join|invite)/*/*'), 'signature', refusing('unknownRoom')],
  [federation('POST', 'get_missing_events/*'), 'signature', refusing('unknownRoom')],

  [client('GET', 'versions'), null, ({ features }) =>
    json(200, { versions: CLIENT_VERSIONS, unstable_features: { 'org.matrix.simplified_msc3575': true, ...features } })],
  [client('GET', 'profile/*(?:/displayname)?'), null, profile],
  [client('GET', 'directory/room/*'), null, (server, _request, alias) =>
    serverIn(alias) === server.name ? ownAlias(server, alias) : lookUp(server, alias, 'directory?room_alias', 'noAlias')],
  [client('GET', 'publicRooms'), null, publicRooms],
  [client('GET', 'room_summary/*'), null, roomSummary],
  [client('POST', 'keys/query'), 'token', queryKeys],
  [client('GET', 'account/whoami'), 'token', ({ name }) => json(200, { user_id: `@admin:${name}`, device_id: 'STANDIN' })],
  [client('GET', 'capabilities'), 'token', () => json(200, { capabilities: { 'm.room_versions': ROOM_VERSIONS } })],
  [client('GET', 'sync'), 'token', () => json(200, { next_batch: '1' })],
  [client('GET', 'joined_rooms'), 'token', (server) => json(200, { joined_rooms: roomsWhere(server, (room) => isMember(server, room)) })],
  [client('GET', 'rooms/*/joined_members'), 'token', ({ rooms }, _request, roomId) =>
    json(200, { joined: Object.fromEntries((rooms[roomId]?.members ?? []).map((userId) => [userId, {}])) })],
  [client('GET', 'rooms/*/state/*/?'), 'token', refusing('noState')],
  [/^(?:GET|POST) \/_synapse\/admin\/v[12]\/(.*)$/, null, adminApi],
]
