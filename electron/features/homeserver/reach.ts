import pLimit from 'p-limit'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { isOwedRooms } from '../../../shared/homeserver/catch-up.ts'
import type { Reach } from '../../../shared/homeserver/reach.ts'
import type { SweepReport } from '../../../shared/sweep/sweep.ts'
import { askForSoftware } from '../../core/homeserver-api/viewpoint/identify.ts'
import { askToReach, mayAskToReach } from '../../core/homeserver-api/viewpoint/questions.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { doorOf } from './door.ts'
import { reachOf, withheldReach } from './judge-reach.ts'
import type { Link, SignedIn } from './link.ts'
import { countEach } from './polls.ts'

/** Synapse looks names up on a pool of ten threads, which a dead resolver would fill. */
const AT_ONCE = 6
/** Synapse allows a user 500 of these at once and then one a second. Some are left for the admin's own client. */
const BURST = 400
/** After this many failures and nothing else, the fault is the homeserver's, and each further answer takes 10 s. */
const ENOUGH_FAILURES = 12

const SKIPPED = 'Not asked: the homeserver failed at all that it was asked about.'

/** An allow-list says nothing about the way to any other server. */
function hasOnlyFailed(reaches: readonly Reach[], least: number): boolean {
  const telling = reaches.filter(({ cause }) => cause !== 'federation.allow-list')
  return telling.length >= least && telling.every(({ status }) => status === 'broken')
}

/** Has the homeserver send each a signed request. It is asked only if that neither obeys a backoff nor starts one. */
export async function askAbout(link: SignedIn, servers: readonly string[], judge = reachOf): Promise<Reach[]> {
  const door = doorOf(link)
  const software = await askForSoftware(door)
  if (!mayAskToReach(software)) return servers.map((server) => withheldReach(server, software))
  const startedAt = link.context.clock.now()
  const reaches: Reach[] = []
  await pLimit(AT_ONCE).map(servers, async (server, index) => {
    if (hasOnlyFailed(reaches, ENOUGH_FAILURES)) return
    const waitMs = startedAt + (index - BURST) * SECOND_MS - link.context.clock.now()
    if (waitMs > 0) await link.wire.sleep(waitMs)
    reaches.push(judge(server, await askToReach(door, server), software === 'Synapse'))
  })
  return reaches
}

/** Asks the homeserver whether it too reaches the destinations that answered a triage and are owed rooms. */
export async function askAfterTriage(link: Link, { sweep, destinations }: SweepReport): Promise<Reach[]> {
  const answering = destinations.filter(({ outcome }) => outcome === 'reachable').map(({ server }) => server)
  const counted = answering.length > 0 ? await countEach(link, answering) : []
  const owed = counted.filter(isOwedRooms).map(({ server }) => server)
  const asked = owed.length > 0 ? await askAbout(link, owed) : []

  const known = new Set(asked.map(({ server }) => server))
  const rest = hasOnlyFailed(asked, 1) ? answering.filter((server) => !known.has(server)) : []
  const reaches = [
    ...asked,
    ...rest.map((server): Reach => ({ server, status: 'skipped', cause: null, detail: SKIPPED })),
  ]
  link.context.use(homeserverStore).setReach(link.id, { sweepId: sweep.id, reaches })
  return reaches
}
