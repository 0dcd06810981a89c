import { useQuery, type UseQueryResult } from '@tanstack/react-query'
import type { CommandName, Input, Output } from '../../shared/api/index.ts'
import { queryOf } from '../api/queries.ts'

/** What a screen needs of a query. `data` stays while it is asked again. */
export interface Query<Data> extends Pick<UseQueryResult<Data>, 'data' | 'error'> {
  refetch: () => unknown
}

/** The answer of a command that only reads. The events that outdate it are listed in api/queries.ts. */
export function useCommand<Name extends CommandName>(
  name: Name,
  input: Input<Name>,
  options: { enabled?: boolean; refetchInterval?: number } = {},
): UseQueryResult<Output<Name>> {
  return useQuery({ ...queryOf(name, input), ...options })
}
