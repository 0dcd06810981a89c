import { createHash } from 'node:crypto'
import { setImmediate } from 'node:timers/promises'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../../../shared/basics/time.ts'
import { DEMO_PEER } from '../../../../../shared/between/demo-pairs.ts'
import { DEMO_EVENT } from '../../../../../shared/room/demo-rooms.ts'
import type { Random } from '../../../../core/backoff/policy.ts'
import type { MemoryRooms, MemorySenderStore } from '../../../../core/sender/in-memory.ts'
import type { Pdu, SenderOptions, TransactionTransport } from '../../../../core/sender/ports.ts'
import { FederationSender } from '../../../../core/sender/sender.ts'
import { logUniform } from '../../../simulator/random.ts'
import { VirtualClock } from '../../../simulator/virtual-clock.ts'

/** How far back the homeserver's past goes. */
export const PAST_MS = 45 * DAY_MS

const TOPICS = ['Self-hosting', 'Networking', 'Gardening', 'Board games', 'Photography', 'Cycling', 'Radio', 'Baking']
const KINDS = ['', ' help', ' news', ' projects', ' meetups', ' off-topic']

const RECOVERED_PEERS = 8

/** A lab server, and what a transaction to it meets today. */
export interface DemoPeer {
  name: string
  state: 'answers' | 'throttles' | 'fails'
}

export interface DemoRoom {
  roomId: string
  name: string
  alias: string
  members: string[]
  servers: string[]
  /** The content of further state events, by type. */
  state?: Record<string, object>
  forwardExtremities?: number
}

export interface Community {
  /** Largest first. */
  rooms: DemoRoom[]
  /** For how long before the present each peer has been failing. Those not listed never failed. */
  downForMs: Map<string, number>
}

/** Most of the servers that an old homeserver fails to reach have been gone for over a month. */
function outageMs(random: Random): number {
  return random() < 0.1 ? logUniform(random, 2 * HOUR_MS, 20 * DAY_MS) : logUniform(random, 33 * DAY_MS, PAST_MS)
}

/** Rooms for the peers, and an outage history for each. A few that answer today were down until a moment ago. */
export function inventCommunity(serverName: string, peers: readonly DemoPeer[], random: Random): Community {
  const answering = peers.filter(({ state }) => state === 'answers')
  const recovered = answering.slice(0, Math.min(RECOVERED_PEERS, answering.length / 2)).map(({ name }) => name)

  const downForMs = new Map(recovered.map((name) => [name, logUniform(random, 3 * DAY_MS, 12 * DAY_MS)]))
  for (const { name, state } of peers) {
    if (state === 'fails') downForMs.set(name, outageMs(random))
    if (state === 'throttles') downForMs.set(name, logUniform(random, 2 * HOUR_MS, 6 * HOUR_MS))
  }

  // Room sizes fall away as in a real community. The recovered peers are in many, so that they have a lot to catch up on.
  const chanceOfJoining = (name: string, rank: number) =>
    Math.max(1 / (rank + 1), recovered.includes(name) ? 1 - recovered.indexOf(name) / RECOVERED_PEERS : 0)

  const names = KINDS.flatMap((kind) => TOPICS.map((topic) => topic + kind))
  const rooms = names.map((name, rank) => {
    const remotes = peers.map((peer) => peer.name).filter((peer) => random() < chanceOfJoining(peer, rank))
    const usersOf = (server: string) =>
      Array.from({ length: logUniform(random, 1, 5) }, (_, n) => `@user${n + 1}:${server}`)
    return {
      roomId: `!${createHash('sha256').update(name).digest('base64url').slice(0, 18)}:${serverName}`,
      name,
      alias: `#${name.toLowerCase().replaceAll(' ', '-')}:${serverName}`,
      members: [`@admin:${serverName}`, ...[serverName, ...remotes].flatMap(usersOf)],
      servers: [serverName, ...remotes],
    }
  })
  return { rooms, downForMs }
}

/** Another server's room that the homeserver's admin has blocked. */
export const BLOCKED_ROOM = `!spam:${DEMO_PEER}`

/** Small rooms that each have a finding. They get no messages, so they are no part of the sender's history. */
export function showcaseRooms(serverName: string): DemoRoom[] {
  function room(name: string, sizes: Record<string, number>, rest: Partial<DemoRoom> = {}): DemoRoom {
    const localpart = name.toLowerCase().replaceAll(' ', '-')
    const usersOf = ([server, size]: [string, number]) =>
      Array.from({ length: size }, (_, n) => `@user${n + 1}:${server}`)
    return {
      roomId: `!${localpart}:${serverName}`,
      name,
      alias: `#${localpart}:${serverName}`,
      members: [`@admin:${serverName}`, ...Object.entries(sizes).flatMap(usersOf)],
      servers: [serverName, ...Object.keys(sizes)],
      ...rest,
    }
  }
  const acl = { allow: ['*'], deny: ['spam.example', '*-demo.example'], allow_ip_literals: false }
  return [
    room('Town square', { [DEMO_PEER]: 58, 'healthy.example': 17 }, { state: { 'm.room.server_acl': acl } }),
    room('Bridge', { [DEMO_PEER]: 24 }, { forwardExtremities: 37 }),
    room(
      'Old lobby',
      { [DEMO_PEER]: 12 },
      { state: { 'm.room.tombstone': { replacement_room: `!lobby:${DEMO_PEER}` } } },
    ),
    room('Family', { [DEMO_PEER]: 3, 'healthy.example': 2 }),
  ]
}

const TRANSACTION_MS = 300
const MESSAGE_GAP_MS = HOUR_MS

/** What the past and the present sender have in common. */
interface SenderParts extends Omit<SenderOptions, 'clock' | 'transport'> {
  rooms: MemoryRooms
  random: Random
}

/** Plays the weeks up to `now` through a sender on a virtual clock, which leaves the store as they would have. */
export async function playPast(parts: SenderParts, { rooms, downForMs }: Community, now: number): Promise<void> {
  const clock = new VirtualClock(now - PAST_MS)
  const transport: TransactionTransport = ({ destination }, done) => {
    const isDown = clock.now() >= now - (downForMs.get(destination) ?? 0)
    clock.after(TRANSACTION_MS, () => done({ kind: isDown ? 'failure' : 'success' }))
  }
  const sender = new FederationSender({ ...parts, clock, transport })

  // The rooms take turns, ending with the one that everybody is in, so that even a recent failure has been noticed.
  for (let turnsLeft = PAST_MS / MESSAGE_GAP_MS - 1; turnsLeft >= 0; turnsLeft--) {
    clock.advanceTo(now - turnsLeft * MESSAGE_GAP_MS - Math.round((1 + 50 * parts.random()) * MINUTE_MS))
    const room = rooms[turnsLeft % rooms.length]
    if (!room) continue
    sender.notifyNewEvent(parts.rooms.append(room.roomId, parts.serverName))
    const replier = room.servers[Math.floor(parts.random() * room.servers.length)] ?? parts.serverName
    if (!downForMs.has(replier)) sender.notifyNewEvent(parts.rooms.append(room.roomId, replier))
    if (turnsLeft % rooms.length === 0) await setImmediate()
  }
  clock.advanceTo(now)
  sender.stop()
}

/** The one past message whose event ID a user can trace. */
export interface EventArchive {
  /** The room of an event that a server has; null where it has not been delivered there. */
  roomOf(server: string, eventId: string): string | null
}

export function archiveOf(serverName: string, store: MemorySenderStore, rooms: readonly DemoRoom[]): EventArchive {
  const room = rooms.find(({ name }) => name === 'Gardening')
  const message = room?.servers.map((server) => store.newest(server, room.roomId)).find(Boolean)
  const hasArrived = (server: string, { servers, streamOrdering }: Pdu) =>
    servers.includes(server) && (store.position(server) ?? 0) >= streamOrdering
  return {
    roomOf: (server, eventId) =>
      message && eventId === DEMO_EVENT && (server === serverName || hasArrived(server, message))
        ? message.roomId
        : null,
  }
}
