import { startTransition, useEffect, useMemo, useReducer, useState } from 'react'
import { oneAtATime } from '../../../shared/basics/one-at-a-time.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { applyProgress, type Sweep, type SweepResult } from '../../../shared/sweep/sweep.ts'
import { timelineOf, type Timeline } from '../../../shared/sweep/timeline.ts'
import { call, on } from '../../api/client.ts'
import type { CommandQuery } from '../../api/queries.ts'

/** A sweep's result, kept current while it runs. */
export function useSweep(id: number): CommandQuery<SweepResult> {
  const [{ data, error }, setAnswer] = useState<{ data?: SweepResult; error?: Error }>({})
  const [tries, refetch] = useReducer((count: number) => count + 1, 0)
  useEffect(
    () =>
      subscribeToSweep(
        id,
        // A transition is rendered in slices, so that the window draws frames in between.
        (result) => startTransition(() => setAnswer({ data: result })),
        (failure) => setAnswer({ error: failure }),
      ),
    [id, tries],
  )
  return { data, error: error ?? null, refetch }
}

export function useTimeline(result: SweepResult): Timeline {
  return useMemo(() => timelineOf(result, Date.now()), [result])
}

const POLL_MS = SECOND_MS
/** As many as the main process reads and sends in about 10 ms. */
const SERVERS_PER_PART = 1000

/** Each result costs a pass over every server, so a huge sweep is redrawn less often. */
const redrawDelayMs = ({ total }: Sweep) => Math.max(100, total / 50)

const progressOf = ({ status, counts }: Sweep) => JSON.stringify([status, Object.entries(counts).sort()])

/** `sweep` comes from the first part. If the sweep advances meanwhile, those older counts cause another read. */
async function readResult(id: number, isStopped: () => boolean): Promise<SweepResult> {
  const partFrom = (from: number) => call('sweeps.get', { id, from, to: from + SERVERS_PER_PART })
  const result = await partFrom(0)
  for (let from = SERVERS_PER_PART; from < result.sweep.total && !isStopped(); from += SERVERS_PER_PART)
    result.destinations.push(...(await partFrom(from)).destinations)
  return result
}

/**
 * Keeps a sweep's result current, from its events or, where another process runs it, by polling.
 * Returns the function that stops.
 */
function subscribeToSweep(id: number, onResult: (result: SweepResult) => void, onError: (error: Error) => void) {
  let result: SweepResult | null = null
  let batches: SweepResult[] = []
  let isLoading = false
  let isStopped = false
  let lastEventAt = 0
  let noReloadUntil = 0
  let timer: ReturnType<typeof setTimeout> | undefined

  function publish(): void {
    clearTimeout(timer)
    timer = undefined
    if (!result || isLoading || isStopped) return
    result = applyProgress(result, batches.splice(0))
    onResult(result)
  }

  async function load(): Promise<void> {
    batches = []
    isLoading = true
    const startedAt = Date.now()
    result = await readResult(id, () => isStopped).finally(() => (isLoading = false))
    // Reading 100,000 servers takes seconds, and must not be all that the window does.
    noReloadUntil = Date.now() + 4 * (Date.now() - startedAt)
    publish()
  }

  /** Reads every server again only if the events have not already brought every change. */
  async function catchUp(): Promise<void> {
    const stored = result && (await call('sweeps.list', null)).find((sweep) => sweep.id === id)
    if (batches.length > 0) publish()
    if (!stored || !result) return load()
    const canWait = stored.status === 'running' && Date.now() < Math.max(lastEventAt + 2 * POLL_MS, noReloadUntil)
    if (!canWait && progressOf(stored) !== progressOf(result.sweep)) return load()
    if (stored.name === result.sweep.name) return
    result = { ...result, sweep: { ...result.sweep, name: stored.name } }
    publish()
  }

  const refresh = oneAtATime(() => catchUp().catch((error: unknown) => onError(error as Error)))
  const poll = setInterval(() => {
    if (Date.now() - lastEventAt < POLL_MS || result?.sweep.status === 'finished') return
    // A running sweep's clock goes on while every server in flight is silent.
    if (result?.sweep.status === 'running') publish()
    refresh()
  }, POLL_MS)
  const stopChanges = on('sweeps.changed', refresh)
  const stopProgress = on('sweeps.progress', (batch) => {
    if (batch.sweep.id !== id) return
    lastEventAt = Date.now()
    batches.push(batch)
    timer ??= setTimeout(publish, redrawDelayMs(batch.sweep))
  })
  refresh()

  return () => {
    isStopped = true
    clearInterval(poll)
    stopChanges()
    stopProgress()
  }
}
