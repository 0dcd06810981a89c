import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import type { Clock } from '../../../../../shared/basics/clock.ts'
import { SECOND_MS } from '../../../../../shared/basics/time.ts'
import { SYNAPSE_DEFAULTS } from '../../../../../shared/simulator/synapse-settings.ts'
import { synapseSenderPolicy } from '../../../../core/backoff/homeserver-policies.ts'
import { MemoryRooms } from '../../../../core/sender/memory-rooms.ts'
import { MemoryStore } from '../../../../core/sender/memory-store.ts'
import type { Transport } from '../../../../core/sender/ports.ts'
import { FederationSender } from '../../../../core/sender/sender.ts'
import { seededRandom } from '../../../simulator/random.ts'
import type { Reach } from '../way-out.ts'
import { Accounts } from './accounts.ts'
import { homeserverApi } from './api.ts'
import { archiveOf, type Archive } from './archive.ts'
import { inventCommunity, type DemoRoom, type Peer } from './community.ts'
import { playPast } from './past.ts'

const SEED = 4136
const MESSAGE_GAP_MS = 15 * SECOND_MS
/** The largest rooms stay quiet, since each message there costs hundreds of TLS handshakes. */
const QUIET_ROOMS = 12

export interface HomeserverOptions {
  serverName: string
  peers: readonly Peer[]
  clock: Clock
  transport: Transport
  /** How its requests other than transactions fare. */
  reach: Reach
  /** What it serves as its keys; null where this listener does not. */
  keyDocument: object | null
  /** Its sender has stopped, and takes up no more events. */
  isSenderDown?: boolean
  /** Further rooms that it is in, where nothing is ever said. */
  silentRooms?: readonly DemoRoom[]
}

export interface Homeserver {
  url: string
  /** The access token of `admin`. */
  token: string
  /** The password of `admin`, and of `member`, who is no admin. */
  password: string
  archive: Archive
  close(): Promise<void>
}

/** A homeserver with weeks behind it: Synapse's admin API on loopback, in front of a running Federation Sender. */
export async function startHomeserver(options: HomeserverOptions): Promise<Homeserver> {
  const { serverName, peers, clock, transport, reach, keyDocument, isSenderDown = false, silentRooms = [] } = options
  const random = seededRandom(SEED)
  const community = inventCommunity(serverName, peers, random)
  const store = new MemoryStore()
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
  const accounts = new Accounts(serverName)
  const archive = archiveOf(serverName, store, community.rooms)
  const listed = { ...community, rooms: [...community.rooms, ...silentRooms] }
  const api = homeserverApi({ ...parts, accounts, community: listed, sender, archive, clock, reach, keyDocument })
  const listener = getRequestListener(api.fetch, { overrideGlobalObjects: false })
  server.on('request', (request, response) => void listener(request, response))

  function post(roomId: string): void {
    const pdu = rooms.append(roomId, serverName)
    if (!isSenderDown) sender.notifyNewEvent(pdu)
  }
  if (isSenderDown) community.rooms.forEach(({ roomId }) => post(roomId))

  const livelyRooms = community.rooms.slice(QUIET_ROOMS)
  let cancelMessage = clock.after(MESSAGE_GAP_MS, sendMessage)
  function sendMessage(): void {
    const room = livelyRooms[Math.floor(random() * livelyRooms.length)]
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
