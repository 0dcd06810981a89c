import { queryOptions, useQueries, useQuery, type UseQueryResult } from '@tanstack/react-query'
import { useMemo } from 'react'
import { create } from 'zustand'
import type { CommandOutput } from '../../../shared/api/index.ts'
import { nextAttemptAt, type Destination } from '../../../shared/homeserver/destination.ts'
import type { DestinationQuery } from '../../../shared/homeserver/filter.ts'
import { call } from '../../api/client.ts'
import { useNow } from '../../components/time.tsx'

export type ListedHomeserver = CommandOutput<'homeservers.list'>[number]
export type HomeserverSnapshot = CommandOutput<'homeservers.get'>

/** The homeserver that was last on screen. */
const useLastViewed = create<{ id: number | null }>(() => ({ id: null }))

export const lastViewedId = () => useLastViewed.getState().id
export const useLastViewedId = () => useLastViewed(({ id }) => id)
export const viewHomeserver = (id: number) => useLastViewed.setState({ id })

interface TableQuery extends Required<DestinationQuery> {
  /** A bar of the retry intervals. */
  group: number | null
}

const WHOLE_TABLE: TableQuery = { search: '', filter: null, group: null }
const useTableQueries = create<Record<number, TableQuery>>(() => ({}))

/** A homeserver's search and filters. They outlast a visit to a destination's page or to another tab. */
export function useTableQuery(id: number) {
  const query = useTableQueries((queries) => queries[id] ?? WHOLE_TABLE)
  const change = (part: Partial<TableQuery>) => useTableQueries.setState({ [id]: { ...query, ...part } })
  return { ...query, change }
}

function merged(known: Destination[], changed: Destination[]): Destination[] {
  if (changed.length === 0) return known
  const byName = new Map(known.map((row) => [row.server, row]))
  for (const row of changed) byName.set(row.server, row)
  return [...byName.values()]
}

/** A homeserver's stored state. After the first time, only the destinations that changed are fetched. */
function snapshotQuery(id: number) {
  return queryOptions({
    queryKey: ['homeservers.get', { id }],
    async queryFn({ client, queryKey }): Promise<HomeserverSnapshot> {
      const known = client.getQueryData<HomeserverSnapshot>(queryKey)
      const update = await call('homeservers.get', { id, since: known?.revision ?? 0 })
      const destinations = merged(known?.destinations ?? [], update.destinations)
      // An update does not name the rows that went away. A different total reveals that some did.
      return destinations.length === update.total ? { ...update, destinations } : call('homeservers.get', { id })
    },
  })
}

export const useSnapshot = (id: number): UseQueryResult<HomeserverSnapshot> => useQuery(snapshotQuery(id))

/** Each of these homeservers with its stored state, once that has arrived. */
export function useViews(homeservers: readonly ListedHomeserver[]): { views: HomeserverView[]; isPending: boolean } {
  const results = useQueries({ queries: homeservers.map(({ id }) => snapshotQuery(id)) })
  const views = homeservers.flatMap((homeserver, index) => {
    const snapshot = results[index]?.data
    return snapshot ? [{ homeserver, snapshot }] : []
  })
  return { views, isPending: results.some(({ isPending }) => isPending) }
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
export interface HomeserverView {
  homeserver: ListedHomeserver
  snapshot: HomeserverSnapshot
}

export function isConnected({ status }: ListedHomeserver): boolean {
  return status.kind !== 'disconnected'
}
