import { useMemo } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { printable } from '../../../shared/basics/text.ts'
import { SORT_KEYS } from '../../../shared/homeserver/query.ts'
import type { Destination, Reset } from '../../../shared/homeserver/types.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import type { Selection } from '../../components/data-table-parts.tsx'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { nameColumn, ResetBadge, RoomsOwed, Since } from './cells.tsx'
import type { View } from './store.ts'

/** `destination` is missing where the homeserver has dropped it since. */
type Row = SweepDestination & { destination: Destination | undefined; reset: Reset | undefined }

function Result({ detail, reset, destination }: Row) {
  return reset ? <ResetBadge {...{ reset, destination }} /> : <span title={printable(detail)}>{printable(detail)}</span>
}

function columnsFor(id: number, realm: Realm): Column<Row>[] {
  return [
    nameColumn({ id, realm }),
    { id: 'result', header: 'Result', width: '1.4fr', cell: (row) => <Result {...row} /> },
    {
      id: 'failingSince',
      header: 'Failing since',
      width: 122,
      align: 'right',
      sortKey: (row) => row.destination?.failingSince ?? null,
      cell: (row) => <Since at={row.destination?.failingSince ?? null} />,
    },
    {
      id: 'roomsOwed',
      header: 'Rooms owed',
      width: 112,
      align: 'right',
      sortKey: ({ destination }) => (destination ? SORT_KEYS.roomsOwed(destination) : null),
      cell: ({ destination }) => destination && <RoomsOwed destination={destination} />,
    },
  ]
}

interface Props extends View {
  label: string
  tried: readonly SweepDestination[]
  /** Those made since the triage began, newest first. */
  resets: readonly Reset[]
  selection: Selection
}

/** A triage's results, beside what the homeserver has on each destination now. */
export function TriageTable({ homeserver: { id, realm }, snapshot, label, tried, resets, selection }: Props) {
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  const rows = useMemo(() => {
    const destinations = new Map(snapshot.destinations.map((row) => [row.server, row]))
    const latest = new Map(resets.toReversed().map((reset) => [reset.server, reset]))
    return tried.map((row) => ({ ...row, destination: destinations.get(row.server), reset: latest.get(row.server) }))
  }, [snapshot.destinations, tried, resets])
  return (
    <DataTable
      {...{ label, rows, columns, selection }}
      rowKey={(row) => row.server}
      initialSort={{ column: 'roomsOwed', descending: true }}
    />
  )
}
