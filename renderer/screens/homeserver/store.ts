import { useEffect, useMemo } from 'react'
import { create } from 'zustand'
import type { Output } from '../../../shared/api/index.ts'
import type { DestinationQuery } from '../../../shared/homeservers/query.ts'
import { nextAttemptAt } from '../../../shared/homeservers/state.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import { call } from '../../api/client.ts'
import { useNow } from '../../hooks/use-now.ts'
import { useQuery, type Query } from '../../hooks/use-query.ts'

export type ListedHomeserver = Output<'homeservers.list'>[number]
export type Snapshot = Output<'homeservers.get'>

/** The last snapshot of each homeserver, with all its destinations, and the homeserver that was last on screen. */
const useStore = create<{ snapshots: Record<number, Snapshot>; lastId: number | null }>(() => ({
  snapshots: {},
  lastId: null,
}))

export const lastViewedId = () => useStore.getState().lastId

const useTableQueries = create<Record<number, DestinationQuery>>(() => ({}))

/** A homeserver's search and filter. They outlast a visit to a destination's page or to another tab. */
export function useTableQuery(id: number) {
  const search = useTableQueries((queries) => queries[id]?.search ?? '')
  const filter = useTableQueries((queries) => queries[id]?.filter ?? null)
  const change = (part: DestinationQuery) => useTableQueries.setState({ [id]: { search, filter, ...part } })
  return { search, filter, change }
}

function merged(known: Destination[], changed: Destination[]): Destination[] {
  if (changed.length === 0) return known
  const byName = new Map(known.map((row) => [row.server, row]))
  for (const row of changed) byName.set(row.server, row)
  return [...byName.values()]
}

async function absorb(id: number, update: Snapshot): Promise<void> {
  const destinations = merged(useStore.getState().snapshots[id]?.destinations ?? [], update.destinations)
  // An update does not name the rows that went away. The total gives them away.
  const snapshot =
    destinations.length === update.total ? { ...update, destinations } : await call('homeservers.get', { id })
  useStore.setState(({ snapshots }) => ({ snapshots: { ...snapshots, [id]: snapshot }, lastId: id }))
}

/** A homeserver's stored state, kept current. After the first time, only the destinations that changed are fetched. */
export function useSnapshot(id: number): Query<Snapshot> {
  const snapshot = useStore((store) => store.snapshots[id])
  const query = useQuery(
    'homeservers.get',
    { id, since: snapshot?.revision ?? 0 },
    { refreshOn: ['homeservers.changed'] },
  )
  const { data: update, refresh } = query
  useEffect(() => {
    if (update) absorb(id, update).catch(refresh)
  }, [id, update, refresh])
  return { ...query, data: snapshot }
}

/** A time at which every destination has the state that it has now. It moves only when one falls due, so lists stay put. */
export function useStateTime(destinations: readonly Destination[]): number {
  const now = useNow()
  const dueTimes = useMemo(
    () => Float64Array.from(destinations.flatMap((row) => nextAttemptAt(row) ?? [])).sort(),
    [destinations],
  )
  return dueTimes.findLast((at) => at <= now) ?? 0
}

/** What every page of one homeserver draws from. */
export interface View {
  homeserver: ListedHomeserver
  snapshot: Snapshot
}

export function isConnected({ status }: ListedHomeserver): boolean {
  return status.kind !== 'disconnected'
}
