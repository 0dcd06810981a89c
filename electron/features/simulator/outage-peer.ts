import { DAY_MS } from '../../../shared/basics/time.ts'
import { HORIZON_MS } from '../../../shared/simulator/scenarios.ts'
import type { Result } from '../../core/backoff/engine.ts'
import type { Policy, Random } from '../../core/backoff/policy.ts'
import { MemoryRooms } from '../../core/sender/memory-rooms.ts'
import { MemoryStore } from '../../core/sender/memory-store.ts'
import type { Pdu, Transport } from '../../core/sender/ports.ts'
import { FederationSender } from '../../core/sender/sender.ts'
import { drawSeed, exponential, logUniform, seededRandom } from './random.ts'
import { VirtualClock } from './virtual-clock.ts'

const US = 'us'
const PEER = 'peer'
const MEMBERS = [US, PEER]
const ROOM_IDS = Array.from({ length: 20 }, (_, n) => `!${n}`)
const SUCCESS: Result = { kind: 'success' }
const FAILURE: Result = { kind: 'failure' }

/** Another server, which goes on sending to ours through the outage. */
export interface Peer {
  /** Its traffic is the same under every policy and remedy, so they differ by themselves alone. */
  trafficSeed: number
  jitterSeed: number
  messageGapMs: number
  rooms: number
  transactionMs: number
}

export interface Conditions {
  outageMs: number
  policy: Policy
  periodicWakeUp: boolean
  /** When, after the outage, a reset or a request from us clears the peer's backoff. */
  clearedAtMs?: number
}

/** Times count from the end of the outage; Infinity is not within the horizon. */
export interface PeerOutcome {
  /** The first delivery; 0 for a peer that held nothing back. */
  backAtMs: number
  /** When each room that was owed at the end of the outage arrived. */
  roomsAtMs: number[]
  /** The interval after each failure. */
  intervalsMs: number[]
}

export function drawPeer(random: Random, medianMessagesPerDay: number): Peer {
  return {
    trafficSeed: drawSeed(random),
    jitterSeed: drawSeed(random),
    messageGapMs: DAY_MS / logUniform(random, medianMessagesPerDay / 10, medianMessagesPerDay * 10),
    rooms: Math.floor(logUniform(random, 1, ROOM_IDS.length + 1)),
    transactionMs: Math.round(logUniform(random, 100, 2000)),
  }
}

/** Runs the peer's sender from the start of our outage until it has delivered what it owed at the end of it. */
export function playPeer(peer: Peer, { outageMs, policy, periodicWakeUp, clearedAtMs }: Conditions): PeerOutcome {
  const clock = new VirtualClock(-outageMs)
  const store = new MemoryStore()
  const rooms = new MemoryRooms()
  const outcome: PeerOutcome = { backAtMs: Infinity, roomsAtMs: [], intervalsMs: [] }
  let owed: Pdu[] = []

  const transport: Transport = ({ pdus }, done) => {
    clock.after(peer.transactionMs, () => {
      if (clock.now() <= 0) {
        done(FAILURE)
        outcome.intervalsMs.push(store.schedule(US)?.intervalMs ?? 0)
        return
      }
      outcome.backAtMs = Math.min(outcome.backAtMs, clock.now())
      owed = owed.filter((room) => {
        const arrived = pdus.some((pdu) => pdu.roomId === room.roomId && pdu.streamOrdering >= room.streamOrdering)
        if (arrived) outcome.roomsAtMs.push(clock.now())
        return !arrived
      })
      done(SUCCESS)
    })
  }
  const random = seededRandom(peer.jitterSeed)
  const sender = new FederationSender({
    serverName: PEER,
    clock,
    random,
    policy,
    transport,
    store,
    rooms,
    periodicWakeUp,
  })

  const traffic = seededRandom(peer.trafficSeed)
  const awaitMessage = () => clock.after(Math.ceil(exponential(traffic, peer.messageGapMs)), sendMessage)
  function sendMessage() {
    const roomId = ROOM_IDS[Math.floor(traffic() * peer.rooms)] ?? ''
    rooms.setServers(roomId, MEMBERS)
    sender.notifyNewEvent(rooms.append(roomId, PEER))
    awaitMessage()
  }

  awaitMessage()
  clock.advanceTo(0)
  owed = store.owed(US)
  if (owed.length === 0) return { ...outcome, backAtMs: 0 }

  if (clearedAtMs !== undefined) clock.after(clearedAtMs, () => sender.notifyServerUp(US))
  while (owed.length > 0 && clock.step(HORIZON_MS));
  outcome.roomsAtMs.push(...owed.map(() => Infinity))
  return outcome
}
