import { startTransition, useEffect, useMemo, useReducer, useState } from 'react'
import { timelineOf, type Timeline } from '../../../shared/sweep/replay/timeline.ts'
import type { SweepReport } from '../../../shared/sweep/sweep.ts'
import type { Query } from '../../hooks/use-command.ts'
import { followSweep } from './follow-sweep.ts'

/** A sweep's report, kept current while it runs. */
export function useSweep(id: number): Query<SweepReport> {
  const [{ data, error }, setAnswer] = useState<{ data?: SweepReport; error?: Error }>({})
  const [tries, refetch] = useReducer((count: number) => count + 1, 0)
  useEffect(
    () =>
      followSweep(
        id,
        // A transition is rendered in slices, so that the window draws frames in between.
        (report) => startTransition(() => setAnswer({ data: report })),
        (failure) => setAnswer({ error: failure }),
      ),
    [id, tries],
  )
  return { data, error: error ?? null, refetch }
}

export function useTimeline(report: SweepReport): Timeline {
  return useMemo(() => timelineOf(report, Date.now()), [report])
}
