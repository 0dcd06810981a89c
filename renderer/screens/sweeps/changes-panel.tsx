import { NativeSelect } from '@mantine/core'
import { useMemo } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { formatCount } from '../../../shared/basics/text.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import {
  CHANGE_LABELS,
  type ServerChange,
  type ServerChangeKind,
  type SweepComparison,
  type ComparedOutcome,
} from '../../../shared/sweep/compare.ts'
import { filterChanges } from '../../../shared/sweep/filter.ts'
import { DataTable, SearchInput, type Column } from '../../components/data-table.tsx'
import { NAME_WIDTH } from '../../components/fit-columns.ts'
import { Panel } from '../../components/panel.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { useRemembered } from '../../components/use-remembered.ts'

function ResultCell({ result }: { result: ComparedOutcome | null }) {
  return (
    result && (
      <StateBadge state={result.outcome} label={result.cause === null ? undefined : titleOfCode(result.cause)} plain />
    )
  )
}

const resultKey = (result: ComparedOutcome | null) => result && (result.cause ?? result.outcome)

const columnsFor = (realm: Realm): Column<ServerChange>[] => [
  {
    id: 'server',
    header: 'Server',
    minWidth: NAME_WIDTH,
    sortKey: ({ server }) => server,
    cell: ({ server }) => <ServerLink server={server} realm={realm} />,
  },
  {
    id: 'change',
    header: 'Change',
    dropOrder: 1,
    width: 150,
    sortKey: ({ change }) => change,
    cell: ({ change }) => CHANGE_LABELS[change],
  },
  {
    id: 'before',
    header: 'Before',
    sortKey: ({ before }) => resultKey(before),
    cell: ({ before }) => <ResultCell result={before} />,
  },
  {
    id: 'after',
    header: 'After',
    sortKey: ({ after }) => resultKey(after),
    cell: ({ after }) => <ResultCell result={after} />,
  },
]

export function ChangesPanel({
  comparison: { changes, counts },
  realm,
}: {
  comparison: SweepComparison
  realm: Realm
}) {
  const [kind, setKind] = useRemembered('kind of change', '')
  const [search, setSearch] = useRemembered('search of changes', '')
  const columns = useMemo(() => columnsFor(realm), [realm])
  const rows = filterChanges(changes, search).filter(({ change }) => !kind || change === kind)
  const kinds = (Object.keys(CHANGE_LABELS) as ServerChangeKind[]).map((value) => ({
    value,
    label: `${CHANGE_LABELS[value]} (${formatCount(counts[value])})`,
  }))
  const actions = changes.length > 0 && (
    <>
      <NativeSelect
        size="xs"
        aria-label="Kind of change"
        data={[{ value: '', label: 'All changes' }, ...kinds]}
        value={kind}
        onChange={(event) => setKind(event.currentTarget.value)}
      />
      <SearchInput label="Find a server or cause" width={190} value={search} onChange={setSearch} />
    </>
  )
  return (
    <Panel title="Changes" hint="From the first sweep to the second" actions={actions} flush>
      <DataTable
        label="Changes"
        rows={rows}
        columns={columns}
        rowKey={({ server }) => server}
        keepsPlace
        empty={changes.length === 0 ? 'Every server that both sweeps tried had the same result.' : undefined}
      />
    </Panel>
  )
}
