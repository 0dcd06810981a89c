import { Button, Group, NativeSelect } from '@mantine/core'
import { X } from 'lucide-react'
import { useDeferredValue, useMemo, useState } from 'react'
import { useLocation } from 'wouter'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount, printable } from '../../../shared/basics/text.ts'
import { STATE_LABELS, type Destination } from '../../../shared/homeserver/destination.ts'
import { filterDestinations, SORT_KEYS, type DestinationFilter } from '../../../shared/homeserver/filter.ts'
import { isAboutCurrentFailure, triageLabel, withOutboundResults } from '../../../shared/homeserver/triage.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import { useCommand } from '../../api/queries.ts'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { destinationPath } from '../../components/server-link.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { formatDateTime } from '../../components/date-formats.ts'
import { DestinationState, Dimmed, Interval, nameColumn, NextAttempt, Since, UndeliveredRooms } from './cells.tsx'
import { groupOf, groupTitle } from './interval-groups.ts'
import { ResetButton } from './reset-button.tsx'
import { useTableQuery, type ListedHomeserver } from './store.ts'
import classes from './homeserver.module.css'

const FILTERS = Object.entries({
  '': 'Any state',
  failing: 'Failing',
  ...STATE_LABELS,
  behind: 'Behind',
  stalled: 'Stalled',
}).map(([value, label]) => ({ value, label }))

const nameOf = (row: Destination) => row.server

function columnsFor(id: number, realm: Realm): Column<Destination>[] {
  const columns: (Column<Destination> & { id: keyof typeof SORT_KEYS })[] = [
    { ...nameColumn({ id, realm }), width: '2fr' },
    { id: 'state', header: 'State', width: 106, cell: (row) => <DestinationState backoff={row} plain /> },
    {
      id: 'failingSince',
      header: 'Failing since',
      dropOrder: 2,
      width: 122,
      align: 'right',
      cell: (row) => <Since at={row.failingSince} />,
    },
    {
      id: 'retryInterval',
      header: 'Interval',
      dropOrder: 1,
      width: 92,
      align: 'right',
      cell: (row) => <Interval ms={row.retryIntervalMs} />,
    },
    {
      id: 'nextAttempt',
      header: 'Next attempt',
      dropOrder: 3,
      width: 124,
      align: 'right',
      cell: (row) => <NextAttempt backoff={row} />,
    },
    {
      id: 'roomsOwed',
      header: 'Undelivered',
      width: 132,
      align: 'right',
      cell: (row) => <UndeliveredRooms destination={row} />,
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
  const { id, realm } = homeserver
  const polledAt = homeserver.polledAt ?? 0
  const [, navigate] = useLocation()
  const { search: typed, filter, group, change } = useTableQuery(id)
  const [keys, setKeys] = useState<ReadonlySet<string>>(new Set())
  const search = useDeferredValue(typed)
  const triage = useTriageColumn(homeserver)
  const columns = useMemo(
    () => (triage ? columnsFor(id, realm).toSpliced(2, 0, triage) : columnsFor(id, realm)),
    [id, realm, triage],
  )
  const rows = useMemo(
    () =>
      filterDestinations(destinations, { search, filter }, now).filter(
        (row) => group === null || groupOf(row, polledAt) === group,
      ),
    [destinations, search, filter, group, now, polledAt],
  )
  // A selected row that the filter hides is left alone: what is reset is always what is on show.
  const selected = useMemo(() => rows.map(nameOf).filter((server) => keys.has(server)), [rows, keys])

  const actions = (
    <Group gap="xs" justify="flex-end">
      {selected.length > 0 && (
        <ResetButton homeserver={homeserver} servers={selected} variant="default" onDone={() => setKeys(new Set())}>
          {`Reset ${formatCount(selected.length)} selected…`}
        </ResetButton>
      )}
      {group !== null && (
        <Button
          size="xs"
          variant="light"
          rightSection={<X size={13} role="img" aria-label="Clear" />}
          onClick={() => change({ group: null })}
        >
          {groupTitle(group)}
        </Button>
      )}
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
        onOpen={(row) => navigate(destinationPath(homeserver, row.server))}
        empty="No destination matches."
      />
    </Panel>
  )
}

/** The table outlasts the hour in which a triage says who answers now. */
const labelOf = (tried: SweepDestination) => (tried.outcome === 'reachable' ? 'Answered' : triageLabel(tried))

function TriageCell({ tried }: { tried: SweepDestination | null }) {
  if (!tried) return <Dimmed />
  const label = labelOf(tried)
  const when = tried.finishedAt === null ? '' : `, ${formatDateTime(tried.finishedAt)}`
  return (
    <span className={classes.cause} title={`${label}${when}\n${printable(tried.detail)}`}>
      {tried.outcome === 'reachable' ? <StateBadge plain state="reachable" label={label} /> : label}
    </span>
  )
}

/** What the latest triage found at each destination that is still failing. Null until there has been one. */
function useTriageColumn({ id, triageSweepId }: ListedHomeserver): Column<Destination> | null {
  const result = useCommand('sweeps.get', { id: triageSweepId ?? 0 }, { enabled: triageSweepId !== null }).data
  const asked = useCommand('homeservers.reach', { id }).data
  return useMemo(() => {
    if (!result) return null
    const reaches = asked?.sweepId === result.sweep.id ? asked.reaches : null
    const results = new Map(
      withOutboundResults(result.destinations, reaches ?? []).map((tried) => [tried.server, tried]),
    )
    function resultOf(row: Destination): SweepDestination | null {
      const tried = results.get(row.server)
      return tried && isAboutCurrentFailure(tried, row) ? tried : null
    }
    function sortKey(row: Destination): string | null {
      const tried = resultOf(row)
      return tried && labelOf(tried)
    }
    return {
      id: 'triage',
      header: 'Last triage',
      width: '1.8fr',
      sortKey,
      cell: (row) => <TriageCell tried={resultOf(row)} />,
    }
  }, [result, asked])
}
