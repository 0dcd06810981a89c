import { destinationOf } from '../../../shared/homeservers/query.ts'
import type { Reach } from '../../../shared/homeservers/reach.ts'
import { isFailing } from '../../../shared/homeservers/state.ts'
import type { Link } from '../homeservers/link.ts'
import { pollSome, storedAll } from '../homeservers/polls.ts'
import { askAbout } from '../homeservers/reach.ts'

/** Whether the homeserver reaches a server that it is backing off from. Null where it has no backoff for it. */
export async function reachIfHeld(link: Link, server: string): Promise<Reach | null> {
  const name = destinationOf(storedAll(link), server)?.server ?? server
  const [destination] = await pollSome(link, [name])
  if (!destination || !isFailing(destination)) return null
  const [reach] = await askAbout(link, [name])
  return reach ?? null
}
