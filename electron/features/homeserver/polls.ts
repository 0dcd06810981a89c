import { SECOND_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import { destinationStore } from '../../core/store/destinations.ts'
import { dueForCount, hasChangedSinceCount } from './count-queue.ts'
import { Counter } from './counter.ts'
import { openResets } from './ledger.ts'
import type { Link } from './link.ts'
import { conclude, readAll, readSome } from './readings.ts'

const LONG_COUNT_MS = 2 * SECOND_MS

export const storedAll = ({ context, id }: Link) => context.use(destinationStore).list(id)

export const storedSome = ({ context, id }: Link, servers: readonly string[]) =>
  servers.flatMap((server) => context.use(destinationStore).get(id, server) ?? [])

/** Reads and stores the whole list, and returns it by name. It counts no rooms. */
export async function pollAll(link: Link): Promise<Destination[]> {
  await readAll(link)
  conclude(link)
  return storedAll(link)
}

/** Reads and stores these destinations, and counts their rooms where that is due. Returns those that exist. */
export async function pollSome(link: Link, servers: readonly string[]): Promise<Destination[]> {
  await readSome(link, servers)
  await new Counter(link).count(dueForCount(storedSome(link, servers), link.context.clock.now()))
  conclude(link)
  return storedSome(link, servers)
}

/** Counts the rooms of each of these, the failing first, and returns them by name. One that is refused has no count. */
export async function countEach(link: Link, servers: readonly string[]): Promise<Destination[]> {
  const chosen = new Set(servers)
  const current = () => storedAll(link).filter(({ server }) => chosen.has(server))
  const counter = new Counter(link)
  await readAll(link)
  const startedAt = link.context.clock.now()
  await counter.count(current().sort((a, b) => Number(isFailing(b)) - Number(isFailing(a))))
  // Those that were counted early in a long count may have been delivered to since.
  if (link.context.clock.now() - startedAt > LONG_COUNT_MS) {
    await readAll(link)
    await counter.count(current().filter(hasChangedSinceCount))
  }
  conclude(link)
  return current().map((one) => (counter.wasRefused(one.server) ? { ...one, count: null } : one))
}

export const isOnTheMove = (destination: Destination) => ['catching-up', 'queued'].includes(catchUpStatus(destination))

/** The destinations where something is about to change: just reset, queued, or being delivered to. */
export function activeServers(link: Link, destinations: readonly Destination[]): string[] {
  const followed = openResets(link).filter((reset) => reset.outcome === 'following')
  return [...new Set([...followed, ...destinations.filter(isOnTheMove)].map(({ server }) => server))]
}
