import type { HintHonesty, JoinInput, JoinResult } from '../../../shared/api/simulator.ts'
import { plural } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration } from '../../../shared/basics/time.ts'
import { HORIZON_MS } from '../../../shared/simulator/scenarios.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'
import { synapseSenderPolicy } from '../../core/backoff/policy.ts'
import { inHintOrder } from '../../core/backoff/schedule.ts'
import { MemoryRooms, MemorySenderStore } from '../../core/sender/in-memory.ts'
import type { TransactionTransport } from '../../core/sender/ports.ts'
import { FederationSender } from '../../core/sender/sender.ts'
import { drawSeed, seededRandom } from './random.ts'
import type { SimulatedRoom, SimulatedServer } from './room.ts'
import { curve, MinuteCounts, TimeDistribution, type Simulation } from './statistics.ts'
import { VirtualClock } from './virtual-clock.ts'

/** No server name has a space in it, so no member of a recorded room can be mistaken for us. */
const US = 'our server'
const ROOM_ID = '!room'

const HINT_OF: Record<HintHonesty, (member: SimulatedServer) => number> = {
  honest: ({ hintMs }) => hintMs,
  none: () => 0,
  // The worst that a resident server can do.
  lying: ({ isLive }) => (isLive ? SYNAPSE_DEFAULTS.maxMs : 0),
}

/** "What happens when I join this room?", with hints, without, and with hints that lie. */
export function* simulateJoin(input: JoinInput, room: SimulatedRoom): Simulation<JoinResult> {
  const { members, hintSource, leftOut } = room
  const plays = []
  for (const hints of ['honest', 'none', 'lying'] as const)
    plays.push({ hints, ...(yield* play(input, members, hints)) })

  const untilMs = Math.max(...plays.map(({ reached }) => reached.lastMs))
  const runs = plays.map(({ hints, reached, deadAttempts }) => ({
    hints,
    reachedMs: reached.milestones(),
    deadAttempts: deadAttempts.countBy(HORIZON_MS),
    shareReached: curve(untilMs, (atMs) => reached.shareBy(atMs)),
    deadAttemptsSoFar: curve(HORIZON_MS, (atMs) => deadAttempts.countBy(atMs)),
  }))
  const live = members.filter(({ isLive }) => isLive).length
  const dead = members.length - live
  const notices = [...room.notices, ...intervalNotices(input, members)]
  return { simulated: true, scenario: 'join', input, live, dead, leftOut, hintSource, notices, runs }
}

/** Hints outside the policy's range of intervals save less than one would expect, or cost attempts. */
function intervalNotices({ synapse: { minMs, maxMs } }: JoinInput, members: readonly SimulatedServer[]): string[] {
  const hintsMs = members.filter(({ isLive, hintMs }) => !isLive && hintMs > 0).map(({ hintMs }) => hintMs)
  const tooLong = hintsMs.filter((ms) => ms > maxMs).length
  const tooShort = hintsMs.filter((ms) => ms < minMs).length
  const notices = []
  if (tooLong > 0) {
    notices.push(
      `The hint is cut to the longest interval, ${formatDuration(maxMs)}, for ${plural(tooLong, 'dead server')}.`,
    )
  }
  if (tooShort > 0) {
    notices.push(
      `The hint is shorter than the first interval, ${formatDuration(minMs)}, for ${plural(tooShort, 'dead server')}. Such a hint can add attempts.`,
    )
  }
  return notices
}

function* play(input: JoinInput, members: readonly SimulatedServer[], hints: HintHonesty) {
  const clock = new VirtualClock()
  const rooms = new MemoryRooms()
  // Each server draws its own jitter, the same in every run, so that the runs differ only in their hints.
  const seeds = seededRandom(input.seed)
  const queue = inHintOrder(
    members.map((member) => ({
      ...member,
      hintMs: HINT_OF[hints](member),
      schedule: null,
      random: seededRandom(drawSeed(seeds)),
    })),
  )
  const byName = new Map(queue.map((member) => [member.server, member]))
  const reachedAt = new Map(queue.filter(({ isLive }) => isLive).map(({ server }) => [server, Infinity]))
  const deadAttempts = new MinuteCounts(HORIZON_MS)

  const answer: TransactionTransport = ({ destination }, done) => {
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
    store: new MemorySenderStore(),
    random: (destination) => byName.get(destination)?.random() ?? 0,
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

  return { reached: new TimeDistribution([...reachedAt.values()]), deadAttempts }
}

/** At most `concurrency` transactions at once; the rest wait their turn. */
function limited(transport: TransactionTransport, concurrency: number): TransactionTransport {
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
