import { Table, Text } from '@mantine/core'
import type { Changes } from '../../../shared/check/report.ts'
import { printable } from '../../../shared/basics/text.ts'
import { Panel } from '../../components/panel.tsx'
import { RelativeTime } from '../../components/time.tsx'

export function ChangeList({ changes: { since, sinceVerdict, items } }: { changes: Changes }) {
  const hasPassed = sinceVerdict !== 'failing'
  const hint = (
    <>
      Since {hasPassed ? 'it last passed' : 'the last check'}, <RelativeTime at={since} />
    </>
  )
  return (
    <Panel title="What changed" hint={hint} flush={items.length > 0}>
      {items.length === 0 ? (
        <Text size="sm" c="dimmed">
          Nothing that can be seen from here.
        </Text>
      ) : (
        <Table horizontalSpacing={14} layout="fixed" fz="sm" style={{ overflowWrap: 'anywhere' }}>
          <Table.Thead fz="xs" c="dimmed">
            <Table.Tr>
              <Table.Th w={130} fw={500}>
                What
              </Table.Th>
              <Table.Th fw={500}>Before</Table.Th>
              <Table.Th fw={500}>Now</Table.Th>
            </Table.Tr>
          </Table.Thead>
          <Table.Tbody>
            {items.map(({ subject, before, after }) => (
              <Table.Tr key={subject}>
                <Table.Th scope="row" fw={500}>
                  {subject}
                </Table.Th>
                <Table.Td c="dimmed">{printable(before)}</Table.Td>
                <Table.Td>{printable(after)}</Table.Td>
              </Table.Tr>
            ))}
          </Table.Tbody>
        </Table>
      )}
    </Panel>
  )
}
