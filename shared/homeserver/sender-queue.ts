import { MINUTE_MS, SECOND_MS } from '../basics/time.ts'
import { hasUndeliveredRooms } from './catch-up.ts'
import { isFailing, stateOf, type Destination, type RoomCount } from './destination.ts'
import { wasMade, type Reset } from './resets.ts'

// Synapse's `_wake_destinations_needing_catchup` takes every destination that has undelivered events and no
// backoff, by name, and wakes one at each turn. When a round ends, the next begins within a minute. A sender
// worker learns of a reset in no other way. The admin API shows neither the worker nor the round, only what was delivered.
const ROUND_MS = MINUTE_MS
const TURN_MS = 5 * SECOND_MS
/** For the delivery itself, and for turns that go to to-device messages, which the admin API does not show. */
const SLACK_MS = 15 * SECOND_MS

/** How long a queue of this many can take, if a round has only just ended. */
export const longestWaitMs = (destinations: number) => ROUND_MS + TURN_MS * Math.max(0, destinations - 1)

/** A destination that was seen to get its turn. */
interface SeenWakeUp {
  server: string
  at: number
  /** Since when it had been waiting. */
  since: number
  wasReset: boolean
}

interface SenderQueue {
  /** Those that take a turn in each round, by name. */
  servers: string[]
  /** When each joined, earliest first. That is -Infinity where it was not seen. */
  joinedAt: number[]
  /** The latest first. */
  wakes: SeenWakeUp[]
}

const hasNoOutcome = (reset: Reset, destination: Destination) =>
  !isFailing(destination) && (destination.position ?? -1) <= (reset.position ?? -1)

/** Adds what the log of resets knows, which counts alone can miss: when it was cleared, and that it was woken since. */
function withReset(destination: Destination, reset: Reset | undefined, now: number): Destination {
  const { count } = destination
  if (!reset || !count || (count.woken?.at ?? -Infinity) > reset.at) return destination
  if (hasNoOutcome(reset, destination)) return { ...destination, count: { ...count, clearedAt: reset.at } }
  return { ...destination, count: { ...count, woken: { at: now, since: reset.at } } }
}

function isInQueue(destination: Destination, reset: Reset | undefined, now: number): boolean {
  if (stateOf(destination, now) === 'backing-off') return false
  const { count, position } = destination
  if (hasUndeliveredRooms(destination)) return true
  return !!reset && hasNoOutcome(reset, destination) && (!count || (position === null && count.rooms > 0))
}

function queueOf(destinations: readonly Destination[], resets: ReadonlyMap<string, Reset>, now: number): SenderQueue {
  const members = destinations.filter((one) => isInQueue(one, resets.get(one.server), now))
  const wakes = destinations.flatMap(({ server, count }) => {
    if (!count?.woken) return []
    const { at, since } = count.woken
    const reset = resets.get(server)
    return [{ server, at, since: Math.min(since, reset?.at ?? since), wasReset: !!reset }]
  })
  // Of those that one reading found woken, the last by name is where the round has got to.
  const secondOf = ({ at }: SeenWakeUp) => Math.floor(at / SECOND_MS)
  return {
    servers: members.map(({ server }) => server),
    joinedAt: members
      .map(({ server, count }) => count?.clearedAt ?? resets.get(server)?.at ?? -Infinity)
      .sort((a, b) => a - b),
    wakes: wakes.reverse().sort((a, b) => secondOf(b) - secondOf(a)),
  }
}

/** Since when it has been waiting. Null where it is not, or has had its turn: then a standstill is a stall. */
export function waitingSince(destination: Destination): number | null {
  const { count, position } = destination
  if (!count || count.roomsOwed === 0 || count.position !== position || isFailing(destination)) return null
  const since = count.clearedAt ?? count.unmovedSince
  if (since === null) return null
  const hadTurn = typeof count.clearedAt !== 'number' && (count.woken?.at ?? -Infinity) >= since
  return hadTurn ? null : since
}

/** The turns that it may have waited behind. Ordinary traffic to others is no sign of a queue, however long it lasts. */
function wakesBefore(count: RoomCount, since: number, { wakes }: SenderQueue): SeenWakeUp[] {
  const joinedBy = (wake: SeenWakeUp) => (wake.wasReset ? count.turnBy : null) ?? since + ROUND_MS
  return wakes.filter((wake) => wake.at > since && wake.since <= joinedBy(wake))
}

function expectedTurn(ahead: number, since: number, last: SeenWakeUp | undefined, { servers }: SenderQueue): number {
  if (!last) return since + longestWaitMs(ahead + 1)
  const passed = servers.findLastIndex((server) => server <= last.server) + 1
  if (ahead >= passed) return last.at + TURN_MS * (ahead - passed + 1)
  return last.at + TURN_MS * (servers.length - passed) + longestWaitMs(ahead + 1)
}

const afterTurns = (from: number, turns: number) => from + ROUND_MS + SLACK_MS + TURN_MS * turns

/**
 * By when a sender that works has woken it, if nothing else is seen to move meanwhile. A destination that is down shows
 * no sign of its turn, so every turn is allowed for, however many pass in silence. Null where nothing else is queued.
 */
function latestTurn(count: RoomCount, ahead: number, since: number, queue: SenderQueue): number | null {
  const wakes = wakesBefore(count, since, queue)
  const others = queue.servers.length - 1
  // A turn can be seen long after it happened, so the wait is also capped at two whole rounds.
  if (wakes[0]) return Math.min(afterTurns(wakes[0].at, others + ahead), afterTurns(since, 2 * (others + wakes.length)))
  // A round may be under way for those that were queued before it.
  const joinedBefore = (at: number) => queue.joinedAt.findLastIndex((joinedAt) => joinedAt < at) + 1
  if (typeof count.clearedAt === 'number') return afterTurns(since, ahead + joinedBefore(since - TURN_MS))
  // It was not seen to join the queue, so the round may have just passed it.
  const turns = joinedBefore(since + ROUND_MS) - 1
  return turns > 0 ? afterTurns(since, turns) : null
}

type ExpectedTurn = Required<Pick<RoomCount, 'turnAt' | 'turnBy'>>
const NO_TURN: ExpectedTurn = { turnAt: null, turnBy: null }

function turnOf(destination: Destination, ahead: number, queue: SenderQueue, now: number): ExpectedTurn {
  const { count } = destination
  const since = waitingSince(destination)
  if (!count || since === null) return NO_TURN
  // One that fails again leaves the queue unseen, which does not bring this one's turn any nearer.
  const turnBy = Math.max(latestTurn(count, ahead, since, queue) ?? -Infinity, count.turnBy ?? -Infinity)
  if (turnBy === -Infinity) return NO_TURN
  const [lastWake] = wakesBefore(count, since, queue)
  // Without a sender worker a reset delivers at once, and a new message does too, so the first moments are no wait.
  const hasSignOfQueue = lastWake !== undefined || typeof count.clearedAt === 'number'
  const isWaiting = now - since >= (hasSignOfQueue ? TURN_MS : ROUND_MS) && now < turnBy
  return { turnAt: isWaiting ? expectedTurn(ahead, since, lastWake, queue) : null, turnBy }
}

const queueFieldsOf = ({ count }: Destination) =>
  [count?.clearedAt, count?.woken?.at, count?.turnAt, count?.turnBy].map((at) => at ?? '').join()

/**
 * Works out who is waiting for the sender's wake-up, and until when. `destinations` are by name, and `resets` newest
 * first. Returns those whose count has changed.
 */
export function placeInQueue(destinations: readonly Destination[], resets: readonly Reset[], now: number) {
  const made = resets.filter(wasMade)
  const latest = new Map(made.toReversed().map((reset) => [reset.server, reset]))
  const known = destinations.map((destination) => withReset(destination, latest.get(destination.server), now))
  const queue = queueOf(known, latest, now)
  const places = new Map(queue.servers.map((server, index) => [server, index]))
  return known
    .map((destination): Destination => {
      const { server, count } = destination
      return {
        ...destination,
        count: count && { ...count, ...turnOf(destination, places.get(server) ?? 0, queue, now) },
      }
    })
    .filter((destination, index) => queueFieldsOf(destination) !== queueFieldsOf(destinations[index] ?? destination))
}
