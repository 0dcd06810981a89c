import { useMemo } from 'react'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { progressOf } from '../../../shared/homeserver/catch-up.ts'
import type { OwedSample } from '../../../shared/homeserver/types.ts'
import { TimeSeries } from '../../charts/time-series.tsx'
import { stateFill } from '../../components/states.ts'
import { useNow } from '../../hooks/use-now.ts'
import { owedChanges, steps } from './series.ts'

/** The chart's right edge moves in steps of this, so that it is not drawn again every second. */
const CHART_STEP_MS = 10 * SECOND_MS

/** The course of a catch-up, from the backlog's peak. Before that the number may have risen only as rooms were counted. */
export function OwedOverTime({ samples }: { samples: readonly OwedSample[] }) {
  const now = useNow()
  const to = Math.max(now - (now % CHART_STEP_MS), samples.at(-1)?.at ?? 0)
  return useMemo(() => {
    const { delivered } = progressOf(samples, 0, to)
    if (delivered === 0) return null
    const peak = delivered + (samples.at(-1)?.roomsOwed ?? 0)
    const peakAt = samples.findLast(({ roomsOwed }) => roomsOwed === peak)?.at ?? 0
    const points = steps(owedChanges(samples), Math.max(to - DAY_MS, peakAt), to)
    const series = [{ label: 'Rooms owed', points, color: stateFill('catching-up'), area: true }]
    return <TimeSeries label="Rooms owed over time" series={series} x="date" stepped legend height={100} />
  }, [samples, to])
}
