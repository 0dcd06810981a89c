import { SECOND_MS } from '../../shared/basics/time.ts'
import { useCommand } from '../api/queries.ts'

/** A command in another process stores its results with no event. */
export const STATUS_OPTIONS = { refetchInterval: 10 * SECOND_MS }

/** The user's homeservers and the watched servers. */
export const useMonitored = () => useCommand('status.monitored', null, STATUS_OPTIONS)
