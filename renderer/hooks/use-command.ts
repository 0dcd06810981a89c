import { hashKey, useQuery, type UseQueryResult } from '@tanstack/react-query'
import type { CommandName, Input, Output } from '../../shared/api/index.ts'
import { call } from '../api/client.ts'

/** What a screen needs of a query. `data` stays while it is asked again. */
export interface Query<Data> extends Pick<UseQueryResult<Data>, 'data' | 'error'> {
  refetch: () => unknown
}

interface Options {
  enabled?: boolean
  refetchInterval?: number
  /** The command is asked again whenever this changes. */
  version?: unknown
  /** The last answer stays until the next arrives, as long as this is the same. It is the input unless given. */
  subject?: unknown
}

/** The answer of a command that only reads. The events that outdate it are listed in api/queries.ts. */
export function useCommand<Name extends CommandName>(
  name: Name,
  input: Input<Name>,
  { version, subject = input, ...options }: Options = {},
): UseQueryResult<Output<Name>> {
  const about = hashKey([subject])
  return useQuery<Output<Name>>({
    ...options,
    queryKey: [name, about, input, version],
    queryFn: () => call(name, input),
    placeholderData: (last, query) => (query?.queryKey[1] === about ? last : undefined),
  })
}
