import { Table } from '@mantine/core'
import { formatCount } from '../../../shared/basics/text.ts'
import { Swatch } from '../../charts/parts.tsx'
import { seriesColor } from '../../theme/tones.ts'
import classes from './simulator.module.css'

interface Props {
  /** The headings of the first and the last column. */
  subject: string
  counted: string
  /** In the order of the charts' series. */
  rows: readonly { label: string; times: readonly string[]; count: number }[]
}

export function MilestoneTable({ subject, counted, rows }: Props) {
  return (
    <Table className={classes.table} horizontalSpacing={5} verticalSpacing={6}>
      <Table.Thead>
        <Table.Tr>
          {[subject, '50%', '90%', '99%', 'All', counted].map((heading) => (
            <Table.Th key={heading} scope="col">
              {heading}
            </Table.Th>
          ))}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {rows.map(({ label, times, count }, index) => (
          <Table.Tr key={label}>
            <Table.Th scope="row">
              <span className={classes.series}>
                <Swatch color={seriesColor(index)} />
                {label}
              </span>
            </Table.Th>
            {times.map((time, column) => (
              <Table.Td key={column}>{time}</Table.Td>
            ))}
            <Table.Td>{formatCount(count)}</Table.Td>
          </Table.Tr>
        ))}
      </Table.Tbody>
    </Table>
  )
}
