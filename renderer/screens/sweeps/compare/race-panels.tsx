import { Table } from '@mantine/core'
import { memo } from 'react'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { reachedSeries } from '../../../../shared/sweep/replay/series.ts'
import type { Timeline } from '../../../../shared/sweep/replay/timeline.ts'
import { TIMING_LABELS, timingsOf, type Timings } from '../../../../shared/sweep/replay/timings.ts'
import { Reveal } from '../../../charts/reveal.tsx'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import classes from '../sweeps.module.css'

interface Props {
  first: Timeline
  second: Timeline
  firstLabel: string
  secondLabel: string
}

export function RacePanels({ atMs, ...props }: Props & { atMs: number }) {
  const longestMs = Math.max(props.first.durationMs, props.second.durationMs)
  return (
    <div className={classes.lead}>
      <Panel title="Live servers reached" png>
        <Reveal share={longestMs === 0 ? 1 : atMs / longestMs}>
          <Chart {...props} />
        </Reveal>
      </Panel>
      <Totals {...props} />
    </div>
  )
}

const Chart = memo(function Chart({ first, second, firstLabel, secondLabel }: Props) {
  const series = [
    { label: firstLabel, points: reachedSeries(first) },
    { label: secondLabel, points: reachedSeries(second), dashed: true },
  ]
  return <TimeSeries label="Live servers reached over time, in both sweeps" series={series} height={190} />
})

const Totals = memo(function Totals({ first, second, firstLabel, secondLabel }: Props) {
  const columns = [timingsOf(first), timingsOf(second)]
  return (
    <Panel title="Time taken" hint="Over each whole sweep" png>
      <Table fz="xs" horizontalSpacing={4} verticalSpacing={8} tabularNums>
        <Table.Thead>
          <Table.Tr>
            <Table.Td />
            {[firstLabel, secondLabel].map((label) => (
              <Table.Th key={label} ta="right" fw={550}>
                {label}
              </Table.Th>
            ))}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>
          {(Object.keys(TIMING_LABELS) as (keyof Timings)[]).map((row) => (
            <Table.Tr key={row}>
              <Table.Th scope="row" fw={400} c="dimmed">
                {TIMING_LABELS[row]}
              </Table.Th>
              {columns.map(({ [row]: ms }, column) => (
                <Table.Td key={column} ta="right">
                  {ms === null ? '–' : formatDuration(ms)}
                </Table.Td>
              ))}
            </Table.Tr>
          ))}
        </Table.Tbody>
      </Table>
    </Panel>
  )
})
