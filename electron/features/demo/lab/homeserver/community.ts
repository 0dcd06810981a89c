import { createHash } from 'node:crypto'
import { DAY_MS, HOUR_MS } from '../../../../../shared/basics/time.ts'
import type { Random } from '../../../../core/backoff/policy.ts'
import { logUniform } from '../../../simulator/random.ts'

/** How far back the homeserver's past goes. */
export const PAST_MS = 45 * DAY_MS

const TOPICS = ['Self-hosting', 'Networking', 'Gardening', 'Board games', 'Photography', 'Cycling', 'Radio', 'Baking']
const KINDS = ['', ' help', ' news', ' projects', ' meetups', ' off-topic']

const RECOVERED_PEERS = 8

/** A lab server, and what a transaction to it meets today. */
export interface Peer {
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

/** Rooms for the peers, and a story for each. A few that answer today were down until a moment ago. */
export function inventCommunity(serverName: string, peers: readonly Peer[], random: Random): Community {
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
