import { CloseButton, Group, Text } from '@mantine/core'
import { useMemo } from 'react'
import type { Realm } from '../../../shared/app/realm.ts'
import { plural } from '../../../shared/basics/text.ts'
import type { Failure, Span } from '../../../shared/homeserver/timeline.ts'
import { formatPeriod } from '../../components/clock.ts'
import { DataTable, type Column } from '../../components/data-table.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { useCommand } from '../../hooks/use-command.ts'
import { nameColumn } from './cells.tsx'

function Outcome({ failure: { from, to, isOpen, isDated } }: { failure: Failure }) {
  const began = isDated ? '' : '. It may have begun earlier'
  return (
    <span title={`Known to have failed ${formatPeriod(from, to)}${began}`}>
      {isOpen ? (
        <StateBadge plain state="failing" label="Still failing" />
      ) : (
        <StateBadge plain state="finished" label="Ended" />
      )}
    </span>
  )
}

function columnsFor(id: number, realm: Realm): Column<Failure>[] {
  return [
    { ...nameColumn({ id, realm }), header: 'Server' },
    {
      id: 'outcome',
      header: 'Failure',
      width: 116,
      sortKey: (row) => Number(!row.isOpen),
      cell: (row) => <Outcome failure={row} />,
    },
  ]
}

interface Props {
  homeserver: { id: number; realm: Realm }
  span: Span
  /** The list is read again when this changes. */
  version: unknown
  onClose: () => void
}

/** Who began failing in one slot of the timeline. */
export function BeganFailing({ homeserver: { id, realm }, span: { from, to }, version, onClose }: Props) {
  const query = useCommand('timeline.began', { id, from, to }, { version })
  const columns = useMemo(() => columnsFor(id, realm), [id, realm])
  const count = query.data && new Set(query.data.map(({ server }) => server)).size
  const who =
    count === 0 ? 'No destination is known to have begun failing' : `${plural(count ?? 0, 'destination')} began failing`
  return (
    <div data-png="omit">
      <Group justify="space-between" wrap="nowrap" mt="xs" mb={4}>
        <Text size="xs" aria-live="polite">
          {query.data && `${who}, ${formatPeriod(from, to)}`}
        </Text>
        <CloseButton size="sm" aria-label="Close the list of who began failing" onClick={onClose} />
      </Group>
      <Loaded query={query}>
        {(failures) =>
          failures.length > 0 && (
            <DataTable
              label="Began failing"
              rows={failures}
              columns={columns}
              rowKey={(row) => `${row.from} ${row.to} ${row.server}`}
              maxHeight={200}
            />
          )
        }
      </Loaded>
    </div>
  )
}
