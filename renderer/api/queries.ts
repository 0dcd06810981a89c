import { hashKey, QueryClient, queryOptions, useQuery, type UseQueryResult } from '@tanstack/react-query'
import { useEffect, useEffectEvent } from 'react'
import type { CommandInput, CommandName, CommandOutput, EventName, EventPayload } from '../../shared/api/index.ts'
import { oneAtATime } from '../../shared/basics/one-at-a-time.ts'
import { STATUS_REST_FACTOR } from '../../shared/status/result.ts'
import { call, on } from './client.ts'

/** What a screen needs of a query. `data` stays while it is asked again. */
export interface CommandQuery<Data> extends Pick<UseQueryResult<Data>, 'data' | 'error'> {
  refetch: () => unknown
}

interface CommandQueryOptions {
  enabled?: boolean
  refetchInterval?: number
  /** The command is asked again whenever this changes. */
  version?: unknown
  /** The last answer stays until the next arrives, as long as this is the same. It is the input unless given. */
  subject?: unknown
}

/** A command that only reads, as a query. The events that outdate it are listed in `OUTDATES`. */
export function commandQuery<Name extends CommandName>(
  name: Name,
  input: CommandInput<Name>,
  { version, subject = input, ...options }: CommandQueryOptions = {},
) {
  const about = hashKey([subject])
  return queryOptions<CommandOutput<Name>>({
    ...options,
    queryKey: [name, about, input, version],
    queryFn: () => call(name, input),
    placeholderData: (last, query) => (query?.queryKey[1] === about ? last : undefined),
  })
}

export function useCommand<Name extends CommandName>(
  name: Name,
  input: CommandInput<Name>,
  options?: CommandQueryOptions,
): UseQueryResult<CommandOutput<Name>> {
  return useQuery(commandQuery(name, input, options))
}

/** Listens for as long as the component is mounted. The listener may change on every render. */
export function useApiEvent<Name extends EventName>(name: Name, listener: (payload: EventPayload<Name>) => void): void {
  const latest = useEffectEvent(listener)
  useEffect(() => on(name, (payload) => latest(payload)), [name])
}

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // The main process answers with no network, and an admin opens Fedlens when that is broken.
      networkMode: 'always',
      retry: false,
      refetchOnWindowFocus: false,
      // An answer that no screen shows would go stale, so it is dropped.
      gcTime: 0,
    },
  },
})

/** Asks these commands again, whatever their input, and settles once the answers are on screen. */
export async function refresh(...names: CommandName[]): Promise<void> {
  const filters = {
    predicate: ({ queryKey }: { queryKey: readonly unknown[] }) => names.some((name) => name === queryKey[0]),
  }
  // A first answer that is still on its way would otherwise be taken for the fresh one.
  await queryClient.cancelQueries(filters)
  await queryClient.invalidateQueries(filters)
}

const STATUSES: CommandName[] = ['status.get', 'status.monitored', 'status.recent']

/** The commands whose answers each event outdates. */
const OUTDATES: [EventName, CommandName[]][] = [
  [
    'homeservers.changed',
    [
      'homeservers.list',
      'homeservers.get',
      'homeservers.history',
      'homeservers.lag',
      'homeservers.reach',
      'timeline.readings',
      'rooms.accounts',
      ...STATUSES,
    ],
  ],
  ['sweeps.changed', ['sweeps.list', 'sweeps.get', 'sweeps.deferrals', 'history.get', 'tasks.list', ...STATUSES]],
  ['tasks.changed', ['tasks.list']],
  ['watch.changed', ['watch.status', 'history.get', ...STATUSES]],
  ['status.changed', STATUSES],
  ['watch.alert', ['watch.alerts']],
  ['alerts.changed', ['alerts.list']],
]

// Events may come faster than answers, and must not cancel each before it arrives.
for (const [event, names] of OUTDATES) {
  for (const name of names)
    on(
      event,
      oneAtATime(
        () => refresh(name),
        name === 'status.monitored' && event !== 'status.changed' ? STATUS_REST_FACTOR : 0,
      ),
    )
}
