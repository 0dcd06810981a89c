import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import { Hono, type MiddlewareHandler } from 'hono'
import { serverIn } from '../../../../../shared/basics/server-name.ts'
import { SECOND_MS, type Clock } from '../../../../../shared/basics/time.ts'
import { SYNAPSE_DEFAULTS } from '../../../../../shared/simulator/synapse-settings.ts'
import { synapseSenderPolicy } from '../../../../core/backoff/policy.ts'
import { KEYS_PATH } from '../../../../core/probe/server-keys.ts'
import { MemoryRooms, MemorySenderStore } from '../../../../core/sender/in-memory.ts'
import type { TransactionTransport } from '../../../../core/sender/ports.ts'
import { FederationSender } from '../../../../core/sender/sender.ts'
import { seededRandom } from '../../../simulator/random.ts'
import { answerRemoteLookup, type SendQuery } from '../outbound.ts'
import { destinationsApi, roomsApi, timelineApi } from './admin-api.ts'
import { DemoAccounts, memberApi, outboundRequestsApi, type OutboundApiParts } from './client-api.ts'
import {
  archiveOf,
  inventCommunity,
  playPast,
  type Community,
  type DemoPeer,
  type DemoRoom,
  type EventArchive,
} from './community.ts'
import { matrixError } from './synapse-http.ts'

const SEED = 4136
const MESSAGE_GAP_MS = 15 * SECOND_MS
/** The largest rooms stay quiet, since each message there costs hundreds of TLS handshakes. */
const QUIET_ROOMS = 12

export interface LabHomeserverOptions {
  serverName: string
  peers: readonly DemoPeer[]
  clock: Clock
  transport: TransactionTransport
  /** Sends its requests other than transactions. */
  sendQuery: SendQuery
  /** What it serves as its keys; null where this listener does not. */
  keyDocument: object | null
  /** Its sender has stopped, and takes up no more events. */
  isSenderDown?: boolean
  /** Further rooms that it is in, which get no messages. */
  silentRooms?: readonly DemoRoom[]
}

export interface LabHomeserver {
  url: string
  /** The access token of `admin`. */
  token: string
  /** The password of `admin`, and of `member`, who is no admin. */
  password: string
  archive: EventArchive
  close(): Promise<void>
}

/** A homeserver with weeks of history: Synapse's admin API on loopback, in front of a running federation sender. */
export async function startHomeserver(options: LabHomeserverOptions): Promise<LabHomeserver> {
  const { serverName, peers, clock, transport, sendQuery, keyDocument, isSenderDown, silentRooms = [] } = options
  const random = seededRandom(SEED)
  const community = inventCommunity(serverName, peers, random)
  const store = new MemorySenderStore()
  const rooms = new MemoryRooms()
  for (const { roomId, servers } of community.rooms) rooms.setServers(roomId, servers)

  const parts = {
    serverName,
    store,
    rooms,
    random,
    policy: synapseSenderPolicy(SYNAPSE_DEFAULTS),
    periodicWakeUp: true,
  }
  await playPast(parts, community, clock.now())

  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const sender = new FederationSender({ ...parts, clock, transport })
  const accounts = new DemoAccounts(serverName)
  const archive = archiveOf(serverName, store, community.rooms)
  const listed = { ...community, rooms: [...community.rooms, ...silentRooms] }
  const positions = { persisted: 0, sender: 0 }
  const api = homeserverApi({
    ...parts,
    positions,
    accounts,
    community: listed,
    sender,
    archive,
    clock,
    sendQuery,
    keyDocument,
  })
  const listener = getRequestListener(api.fetch, { overrideGlobalObjects: false })
  server.on('request', (request, response) => void listener(request, response))

  function post(roomId: string): void {
    const pdu = rooms.append(roomId, serverName)
    positions.persisted = pdu.streamOrdering
    positions.sender ||= pdu.streamOrdering - 1
    if (isSenderDown) return
    sender.notifyNewEvent(pdu)
    positions.sender = pdu.streamOrdering
  }
  if (isSenderDown) community.rooms.forEach(({ roomId }) => post(roomId))

  const activeRooms = community.rooms.slice(QUIET_ROOMS)
  let cancelMessage = clock.after(MESSAGE_GAP_MS, sendMessage)
  function sendMessage(): void {
    const room = activeRooms[Math.floor(random() * activeRooms.length)]
    if (room) post(room.roomId)
    cancelMessage = clock.after(MESSAGE_GAP_MS, sendMessage)
  }

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    token: accounts.openSession('admin').access_token,
    password: accounts.password,
    archive,
    async close() {
      cancelMessage()
      sender.stop()
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
}

const ADMIN = '/_synapse/admin/v1'
const CLIENT = '/_matrix/client/:version{v3|r0}'

interface HomeserverParts extends OutboundApiParts {
  serverName: string
  community: Community
  rooms: MemoryRooms
  sender: FederationSender
  archive: EventArchive
  keyDocument: object | null
  /** The newest event since it started, and the newest that its sender has taken up. */
  positions: { persisted: number; sender: number }
}

/** It receives no events, so none waits. */
function metricsOf({ persisted, sender }: HomeserverParts['positions']): string {
  return [
    'synapse_federation_server_oldest_inbound_pdu_in_staging 0',
    'synapse_federation_server_number_inbound_pdu_in_staging 0',
    `synapse_event_persisted_position ${persisted}`,
    `synapse_event_processing_positions{name="federation_sender"} ${sender}\n`,
  ].join('\n')
}

/** The part of Synapse's client and admin APIs that an admin's tool uses. */
function homeserverApi(parts: HomeserverParts) {
  const { serverName, accounts, store, sender, keyDocument } = parts
  const { rooms } = parts.community
  const adminsOnly: MiddlewareHandler = ({ req }, next) => {
    accounts.assertAdmin(req)
    return next()
  }

  return new Hono()
    .get('/_matrix/client/versions', ({ json }) =>
      json({ versions: ['v1.11', 'v1.12'], unstable_features: { 'org.matrix.label_based_filtering': true } }),
    )
    .get(`${CLIENT}/login`, ({ json }) => json({ flows: [{ type: 'm.login.password' }] }))
    .post(`${CLIENT}/login`, async ({ req, json }) => {
      const body = await req.json<unknown>().catch(() => {
        throw matrixError(400, 'M_NOT_JSON', 'Content not JSON.')
      })
      return json(accounts.logIn(body))
    })
    .post(`${CLIENT}/logout`, ({ req, json }) => {
      accounts.logOut(req)
      return json({})
    })
    .get(`${CLIENT}/account/whoami`, ({ req, json }) => json({ ...accounts.sessionOf(req), is_guest: false }))
    .route('/_matrix/client/v3', outboundRequestsApi(parts))
    .route('/_matrix/client', memberApi(accounts, rooms))
    .get(KEYS_PATH, ({ json, notFound }) => (keyDocument ? json(keyDocument) : notFound()))
    .get(`${CLIENT}/directory/room/:alias`, async ({ req, json }) => {
      const room = rooms.find(({ alias }) => alias === req.param('alias'))
      if (room) return json({ room_id: room.roomId, servers: room.servers })
      if (serverIn(req.param('alias')) === serverName) throw matrixError(404, 'M_NOT_FOUND', 'Room alias not found')
      const { status, body } = await answerRemoteLookup(parts.sendQuery, req.param('alias'))
      return Response.json(body, { status })
    })
    .get(`${ADMIN}/server_version`, ({ json }) => json({ server_version: '1.163.0 (demo)' }))
    .get('/_synapse/metrics', ({ text }) => text(metricsOf(parts.positions)))
    .use(`${ADMIN}/federation/*`, adminsOnly)
    .use(`${ADMIN}/rooms/*`, adminsOnly)
    .route(`${ADMIN}/federation/destinations`, destinationsApi(store, sender))
    .route(`${ADMIN}/rooms`, roomsApi(serverName, rooms))
    .route(`${ADMIN}/rooms`, timelineApi(rooms, parts))
    .notFound(() => matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request').getResponse())
}
