import { useMemo } from 'react'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { progressOf } from '../../../shared/homeservers/catch-up.ts'
import type { OwedSample } from '../../../shared/homeservers/types.ts'
import { TimeSeries } from '../../charts/time-series.tsx'
import { stateFill } from '../../components/states.ts'
import { useNow } from '../../hooks/use-now.ts'
import { owedChanges, steps } from './series.ts'

/** The chart's right edge moves in steps of this, so that it is not drawn again every second. */
const CHART_STEP_MS = 10 * SECOND_MS

/** The course of a catch-up. Until something is delivered it has none: the number only rises as rooms are counted. */
export function OwedOverTime({ samples }: { samples: readonly OwedSample[] }) {
  const now = useNow()
  const to = Math.max(now - (now % CHART_STEP_MS), samples.at(-1)?.at ?? 0)
  return useMemo(() => {
    if (progressOf(samples, 0, to).delivered === 0) return null
    const points = steps(owedChanges(samples), Math.max(to - DAY_MS, samples[0]?.at ?? 0), to)
    const series = [{ label: 'Rooms owed', points, color: stateFill('catching-up'), area: true }]
    return <TimeSeries label="Rooms owed over time" series={series} x="date" stepped legend height={100} />
  }, [samples, to])
}
