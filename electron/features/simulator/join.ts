import type { HintHonesty, JoinInput, JoinResult } from '../../../shared/api/simulator.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { plural } from '../../../shared/basics/text.ts'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { HORIZON_MS } from '../../../shared/simulator/scenarios.ts'
import { SYNAPSE_DEFAULTS } from '../../../shared/simulator/synapse-settings.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import { synapseSenderPolicy, type Random } from '../../core/backoff/policy.ts'
import { inHintOrder } from '../../core/backoff/schedule.ts'
import { MemoryRooms, MemorySenderStore } from '../../core/sender/in-memory.ts'
import type { TransactionTransport } from '../../core/sender/ports.ts'
import { FederationSender } from '../../core/sender/sender.ts'
import { logUniform, seededRandom } from './random.ts'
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
export function* simulateJoin(input: JoinInput, { members, notices }: SimulatedRoom): Simulation<JoinResult> {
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

function* play(input: JoinInput, members: readonly SimulatedServer[], hints: HintHonesty) {
  const clock = new VirtualClock()
  const rooms = new MemoryRooms()
  const queue = inHintOrder(members.map((member) => ({ ...member, hintMs: HINT_OF[hints](member), schedule: null })))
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

/** Of the dead: those that fail by silence rather than at once, and those gone so long that their interval is at its cap. */
const SILENT_SHARE = 0.5
const LONG_GONE_SHARE = 0.7

interface SimulatedServer {
  server: string
  isLive: boolean
  /** How long an attempt takes, whether it succeeds or fails. */
  attemptMs: number
  /** What a truthful resident server would hint. */
  hintMs: number
}

/** A room's servers, in the order in which the resident server lists them. */
export interface SimulatedRoom {
  members: SimulatedServer[]
  notices: string[]
}

export function inventRoom({ seed, servers, deadShare, timeoutMs }: JoinInput): SimulatedRoom {
  const random = seededRandom(seed)
  let deadLeft = Math.round(servers * deadShare)
  const members = Array.from({ length: servers }, (_, index) => {
    // Selection sampling: exactly that many dead, and any arrangement as likely as another.
    const isLive = random() * (servers - index) >= deadLeft
    if (!isLive) deadLeft--
    const server = `server-${index}.example`
    if (isLive) return { server, isLive, attemptMs: Math.round(logUniform(random, 100, 2000)), hintMs: 0 }
    const attemptMs = random() < SILENT_SHARE ? timeoutMs : Math.min(timeoutMs, logUniform(random, 20, 500))
    return { server, isLive, attemptMs: Math.round(attemptMs), hintMs: residentInterval(random) }
  })
  return { members, notices: [] }
}

function residentInterval(random: Random): number {
  const { minMs, maxMs } = SYNAPSE_DEFAULTS
  return random() < LONG_GONE_SHARE ? maxMs : Math.round(logUniform(random, minMs, maxMs))
}

/** The servers that a sweep tried, with the outcomes, times and hints that it recorded. */
export function roomOfSweep(destinations: readonly SweepDestination[]): SimulatedRoom {
  const tried = destinations.filter(({ outcome }) => outcome !== 'deferred' && outcome !== 'not-tried')
  if (tried.length === 0) throw new FedlensError('invalid-input', 'That sweep tried no server. Choose another sweep.')

  const hasHints = tried.some(({ hintMs }) => hintMs > 0)
  const members = tried
    .toSorted((a, b) => a.listed - b.listed)
    .map(({ server, outcome, attemptedAt, finishedAt, hintMs, retry }) => ({
      server,
      isLive: outcome !== 'unreachable',
      attemptMs: Math.max(1, Math.round((finishedAt ?? 0) - (attemptedAt ?? 0))),
      hintMs: hasHints ? hintMs : (retry?.intervalMs ?? 0),
    }))

  const notices = []
  const untried = destinations.length - tried.length
  if (untried > 0) notices.push(`Left out: ${plural(untried, 'server')} that the sweep did not try.`)
  if (!hasHints) notices.push('The sweep had no hints, so its final retry intervals are used as hints.')
  return { members, notices }
}
