import { QueryClient } from '@tanstack/react-query'
import type { CommandName, EventName } from '../../shared/api/index.ts'
import { oneAtATime } from '../hooks/one-at-a-time.ts'
import { on } from './client.ts'

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // The main process answers with no network, and an admin opens Fedlens when that is broken.
      networkMode: 'always',
      retry: false,
      refetchOnWindowFocus: false,
      // An answer that nothing shows is not kept current, so it is not kept.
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

/** The commands whose answers each event outdates. */
const OUTDATES: [EventName, CommandName[]][] = [
  [
    'homeservers.changed',
    [
      'homeservers.list',
      'homeservers.get',
      'homeservers.history',
      'homeservers.reach',
      'timeline.readings',
      'rooms.accounts',
    ],
  ],
  ['sweeps.changed', ['sweeps.list', 'sweeps.get', 'history.get']],
  ['watch.changed', ['watch.status', 'history.get']],
  ['watch.alert', ['watch.alerts']],
  ['alerts.changed', ['alerts.list']],
]

// Events may come faster than answers, and must not cancel each before it arrives.
for (const [event, names] of OUTDATES) {
  for (const name of names)
    on(
      event,
      oneAtATime(() => refresh(name)),
    )
}
