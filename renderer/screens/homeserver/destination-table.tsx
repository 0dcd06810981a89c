import { Group, NativeSelect } from '@mantine/core'
import { useDeferredValue, useMemo, useState } from 'react'
import { useLocation } from 'wouter'
import { filterDestinations, SORT_KEYS, type DestinationFilter } from '../../../shared/homeservers/query.ts'
import { isFailing, STATE_LABELS } from '../../../shared/homeservers/state.ts'
import type { Destination } from '../../../shared/homeservers/types.ts'
import { formatCount } from '../../../shared/basics/text.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { SearchInput } from '../../components/search-input.tsx'
import { DestinationLink, DestinationState, Interval, NextAttempt, RoomsOwed, Since } from './cells.tsx'
import { destinationPath, homeserverPath } from './paths.ts'
import { ResetButton } from './reset-button.tsx'
import { useTableQuery, type ListedHomeserver } from './store.ts'

const FILTERS = Object.entries({
  '': 'Any state',
  failing: 'Failing',
  ...STATE_LABELS,
  owed: 'Behind',
  stalled: 'Stalled',
}).map(([value, label]) => ({ value, label }))

const nameOf = (row: Destination) => row.server

function columnsFor(id: number): Column<Destination>[] {
  const columns: (Column<Destination> & { id: keyof typeof SORT_KEYS })[] = [
    {
      id: 'server',
      header: 'Destination',
      width: '2fr',
      cell: (row) => <DestinationLink id={id} server={row.server} />,
    },
    { id: 'state', header: 'State', width: 108, cell: (row) => <DestinationState backoff={row} plain /> },
    {
      id: 'failingSince',
      header: 'Failing since',
      width: 120,
      align: 'right',
      cell: (row) => <Since at={row.failingSince} />,
    },
    {
      id: 'retryInterval',
      header: 'Interval',
      width: 92,
      align: 'right',
      cell: (row) => <Interval ms={row.retryIntervalMs} />,
    },
    {
      id: 'nextAttempt',
      header: 'Next attempt',
      width: 124,
      align: 'right',
      cell: (row) => <NextAttempt backoff={row} />,
    },
    {
      id: 'roomsOwed',
      header: 'Rooms owed',
      width: 112,
      align: 'right',
      cell: (row) => <RoomsOwed destination={row} />,
    },
  ]
  return columns.map((column) => ({ ...column, sortKey: SORT_KEYS[column.id] }))
}

interface Props {
  homeserver: ListedHomeserver
  destinations: readonly Destination[]
  now: number
}

export function DestinationTable({ homeserver, destinations, now }: Props) {
  const { id } = homeserver
  const [, navigate] = useLocation()
  const { search: typed, filter, change } = useTableQuery(id)
  const [keys, setKeys] = useState<ReadonlySet<string>>(new Set())
  const search = useDeferredValue(typed)
  const columns = useMemo(() => columnsFor(id), [id])
  const rows = useMemo(
    () => filterDestinations(destinations, { search, filter }, now),
    [destinations, search, filter, now],
  )
  // A selected row that the filter hides is left alone: what is reset is always what is on show.
  const selected = useMemo(() => rows.map(nameOf).filter((server) => keys.has(server)), [rows, keys])
  const failing = useMemo(() => rows.filter(isFailing).map(nameOf), [rows])

  const actions = (
    <Group gap="xs" wrap="nowrap">
      <SearchInput
        label="Search destinations"
        value={typed}
        onChange={(text) => change({ search: text })}
        width={180}
      />
      <NativeSelect
        size="xs"
        aria-label="Show"
        data={FILTERS}
        value={filter ?? ''}
        onChange={({ currentTarget: { value } }) =>
          change({ filter: value === '' ? null : (value as DestinationFilter) })
        }
      />
      <ResetButton
        homeserver={homeserver}
        servers={selected.length > 0 ? selected : failing}
        variant={selected.length > 0 ? 'filled' : 'default'}
        onDone={() => navigate(homeserverPath(id, 'resets'))}
      >
        {selected.length > 0
          ? `Reset ${formatCount(selected.length)} selected…`
          : `Reset ${formatCount(failing.length)} failing…`}
      </ResetButton>
    </Group>
  )

  const shown = rows.length < destinations.length ? `${formatCount(rows.length)} of ` : ''
  return (
    <Panel title="Destinations" hint={shown + formatCount(destinations.length)} actions={actions} flush>
      <DataTable
        label="Destinations"
        {...{ rows, columns }}
        rowKey={nameOf}
        initialSort={{ column: 'state' }}
        selection={{ keys, onChange: setKeys }}
        onOpen={(row) => navigate(destinationPath(id, row.server))}
        empty="No destination matches."
      />
    </Panel>
  )
}
