import { createPrivateKey, createPublicKey, sign } from 'node:crypto'
import { DAY_MS } from '../../../../shared/basics/time.ts'
import * as der from './der.ts'
import { json, matrixError, redirect, type LabReply, type LabRequest, type LabServer } from './server.ts'

const FEDERATION = '/_matrix/federation/v1'
const KEY_ID = 'ed25519:a_lab'
const SYNAPSE = { name: 'Synapse', version: '1.163.0' }

/** The routes, besides `/send`, that want a signature. */
const SIGNED_ROUTES = [
  /^GET v1\/(event|backfill|state_ids|user\/devices|query|media\/(download|thumbnail))\/[^/]+$/,
  /^GET v1\/make_(join|leave)\/[^/]+\/[^/]+$/,
  /^PUT v[12]\/(send_join|invite)\/[^/]+\/[^/]+$/,
  /^POST v1\/(user\/keys|get_missing_events)\/[^/]+$/,
]

/** The parts of the Matrix API that a probe or a sender meets, worded as Synapse words them. */
export async function answerAsHomeserver(server: LabServer, request: LabRequest): Promise<LabReply> {
  const route = `${request.method} ${request.path.replace(/\?.*/, '')}`
  const unrecognized = matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request')
  if (route === `GET ${FEDERATION}/openid/userinfo` && server.fault !== 'http.client-only') {
    return request.path.includes('access_token=')
      ? matrixError(401, 'M_UNKNOWN_TOKEN', 'Access Token unknown or expired')
      : matrixError(401, 'M_MISSING_TOKEN', 'Access Token required')
  }
  if (server.fault === 'http.client-only/openid') return unrecognized
  if (route === 'GET /_matrix/client/versions') return json(200, { versions: ['v1.11', 'v1.12'] })
  if (route === 'GET /_matrix/static') return redirect(302, request.path.replace('static', 'static/'))
  if (server.fault === 'http.client-only') return unrecognized
  if (server.fault === 'http.route-missing' && route.includes('/media/')) return unrecognized
  if (route === `GET ${FEDERATION}/version`) return json(200, { server: server.software ?? SYNAPSE })
  if (route === 'GET /_matrix/key/v2/server') return keys(server)

  if (SIGNED_ROUTES.some((form) => form.test(route.replace('/_matrix/federation/', '')))) {
    const caller = authenticate(server, request)
    if ('refusal' in caller) return caller.refusal
    if (route.includes('/query/')) return matrixError(404, 'M_NOT_FOUND', 'Not found')
    const eventId = /\/event\/%24([\w-]+)$/.exec(route)?.[1]
    const roomId = eventId && server.roomOf?.(`$${eventId}`)
    return roomId ? json(200, { pdus: [{ room_id: roomId, type: 'm.room.message' }] }) : json(404, '')
  }
  const txnId = /^PUT \/_matrix\/federation\/v1\/send\/([^/]+)\/?$/.exec(route)?.[1]
  if (txnId === undefined) return unrecognized
  const reply = await send(server, request, txnId)
  if (reply === 'hang' || server.weaveBackoffMs === undefined) return reply
  return { ...reply, headers: { ...reply.headers, 'x-weave-backoff': String(server.weaveBackoffMs) } }
}

async function send(server: LabServer, request: LabRequest, txnId: string): Promise<LabReply> {
  const caller = authenticate(server, request)
  if ('refusal' in caller) return caller.refusal
  let body: unknown
  try {
    body = JSON.parse(request.body)
  } catch {
    return matrixError(400, 'M_NOT_JSON', 'Content not JSON.')
  }
  return (await server.onTransaction?.({ origin: caller.origin, txnId, body })) ?? json(200, { pdus: {} })
}

/** The origin of a well-formed `X-Matrix` header, or the refusal. The signature itself is taken on trust. */
function authenticate(
  { fault, name }: LabServer,
  { headers: { authorization } }: LabRequest,
): { origin: string } | { refusal: LabReply } {
  const refuse = (status: number, error: string) => ({
    refusal: matrixError(status, status === 403 ? 'M_FORBIDDEN' : 'M_UNAUTHORIZED', error),
  })
  if (!authorization?.startsWith('X-Matrix')) return refuse(401, 'Missing Authorization headers')
  const field = (key: string) => new RegExp(`[ ,]${key}="?([^",]+)`).exec(authorization)?.[1]
  const [origin, key] = [field('origin'), field('key')]
  if (!origin || !key || !field('sig')) return refuse(400, 'Malformed Authorization header')
  if ((field('destination') ?? name) !== name) return refuse(401, 'Destination mismatch in auth header')
  if (fault === 'send.forbidden' || fault === 'federation.allow-list')
    return refuse(403, `Federation denied with ${origin}.`)
  if (!key.startsWith('ed25519:')) return refuse(400, `Not signed by ${origin}`)
  if (fault === 'send.cannot-fetch-our-keys')
    return refuse(
      401,
      `Failed to find any key to satisfy: _FetchKeyRequest(server_name='${origin}', key_ids=['${key}'])`,
    )
  if (fault === 'send.rejected-signature') return refuse(401, `Invalid signature for server ${origin} with key ${key}`)
  return { origin }
}

const unpadded = (bytes: Buffer) => bytes.toString('base64').replace(/=+$/, '')

/** The same on every run, or each restart of the demo would look like a reinstall. */
function fixedKey(fill: number) {
  const seed = der.octets(der.octets(Buffer.alloc(32, fill)))
  const pkcs8 = der.sequence(der.integer(Buffer.from([0])), der.sequence(der.oid('1.3.101.112')), seed)
  const privateKey = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' })
  const publicKey = createPublicKey(privateKey)
  return { privateKey, key: unpadded(publicKey.export({ type: 'spki', format: 'der' }).subarray(-32)) }
}

const usualKey = fixedKey(1)
const otherKey = fixedKey(2)

function keys({ name, fault }: LabServer): LabReply {
  const serverName = fault === 'keys.wrong-server-name' ? name.slice(name.indexOf('.') + 1) : name
  const published = fault === 'keys.changed' ? otherKey : usualKey
  // Written in the order of canonical JSON, so that the lab does not depend on the code that it tests.
  const document = {
    old_verify_keys: {},
    server_name: serverName,
    valid_until_ts: Date.now() + (fault === 'keys.expired' ? -3 : 1) * DAY_MS,
    verify_keys: { [KEY_ID]: { key: published.key } },
  }
  const { privateKey } = fault === 'keys.bad-signature' ? otherKey : published
  const signatures = {
    [serverName]: { [KEY_ID]: unpadded(sign(null, Buffer.from(JSON.stringify(document)), privateKey)) },
  }
  return json(200, { ...document, signatures }, fault === 'keys.content-type' ? { 'content-type': 'text/plain' } : {})
}
