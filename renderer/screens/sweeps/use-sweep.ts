import { startTransition, useEffect, useMemo, useReducer, useState } from 'react'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { applyProgress, type Sweep, type SweepResult } from '../../../shared/sweep/sweep.ts'
import { timelineOf, type Timeline } from '../../../shared/sweep/timeline.ts'
import { call, on } from '../../api/client.ts'
import { oneAtATime, type CommandQuery } from '../../api/queries.ts'

/** A sweep's report, kept current while it runs. */
export function useSweep(id: number): CommandQuery<SweepResult> {
  const [{ data, error }, setAnswer] = useState<{ data?: SweepResult; error?: Error }>({})
  const [tries, refetch] = useReducer((count: number) => count + 1, 0)
  useEffect(
    () =>
      subscribeToSweep(
        id,
        // A transition is rendered in slices, so that the window draws frames in between.
        (report) => startTransition(() => setAnswer({ data: report })),
        (failure) => setAnswer({ error: failure }),
      ),
    [id, tries],
  )
  return { data, error: error ?? null, refetch }
}

export function useTimeline(report: SweepResult): Timeline {
  return useMemo(() => timelineOf(report, Date.now()), [report])
}

const POLL_MS = SECOND_MS
/** As many as the main process reads and sends in about 10 ms. */
const SERVERS_A_PART = 1000

/** Each report costs a pass over every server, so a huge sweep is redrawn less often. */
const pauseAfter = ({ total }: Sweep) => Math.max(100, total / 50)

const progressOf = ({ status, counts }: Sweep) => JSON.stringify([status, Object.entries(counts).sort()])

/** The heading is the first part's: if the sweep moves on meanwhile, its counts show that there is more to read. */
async function readReport(id: number, isStopped: () => boolean): Promise<SweepResult> {
  const partFrom = (from: number) => call('sweeps.get', { id, from, to: from + SERVERS_A_PART })
  const report = await partFrom(0)
  for (let from = SERVERS_A_PART; from < report.sweep.total && !isStopped(); from += SERVERS_A_PART)
    report.destinations.push(...(await partFrom(from)).destinations)
  return report
}

/**
 * Keeps a sweep's report current, from its events or, where another process runs it, by asking.
 * Returns the function that stops.
 */
function subscribeToSweep(id: number, onReport: (report: SweepResult) => void, onError: (error: Error) => void) {
  let report: SweepResult | null = null
  let batches: SweepResult[] = []
  let isLoading = false
  let isStopped = false
  let heardAt = 0
  let restUntil = 0
  let timer: ReturnType<typeof setTimeout> | undefined

  function publish(): void {
    clearTimeout(timer)
    timer = undefined
    if (!report || isLoading || isStopped) return
    report = applyProgress(report, batches.splice(0))
    onReport(report)
  }

  async function load(): Promise<void> {
    batches = []
    isLoading = true
    const startedAt = Date.now()
    report = await readReport(id, () => isStopped).finally(() => (isLoading = false))
    // Reading 100,000 servers takes seconds, and must not be all that the window does.
    restUntil = Date.now() + 4 * (Date.now() - startedAt)
    publish()
  }

  /** Reads every server again only if the events have not already told all. */
  async function catchUp(): Promise<void> {
    const stored = report && (await call('sweeps.list', null)).find((sweep) => sweep.id === id)
    if (batches.length > 0) publish()
    if (!stored || !report) return load()
    const canWait = stored.status === 'running' && Date.now() < Math.max(heardAt + 2 * POLL_MS, restUntil)
    if (!canWait && progressOf(stored) !== progressOf(report.sweep)) return load()
    if (stored.name === report.sweep.name) return
    report = { ...report, sweep: { ...report.sweep, name: stored.name } }
    publish()
  }

  const refresh = oneAtATime(() => catchUp().catch((error: unknown) => onError(error as Error)))
  const poll = setInterval(() => {
    if (Date.now() - heardAt < POLL_MS || report?.sweep.status === 'finished') return
    // A running sweep's clock goes on while every server in flight is silent.
    if (report?.sweep.status === 'running') publish()
    refresh()
  }, POLL_MS)
  const stopChanges = on('sweeps.changed', refresh)
  const stopProgress = on('sweeps.progress', (batch) => {
    if (batch.sweep.id !== id) return
    heardAt = Date.now()
    batches.push(batch)
    timer ??= setTimeout(publish, pauseAfter(batch.sweep))
  })
  refresh()

  return () => {
    isStopped = true
    clearInterval(poll)
    stopChanges()
    stopProgress()
  }
}
