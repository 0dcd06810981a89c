import type { Destination } from '../../../../shared/homeserver/destination.ts'
import { destinationOf } from '../../../../shared/homeserver/filter.ts'
import type { Reset } from '../../../../shared/homeserver/resets.ts'
import { isConnected, useViews, type ListedHomeserver } from '../../homeserver/store.ts'
import type { ServerInRealm } from '../subject.ts'

/** What one homeserver has on the server. */
export interface DestinationRecord {
  homeserver: ListedHomeserver
  destination: Destination
  /** Its latest. */
  reset: Reset | undefined
}

/** The homeserver that a link came from, and the name as that has it. */
export interface LinkedDestination {
  homeserverId: number | null
  name: string | null
}

/** The server as each connected homeserver has it, and as the one that the link names does even when signed out. */
export function useRecords(
  { server, realm }: ServerInRealm,
  origin: LinkedDestination,
  all: readonly ListedHomeserver[],
) {
  const { views } = useViews(
    all.filter((one) => one.realm === realm && (isConnected(one) || one.id === origin.homeserverId)),
  )
  const records = views.flatMap(({ homeserver, snapshot: { destinations, resets } }): DestinationRecord[] => {
    const destination =
      homeserver.id === origin.homeserverId
        ? destinations.find((row) => row.server === (origin.name ?? server))
        : destinationOf(destinations, server)
    if (!destination) return []
    return [{ homeserver, destination, reset: resets.find((one) => one.server === destination.server) }]
  })
  return records
}
