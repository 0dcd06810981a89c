import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { isAfterPosition } from '../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../shared/homeserver/destination.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { AdaptiveLimiter } from './adaptive-limiter.ts'
import { readSome, recordCount, skipIfRefused, updateDerived } from './destination-sync.ts'
import type { AdminSession } from './session.ts'

/** Counts are stored and announced about this often, and never so many at once that storing them blocks. */
const BATCH_MS = SECOND_MS
const MAX_BATCH = 500
/** The end of a batch leaves connections idle, so each gets a few requests however slow they are. */
const MIN_ROUNDS = 5
/** Reading positions again takes at most a tenth of the time. */
const CONFIRM_FACTOR = 10
const REFUSED_FOR_MS = 5 * MINUTE_MS

/** The stream orderings of one destination's rooms. */
interface FetchedRooms {
  server: string
  orderings: (number | null)[]
  askedAt: number
}

/** Counts the rooms of any number of destinations. It runs outside `AdminSession.serially`, so nothing waits for it. */
export class RoomCounter {
  readonly #admin: AdminSession
  readonly #onStored: (counted: Destination[]) => void
  /** In reverse: the last item is counted next. */
  #queue: Destination[] = []
  readonly #inFlight = new Set<string>()
  readonly #refusedAt = new Map<string, number>()
  #running: Promise<void> | null = null

  constructor(admin: AdminSession, onStored: (counted: Destination[]) => void = () => undefined) {
    this.#admin = admin
    this.#onStored = onStored
  }

  /** Puts these at the front of the queue, and resolves once all are counted. Skips any that was refused recently. */
  count(destinations: readonly Destination[]): Promise<void> {
    const longAgo = this.#admin.context.clock.now() - REFUSED_FOR_MS
    const wanted = destinations.filter(
      ({ server }) => !this.#inFlight.has(server) && (this.#refusedAt.get(server) ?? longAgo) <= longAgo,
    )
    const servers = new Set(wanted.map(({ server }) => server))
    this.#queue = [...this.#queue.filter(({ server }) => !servers.has(server)), ...wanted.reverse()]
    if (this.#queue.length > 0) this.#running ??= this.#run()
    return this.#running ?? Promise.resolve()
  }

  forgetRefusals(): void {
    this.#refusedAt.clear()
  }

  wasRefused(server: string): boolean {
    return this.#refusedAt.has(server)
  }

  async #run(): Promise<void> {
    const { clock } = this.#admin.context
    const limiter = new AdaptiveLimiter(this.#admin)
    const unconfirmed: FetchedRooms[] = []
    let confirmsAt = 0
    try {
      while (this.#queue.length > 0) {
        const hadFailing = isUncountedFailing(this.#queue.at(-1))
        const counted = this.#store(await this.#fetchBatch(limiter), unconfirmed)
        const isAtEnd = this.#queue.length === 0 || (hadFailing && !isUncountedFailing(this.#queue.at(-1)))
        if (unconfirmed.length > 0 && (isAtEnd || clock.now() >= confirmsAt)) {
          const startedAt = clock.now()
          counted.push(...(await this.#confirm(unconfirmed.splice(0))))
          confirmsAt = clock.now() + CONFIRM_FACTOR * (clock.now() - startedAt)
        }
        updateDerived(this.#admin)
        this.#onStored(counted)
      }
    } finally {
      this.#queue = []
      this.#inFlight.clear()
      this.#running = null
    }
  }

  /** A batch also ends with the last of the failing destinations, so that those show without waiting for others. */
  async #fetchBatch(limiter: AdaptiveLimiter): Promise<FetchedRooms[]> {
    const { clock } = this.#admin.context
    const endsAt = clock.now() + BATCH_MS
    const isFailingBatch = isUncountedFailing(this.#queue.at(-1))
    const batch: FetchedRooms[] = []
    let taken = 0
    const next = () => {
      const isFull = taken >= MAX_BATCH || (clock.now() >= endsAt && taken >= MIN_ROUNDS * limiter.concurrency)
      if (isFull || (isFailingBatch && !isUncountedFailing(this.#queue.at(-1)))) return undefined
      taken++
      return this.#queue.pop()
    }
    await limiter.run(next, async ({ server }) => {
      this.#inFlight.add(server)
      const fetched = await fetchRooms(this.#admin, server)
      if (fetched) batch.push(fetched)
      else {
        this.#refusedAt.set(server, clock.now())
        this.#inFlight.delete(server)
      }
      return fetched !== null
    })
    return batch
  }

  async #confirm(unconfirmed: readonly FetchedRooms[]): Promise<Destination[]> {
    await readSome(
      this.#admin,
      unconfirmed.map(({ server }) => server),
    )
    return this.#store(unconfirmed)
  }

  /** If `unconfirmed` is given, those whose position must be read again go there instead of being stored. */
  #store(batch: readonly FetchedRooms[], unconfirmed?: FetchedRooms[]): Destination[] {
    const { context, id } = this.#admin
    const counted: Destination[] = []
    context.transaction(() => {
      for (const fetched of batch) {
        const destination = context.use(destinationStore).get(id, fetched.server)
        if (destination && unconfirmed && needsFreshPosition(destination, fetched)) {
          unconfirmed.push(fetched)
          continue
        }
        this.#inFlight.delete(fetched.server)
        const isOutdated = (destination?.count?.countedAt ?? 0) > fetched.askedAt
        if (destination && !isOutdated) counted.push(recordCount(this.#admin, destination, fetched.orderings))
      }
    })
    return counted
  }
}

/** Null if the homeserver refuses the request. */
async function fetchRooms({ client, context }: AdminSession, server: string): Promise<FetchedRooms | null> {
  const askedAt = context.clock.now()
  const rooms = await client.destinationRooms(server).catch(skipIfRefused)
  return rooms && { server, orderings: rooms.map((room) => room.ordering), askedAt }
}

/** The stored position is older than the fetched rooms, so a room that looks newly undelivered may have been delivered. */
function needsFreshPosition(destination: Destination, { orderings }: FetchedRooms): boolean {
  const known = isFailing(destination) ? (destination.count?.roomsOwed ?? 0) : 0
  return orderings.filter((ordering) => isAfterPosition(ordering, destination.position)).length > known
}

const isUncountedFailing = (destination?: Destination) => !!destination && !destination.count && isFailing(destination)

/** The most counts that one poll renews for their age alone. The rest have their turn in later polls. */
const MAX_RENEWALS_PER_POLL = 100

const STALE_MS = { behind: 15 * SECOND_MS, failing: 2 * MINUTE_MS, healthy: 30 * MINUTE_MS }

/** Why a destination's rooms need fetching, the most urgent first. */
const COUNT_REASONS = ['changed', 'behind', 'new-failing', 'new', 'old'] as const
type CountReason = (typeof COUNT_REASONS)[number]

/**
 * The destinations whose rooms to fetch now: those that just changed, those being delivered to, those never counted,
 * then the oldest counts. With `all`, no count is too recent.
 */
export function dueForCount(destinations: readonly Destination[], now: number, all = false): Destination[] {
  const reasons = destinations.map((destination) => countReasonOf(destination, now, all))
  return COUNT_REASONS.flatMap((reason) => {
    const due = destinations.filter((_, index) => reasons[index] === reason)
    due.sort((a, b) => (a.count?.countedAt ?? 0) - (b.count?.countedAt ?? 0))
    if (all) return due.sort((a, b) => Number(isFailing(b)) - Number(isFailing(a)))
    return reason === 'behind' || reason === 'old' ? due.slice(0, MAX_RENEWALS_PER_POLL) : due
  })
}

export function hasChangedSinceCount(destination: Destination): boolean {
  const { count, position } = destination
  return (
    !!count && (count.wasFailing !== isFailing(destination) || (count.roomsOwed > 0 && count.position !== position))
  )
}

function countReasonOf(destination: Destination, now: number, all: boolean): CountReason | null {
  const { count, position } = destination
  const failing = isFailing(destination)
  if (position === null && !failing) return null
  if (!count) return failing ? 'new-failing' : 'new'
  const isBehind = count.roomsOwed > 0
  if (hasChangedSinceCount(destination)) return 'changed'

  const isOlderThan = (ms: number) => all || now - count.countedAt >= ms
  if (!isBehind || failing) return isOlderThan(failing ? STALE_MS.failing : STALE_MS.healthy) ? 'old' : null
  // Until its turn, a queued destination changes as rarely as a failing one.
  return isOlderThan(now < (count.turnBy ?? 0) ? STALE_MS.failing : STALE_MS.behind) ? 'behind' : null
}
