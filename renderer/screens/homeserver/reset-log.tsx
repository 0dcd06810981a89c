import { RotateCcw } from 'lucide-react'
import { useMemo } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { tallyResets } from '../../../shared/homeservers/resets.ts'
import type { Reset } from '../../../shared/homeservers/types.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { DestinationLink, Interval, ResetBadge, Since } from './cells.tsx'
import type { View } from './store.ts'

function columnsFor(id: number, realm: Realm): Column<Reset>[] {
  return [
    { id: 'at', header: 'When', width: 130, sortKey: (row) => row.at, cell: (row) => <Since at={row.at} /> },
    {
      id: 'server',
      header: 'Destination',
      width: '2fr',
      sortKey: (row) => row.server,
      cell: (row) => <DestinationLink {...{ id, realm }} server={row.server} />,
    },
    {
      id: 'interval',
      header: 'Interval cleared',
      width: 140,
      sortKey: (row) => row.retryIntervalMs,
      cell: (row) => <Interval ms={row.retryIntervalMs} />,
    },
    {
      id: 'outcome',
      header: 'What happened',
      width: 220,
      sortKey: (row) => row.outcome,
      cell: (row) => <ResetBadge outcome={row.outcome} />,
    },
  ]
}

export function ResetLog({ homeserver: { id, realm }, snapshot: { resets } }: View) {
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  if (resets.length === 0) {
    return (
      <EmptyState icon={RotateCcw} title="Nothing has been reset">
        Each reset is logged here, with what happened next: the destination recovered, or failed again.
      </EmptyState>
    )
  }
  return (
    <Panel title="Resets" hint={tallyResets(resets)} flush>
      <DataTable label="Resets" rows={resets} columns={columns} rowKey={(row) => String(row.id)} />
    </Panel>
  )
}
