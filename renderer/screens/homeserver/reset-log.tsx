import { RotateCcw } from 'lucide-react'
import { useMemo } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount } from '../../../shared/basics/text.ts'
import { CATCH_UP_LABELS } from '../../../shared/homeserver/catch-up.ts'
import type { Destination } from '../../../shared/homeserver/destination.ts'
import { isQueuedReset, tallyResets, type Reset } from '../../../shared/homeserver/resets.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState } from '../../components/placeholders.tsx'
import { Interval, nameColumn, ResetBadge, Since } from './cells.tsx'
import type { HomeserverView } from './store.ts'

type ResetRow = Reset & { destination: Destination | undefined }

function columnsFor(id: number, realm: Realm): Column<ResetRow>[] {
  return [
    { id: 'at', header: 'When', width: 116, sortKey: (row) => row.at, cell: (row) => <Since at={row.at} /> },
    { ...nameColumn({ id, realm }), width: '2fr' },
    {
      id: 'interval',
      header: 'Interval cleared',
      dropOrder: 1,
      width: 140,
      sortKey: (row) => row.retryIntervalMs,
      cell: (row) => <Interval ms={row.retryIntervalMs} />,
    },
    {
      id: 'outcome',
      header: 'What happened',
      width: 280,
      sortKey: (row) => row.outcome,
      cell: (row) => <ResetBadge reset={row} destination={row.destination} />,
    },
  ]
}

export function ResetLog({ homeserver: { id, realm }, snapshot: { resets, destinations } }: HomeserverView) {
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  const rows = useMemo(() => {
    const byName = new Map(destinations.map((row) => [row.server, row]))
    return resets.map((reset) => ({ ...reset, destination: byName.get(reset.server) }))
  }, [resets, destinations])
  if (resets.length === 0) {
    return (
      <EmptyState icon={RotateCcw} title="Nothing has been reset">
        Each reset is logged here, with what happened next: the destination recovered, or failed again.
      </EmptyState>
    )
  }
  const settled = rows.filter((row) => !isQueuedReset(row, row.destination))
  const queued =
    settled.length < rows.length ? `${CATCH_UP_LABELS.queued}: ${formatCount(rows.length - settled.length)}. ` : ''
  return (
    <Panel title="Resets" hint={queued + tallyResets(settled)} flush>
      <DataTable label="Resets" rows={rows} columns={columns} rowKey={(row) => String(row.id)} />
    </Panel>
  )
}
