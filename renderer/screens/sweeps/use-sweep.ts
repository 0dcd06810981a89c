import { useEffect, useMemo, useReducer, useState } from 'react'
import { timelineOf, type Timeline } from '../../../shared/replay/timeline.ts'
import type { SweepReport } from '../../../shared/sweep.ts'
import { useNow } from '../../hooks/use-now.ts'
import type { Query } from '../../hooks/use-query.ts'
import { followSweep } from './follow-sweep.ts'

/** A sweep's report, kept current while it runs. */
export function useSweep(id: number): Query<SweepReport> {
  const [{ data, error }, setAnswer] = useState<{ data?: SweepReport; error?: Error }>({})
  const [tries, refresh] = useReducer((count: number) => count + 1, 0)
  useEffect(
    () =>
      followSweep(
        id,
        (report) => setAnswer({ data: report }),
        (failure) => setAnswer({ error: failure }),
      ),
    [id, tries],
  )
  return { data, error: error ?? null, loading: !data && !error, refresh }
}

/** A running sweep's clock goes on while every server in flight is silent. */
export function useTimeline(report: SweepReport): Timeline {
  const now = useNow(report.sweep.status === 'running')
  return useMemo(() => timelineOf(report, now), [report, now])
}
