import { formatCount } from '../../../shared/basics/text.ts'
import type { LoggedDestination } from '../../../shared/inputs/reading.ts'
import { troubleOf } from '../../../shared/log/summary.ts'
import type { Column } from '../../components/data-table.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { Duration, RelativeTime } from '../../components/time.tsx'
import { LoggedServer } from './logged-server.tsx'

export const LOG_COLUMNS: Column<LoggedDestination>[] = [
  {
    id: 'server',
    header: 'Destination',
    width: '1.2fr',
    cell: ({ server }) => <LoggedServer server={server} />,
    sortKey: ({ server }) => server,
  },
  {
    id: 'state',
    header: 'At the end',
    width: 108,
    cell: ({ state }) =>
      state === 'failing' ? (
        <StateBadge plain state="failing" />
      ) : (
        <StateBadge plain state="healthy" label="Recovered" />
      ),
    sortKey: ({ state }) => state,
  },
  {
    id: 'cause',
    header: 'Last cause',
    cell: (row) => <span title={row.detail}>{troubleOf(row)}</span>,
    sortKey: troubleOf,
  },
  {
    id: 'failures',
    header: 'Failures',
    width: 84,
    align: 'right',
    cell: ({ failures }) => formatCount(failures),
    sortKey: ({ failures }) => failures,
  },
  {
    id: 'backoff',
    header: 'Backoff',
    width: 100,
    align: 'right',
    cell: ({ retryIntervalMs }) => retryIntervalMs !== null && <Duration ms={retryIntervalMs} />,
    sortKey: ({ retryIntervalMs }) => retryIntervalMs,
  },
  {
    id: 'last',
    header: 'Last failure',
    width: 124,
    align: 'right',
    cell: ({ lastFailedAt }) => lastFailedAt !== null && <RelativeTime at={lastFailedAt} />,
    sortKey: ({ lastFailedAt }) => lastFailedAt,
  },
]
