import { Text } from '@mantine/core'
import { useMemo, useState } from 'react'
import { searchTermOf } from '../../../shared/basics/server-name.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import type { ListFormat } from '../../../shared/inputs/parsed-file.ts'
import type { SweepTarget } from '../../../shared/sweep/sweep.ts'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { Duration } from '../../components/time.tsx'
import { Deferrals, Skipped, SweepActions } from './preview-parts.tsx'

const FORMAT_NAMES: Record<ListFormat, string> = {
  'send-join': 'A /send_join response',
  members: "A room's members",
  sync: 'A /sync response',
  state: "A room's state",
  export: 'A chat export',
  destinations: "A homeserver's destinations",
  table: 'A table',
  list: 'A list',
}

const COLUMNS: Column<SweepTarget>[] = [
  {
    id: 'server',
    header: 'Server',
    cell: ({ server }) => <ServerLink server={server} />,
    sortKey: ({ server }) => server,
  },
  {
    id: 'hint',
    header: 'Retry hint',
    width: 160,
    align: 'right',
    cell: ({ hintMs }) =>
      hintMs > 0 ? (
        <Duration ms={hintMs} />
      ) : (
        <Text span inherit c="dimmed">
          None
        </Text>
      ),
    sortKey: ({ hintMs }) => hintMs,
  },
]

interface Props {
  name: string
  format: ListFormat
  targets: SweepTarget[]
  duplicates: number
  notices: string[]
}

export function ServersPreview({ name, format, targets, duplicates, notices }: Props) {
  const [filter, setFilter] = useState('')
  const term = searchTermOf(filter)
  const hinted = useMemo(() => targets.filter(({ hintMs }) => hintMs > 0).length, [targets])
  const rows = useMemo(() => targets.filter(({ server }) => server.toLowerCase().includes(term)), [targets, term])
  const servers = plural(targets.length, 'server')

  return (
    <Page
      title={name}
      narrow
      answer={
        <>
          {FORMAT_NAMES[format]} with <b>{servers}</b>
          {hinted > 0 && `, ${formatCount(hinted)} with a retry hint`}.
          {duplicates > 0 && ` Left out ${plural(duplicates, 'duplicate')}.`}
        </>
      }
      detail="Nothing has been sent yet. A sweep asks each server for its version and sends it an empty transaction."
      actions={<SweepActions label={`Sweep ${servers}`} {...{ name, targets, notices }} />}
    >
      <Deferrals {...{ name, targets, notices }} />
      <Skipped notices={notices} />
      <Panel
        title="Servers"
        hint={hinted > 0 && 'A sweep tries servers with no hint first, then those with the shortest hints.'}
        actions={<SearchInput label="Filter servers" value={filter} onChange={setFilter} />}
        flush
      >
        <DataTable label="Servers" rows={rows} columns={COLUMNS} rowKey={({ server }) => server} />
      </Panel>
    </Page>
  )
}
