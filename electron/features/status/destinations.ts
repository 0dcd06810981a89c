import { groupsOf } from '../../../shared/basics/groups.ts'
import { catchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../../shared/homeserver/destination.ts'
import { destinationOf } from '../../../shared/homeserver/filter.ts'
import type { Homeserver } from '../../../shared/homeserver/homeserver.ts'
import { findMassFailure, LONG_DEAD_MS, whoIsBehind } from '../../../shared/homeserver/summary.ts'
import type { HomeserverFacts } from '../../../shared/status/facts.ts'
import type { Context } from '../../core/app/context.ts'
import { destinationStore, resetStore } from '../../core/store/destinations.ts'

type DestinationFacts = Pick<HomeserverFacts, 'undelivered' | 'massFailure'> & {
  revision: number
  polledAt: number | null
  rows: Map<string, Destination>
  byLowerCase: Map<string, Destination[]>
}

/** What a status needs of each homeserver's destinations. After the first time, only the rows that changed are read. */
export function destinationFacts(context: Context) {
  const [destinations, resets] = [context.use(destinationStore), context.use(resetStore)]
  const known = new Map<number, DestinationFacts>()

  function read({ id, polledAt }: Homeserver): DestinationFacts {
    const [before, revision] = [known.get(id), destinations.revision(id)]
    if (before?.revision === revision && before.polledAt === polledAt) return before
    // A revision does not name the rows that went away, which only a reading of the whole list finds.
    const kept = before?.polledAt === polledAt ? before : undefined
    const rows = kept?.rows ?? new Map<string, Destination>()
    for (const row of destinations.list(id, kept?.revision)) rows.set(row.server, row)

    const [all, readAt] = [[...rows.values()], polledAt ?? 0]
    const burst = findMassFailure(all)
    const facts = {
      revision,
      polledAt,
      rows,
      byLowerCase: new Map(groupsOf(all, ({ server }) => server.toLowerCase())),
      undelivered: whoIsBehind(all, readAt).recent.filter((row) => isFailing(row) || catchUpStatus(row) === 'stalled'),
      massFailure: burst && burst.at >= readAt - LONG_DEAD_MS ? burst : null,
    }
    known.set(id, facts)
    return facts
  }

  /** `exactName` picks one of several destinations that differ only in their capitals. */
  return (homeserver: Homeserver, exactName?: string) => {
    const { undelivered, massFailure, rows, byLowerCase } = read(homeserver)
    function recordOf(server: string) {
      const destination = exactName ? rows.get(exactName) : destinationOf(byLowerCase.get(server) ?? [], server)
      return destination ? { destination, reset: resets.latestOf(homeserver.id, destination.server) } : null
    }
    return { undelivered, massFailure, recordOf }
  }
}
