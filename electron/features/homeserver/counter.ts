import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { isOwed } from '../../../shared/homeserver/catch-up.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { recordCount } from './ledger.ts'
import type { Link } from './link.ts'
import { Pace } from './pace.ts'
import { conclude, readSome, skipIfRefused } from './readings.ts'

/** Counts are stored and announced about this often, and never so many at once that storing them blocks. */
const BATCH_MS = SECOND_MS
const MAX_BATCH = 500
/** The end of a batch leaves connections idle, so each gets a few requests however slow they are. */
const LEAST_ROUNDS = 5
/** Reading positions again takes at most a tenth of the time. */
const CONFIRM_FACTOR = 10
const REFUSED_FOR_MS = 5 * MINUTE_MS

/** The stream orderings of one destination's rooms. */
interface Fetched {
  server: string
  orderings: (number | null)[]
  askedAt: number
}

/** Null where the homeserver refuses to give them. */
async function fetchRooms({ client, context }: Link, server: string): Promise<Fetched | null> {
  const askedAt = context.clock.now()
  const rooms = await client.destinationRooms(server).catch(skipIfRefused)
  return rooms && { server, orderings: rooms.map((room) => room.ordering), askedAt }
}

/** The stored position is older than the rooms, so what looks newly owed may have been delivered meanwhile. */
function isInDoubt(destination: Destination, { orderings }: Fetched): boolean {
  const known = isFailing(destination) ? (destination.count?.roomsOwed ?? 0) : 0
  return orderings.filter((ordering) => isOwed(ordering, destination.position)).length > known
}

const isFirstOfFailing = (destination?: Destination) => !!destination && !destination.count && isFailing(destination)

/** Counts destinations' rooms, however many. It takes no turn on the link meanwhile, so nothing else waits for it. */
export class Counter {
  readonly #link: Link
  readonly #onStored: (counted: Destination[]) => void
  /** The next is last. */
  #queue: Destination[] = []
  readonly #underWay = new Set<string>()
  readonly #refusedAt = new Map<string, number>()
  #running: Promise<void> | null = null

  constructor(link: Link, onStored: (counted: Destination[]) => void = () => undefined) {
    this.#link = link
    this.#onStored = onStored
  }

  /** Puts these ahead of any that still wait, and resolves once all are counted. One lately refused is left out. */
  count(destinations: readonly Destination[]): Promise<void> {
    const longAgo = this.#link.context.clock.now() - REFUSED_FOR_MS
    const wanted = destinations.filter(
      ({ server }) => !this.#underWay.has(server) && (this.#refusedAt.get(server) ?? longAgo) <= longAgo,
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
    const { clock } = this.#link.context
    const pace = new Pace(this.#link)
    const inDoubt: Fetched[] = []
    let confirmsAt = 0
    try {
      while (this.#queue.length > 0) {
        const hadFailing = isFirstOfFailing(this.#queue.at(-1))
        const counted = this.#store(await this.#fetchBatch(pace), inDoubt)
        const isAtEnd = this.#queue.length === 0 || (hadFailing && !isFirstOfFailing(this.#queue.at(-1)))
        if (inDoubt.length > 0 && (isAtEnd || clock.now() >= confirmsAt)) {
          const startedAt = clock.now()
          counted.push(...(await this.#confirm(inDoubt.splice(0))))
          confirmsAt = clock.now() + CONFIRM_FACTOR * (clock.now() - startedAt)
        }
        conclude(this.#link)
        this.#onStored(counted)
      }
    } finally {
      this.#queue = []
      this.#underWay.clear()
      this.#running = null
    }
  }

  /** A batch also ends with the last of the failing destinations, so that those show without waiting for others. */
  async #fetchBatch(pace: Pace): Promise<Fetched[]> {
    const { clock } = this.#link.context
    const endsAt = clock.now() + BATCH_MS
    const isOfFailing = isFirstOfFailing(this.#queue.at(-1))
    const batch: Fetched[] = []
    let taken = 0
    const next = () => {
      const isFull = taken >= MAX_BATCH || (clock.now() >= endsAt && taken >= LEAST_ROUNDS * pace.atOnce)
      if (isFull || (isOfFailing && !isFirstOfFailing(this.#queue.at(-1)))) return undefined
      taken++
      return this.#queue.pop()
    }
    await pace.run(next, async ({ server }) => {
      this.#underWay.add(server)
      const fetched = await fetchRooms(this.#link, server)
      if (fetched) return batch.push(fetched) > 0
      this.#refusedAt.set(server, clock.now())
      this.#underWay.delete(server)
      return false
    })
    return batch
  }

  async #confirm(inDoubt: readonly Fetched[]): Promise<Destination[]> {
    await readSome(
      this.#link,
      inDoubt.map(({ server }) => server),
    )
    return this.#store(inDoubt)
  }

  /** Given `inDoubt`, it sets aside there those whose position must be read again first. */
  #store(batch: readonly Fetched[], inDoubt?: Fetched[]): Destination[] {
    const { context, id } = this.#link
    const counted: Destination[] = []
    context.transaction(() => {
      for (const fetched of batch) {
        const destination = context.use(destinationStore).get(id, fetched.server)
        if (destination && inDoubt && isInDoubt(destination, fetched)) {
          inDoubt.push(fetched)
          continue
        }
        this.#underWay.delete(fetched.server)
        const isOutdated = (destination?.count?.countedAt ?? 0) > fetched.askedAt
        if (destination && !isOutdated) counted.push(recordCount(this.#link, destination, fetched.orderings))
      }
    })
    return counted
  }
}
