import { Progress, Stack, Text } from '@mantine/core'
import { useMemo } from 'react'
import { progressOf, UNTRACKED_ADVICE, type CatchUpTotals } from '../../../shared/homeservers/catch-up.ts'
import type { OwedSample } from '../../../shared/homeservers/types.ts'
import { formatCount, plural } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration, SECOND_MS } from '../../../shared/basics/time.ts'
import { NoData } from '../../charts/parts.tsx'
import { TimeSeries } from '../../charts/time-series.tsx'
import { Panel } from '../../components/panel.tsx'
import { stateFill } from '../../components/states.ts'
import { useNow } from '../../hooks/use-now.ts'
import { owedChanges, steps } from './series.ts'

/** The chart's right edge moves in steps of this, so that it is not drawn again every second. */
const CHART_STEP_MS = 10 * SECOND_MS

const unbroken = (text: string) => text.replaceAll(' ', '\u00a0')

interface Props {
  totals: CatchUpTotals
  samples: readonly OwedSample[]
}

export function OverallCatchUp({ totals, samples }: Props) {
  const uncounted = totals.uncounted.destinations
  return (
    <Panel title="Catch-up" hint={uncounted > 0 && `${formatCount(uncounted)} to count`} png>
      <CatchUp {...{ totals, samples }} />
    </Panel>
  )
}

/** The rooms owed to one destination or to all: a sentence, a bar, and the course so far. */
export function CatchUp({ totals, samples }: Props) {
  const now = useNow()
  const to = Math.max(now - (now % CHART_STEP_MS), samples.at(-1)?.at ?? 0)
  const chart = useMemo(() => {
    const points = steps(owedChanges(samples), Math.max(to - DAY_MS, samples[0]?.at ?? 0), to)
    const series = [
      { label: 'Rooms owed', points: points.length > 1 ? points : [], color: stateFill('catching-up'), area: true },
    ]
    return (
      <TimeSeries
        label="Rooms owed over time"
        series={series}
        x="date"
        stepped
        height={110}
        empty="No change seen yet."
      />
    )
  }, [samples, to])

  const tracked = Object.entries(totals).some(([status, total]) => status !== 'untracked' && total.destinations > 0)
  if (!tracked) return <NoData height={172}>{UNTRACKED_ADVICE}</NoData>

  const moving = totals['catching-up'].roomsOwed
  const { delivered, roomsPerMinute, remainingMs } = progressOf(samples, moving, now)
  const parts = [
    { rooms: delivered, words: 'delivered', color: stateFill('caught-up') },
    { rooms: moving, words: 'on the way', color: stateFill('catching-up') },
    { rooms: totals.stalled.roomsOwed, words: 'stalled', color: stateFill('stalled') },
    { rooms: totals.waiting.roomsOwed, words: 'waiting', color: stateFill('not-tried') },
  ].filter(({ rooms }) => rooms > 0)
  const all = parts.reduce((sum, { rooms }) => sum + rooms, 0)

  return (
    <Stack gap={6}>
      <Text size="sm" fw={600} data-testid="rooms-owed">
        {all > delivered
          ? `${plural(all - delivered, 'room')} owed`
          : totals.uncounted.destinations > 0
            ? 'No rooms owed so far'
            : 'No rooms owed'}
      </Text>
      {roomsPerMinute !== null && remainingMs !== null && (
        <Text size="xs" c="dimmed" mt={-6}>
          {Number(roomsPerMinute.toPrecision(2))} a minute, about{' '}
          {formatDuration(Math.ceil(remainingMs / SECOND_MS) * SECOND_MS)} to go
        </Text>
      )}
      <Progress.Root size="md">
        {parts.map(({ rooms, words, color }) => (
          <Progress.Section key={words} value={(100 * rooms) / all} color={color} aria-label={`Rooms ${words}`} />
        ))}
      </Progress.Root>
      <Text size="xs" c="dimmed">
        {parts.map(({ rooms, words }) => unbroken(`${formatCount(rooms)} ${words}`)).join(' · ') ||
          'Nothing to deliver'}
      </Text>
      {chart}
    </Stack>
  )
}
