import type { Hints, JoinInput, JoinResult } from '../../../shared/api/simulator.ts'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { HORIZON_MS } from '../../../shared/simulator/scenarios.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'
import { synapseSenderPolicy } from '../../core/backoff/homeserver-policies.ts'
import { inHintOrder } from '../../core/backoff/queue-order.ts'
import { MemoryRooms } from '../../core/sender/memory-rooms.ts'
import { MemoryStore } from '../../core/sender/memory-store.ts'
import type { Transport } from '../../core/sender/ports.ts'
import { FederationSender } from '../../core/sender/sender.ts'
import type { JoinedRoom, Member } from './join-room.ts'
import { seededRandom } from './random.ts'
import { curve, MinuteCounts, Tally, type Simulation } from './tally.ts'
import { VirtualClock } from './virtual-clock.ts'

/** No server name has a space in it, so no member of a recorded room can be mistaken for us. */
const US = 'our server'
const ROOM_ID = '!room'

const HINT_OF: Record<Hints, (member: Member) => number> = {
  honest: ({ hintMs }) => hintMs,
  none: () => 0,
  // The worst that a resident server can do.
  lying: ({ isLive }) => (isLive ? SYNAPSE_DEFAULTS.maxMs : 0),
}

/** "What happens when I join this room?", with hints, without, and with hints that lie. */
export function* simulateJoin(input: JoinInput, { members, notices }: JoinedRoom): Simulation<JoinResult> {
  const plays = []
  for (const hints of ['honest', 'none', 'lying'] as const)
    plays.push({ hints, ...(yield* play(input, members, hints)) })

  const untilMs = Math.max(...plays.map(({ reached }) => reached.lastMs), SECOND_MS)
  const runs = plays.map(({ hints, reached, deadAttempts }) => ({
    hints,
    reachedMs: reached.milestones(),
    deadAttempts: deadAttempts.countBy(HORIZON_MS),
    shareReached: curve(untilMs, (atMs) => reached.shareBy(atMs)),
    deadAttemptsSoFar: curve(HORIZON_MS, (atMs) => deadAttempts.countBy(atMs)),
  }))
  const live = members.filter(({ isLive }) => isLive).length
  return { simulated: true, scenario: 'join', input, live, dead: members.length - live, notices, runs }
}

function* play(input: JoinInput, members: readonly Member[], hints: Hints) {
  const clock = new VirtualClock()
  const rooms = new MemoryRooms()
  const queue = inHintOrder(members.map((member) => ({ ...member, hintMs: HINT_OF[hints](member), schedule: null })))
  const byName = new Map(queue.map((member) => [member.server, member]))
  const reachedAt = new Map(queue.filter(({ isLive }) => isLive).map(({ server }) => [server, Infinity]))
  const deadAttempts = new MinuteCounts(HORIZON_MS)

  const answer: Transport = ({ destination }, done) => {
    const { isLive = false, attemptMs = 0 } = byName.get(destination) ?? {}
    if (!isLive) deadAttempts.add(clock.now())
    clock.after(attemptMs, () => {
      if (isLive) reachedAt.set(destination, clock.now())
      done({ kind: isLive ? 'success' : 'failure' })
    })
  }
  const sender = new FederationSender({
    serverName: US,
    clock,
    rooms,
    store: new MemoryStore(),
    random: seededRandom(input.seed),
    policy: synapseSenderPolicy(input.synapse),
    transport: limited(answer, input.concurrency),
    hintMs: (destination) => byName.get(destination)?.hintMs ?? 0,
  })

  const sendMessage = () => {
    sender.notifyNewEvent(rooms.append(ROOM_ID, US))
    clock.after(Math.round(DAY_MS / input.messagesPerDay), sendMessage)
  }
  rooms.setServers(ROOM_ID, [...byName.keys()])
  sendMessage()
  // Later messages are what prompts a retry. Delivering them to the live servers would change none of the figures.
  rooms.setServers(
    ROOM_ID,
    [...byName.keys()].filter((server) => !reachedAt.has(server)),
  )
  while (clock.step(HORIZON_MS)) yield

  return { reached: new Tally([...reachedAt.values()]), deadAttempts }
}

/** At most `concurrency` transactions at once; the rest wait their turn. */
function limited(transport: Transport, concurrency: number): Transport {
  let arriving: (() => void)[] = []
  let leaving: (() => void)[] = []
  let inFlight = 0

  function startNext(): void {
    if (inFlight >= concurrency) return
    if (leaving.length === 0) [leaving, arriving] = [arriving.reverse(), leaving]
    leaving.pop()?.()
  }

  return (transaction, done) => {
    arriving.push(() => {
      inFlight++
      transport(transaction, (result) => {
        inFlight--
        startNext()
        done(result)
      })
    })
    startNext()
  }
}
