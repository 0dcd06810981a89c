import { destinationOf } from '../../../../shared/homeserver/query.ts'
import type { Reach } from '../../../../shared/homeserver/reach.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import type { Link } from '../../homeserver/link.ts'
import { pollSome, storedAll } from '../../homeserver/polls.ts'
import { askAbout } from '../../homeserver/reach.ts'

/** Whether the homeserver reaches a server that it is backing off from. Null where it has no backoff for it. */
export async function reachIfHeld(link: Link, server: string): Promise<Reach | null> {
  const name = destinationOf(storedAll(link), server)?.server ?? server
  const [destination] = await pollSome(link, [name])
  if (!destination || !isFailing(destination)) return null
  const [reach] = await askAbout(link, [name])
  return reach ?? null
}
