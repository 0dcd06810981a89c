import { Table } from '@mantine/core'
import { memo, useMemo } from 'react'
import type { Frame } from '../../../../shared/replay/frame.ts'
import { reachedSeries, upTo } from '../../../../shared/replay/series.ts'
import type { Timeline } from '../../../../shared/replay/timeline.ts'
import { TIMING_LABELS, timingsOf, type Timings } from '../../../../shared/replay/timings.ts'
import { formatDuration } from '../../../../shared/time.ts'
import { TimeSeries } from '../../../charts/time-series.tsx'
import { Panel } from '../../../components/panel.tsx'
import classes from '../sweeps.module.css'
import type { Pair } from './wording.ts'

export function RacePanels({ frames, labels }: { frames: Pair<Frame>; labels: Pair<string> }) {
  const [{ timeline: first }, { timeline: second }] = frames
  const reached = useMemo(() => [reachedSeries(first), reachedSeries(second)] as const, [first, second])
  const series = ([0, 1] as const).map((side) => ({
    label: labels[side],
    points: upTo(reached[side], frames[side], frames[side].counts.reachable),
    area: true,
    dashed: side === 1,
  }))
  return (
    <div className={classes.lead}>
      <Panel title="Live servers reached" png>
        <TimeSeries
          label="Live servers reached over time, in both sweeps"
          series={series}
          xDomain={[0, Math.max(first.durationMs, second.durationMs)]}
          yMax={Math.max(...reached.map((points) => points.at(-1)?.y ?? 0))}
          height={190}
        />
      </Panel>
      <Totals first={first} second={second} labels={labels} />
    </div>
  )
}

const Totals = memo(function Totals({
  first,
  second,
  labels,
}: {
  first: Timeline
  second: Timeline
  labels: Pair<string>
}) {
  const columns = [timingsOf(first), timingsOf(second)]
  return (
    <Panel title="Time taken" hint="Over each whole sweep" png>
      <Table fz="xs" horizontalSpacing={4} verticalSpacing={8} borderColor="var(--line)" tabularNums>
        <Table.Thead>
          <Table.Tr>
            <Table.Td />
            {labels.map((label) => (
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
