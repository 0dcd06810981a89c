import { Readable } from 'node:stream'
import { parse } from 'csv-parse/sync'
import { describe, expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { exportSweep } from '../../../electron/features/recordings/export.ts'
import { storeRecording } from '../../../electron/features/recordings/import.ts'
import { readRecording } from '../../../electron/features/recordings/read.ts'
import { rerunWithoutHints, startSweep, sweepAgain } from '../../../electron/features/sweep/start.ts'
import { deleteSweep, forgetSweepSchedules, getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { testContext } from '../../support/context.ts'
import { labOf, targetsOf } from '../../support/sweeping.ts'

const WEEK_MS = 7 * DAY_MS
const DEAD = { name: 'dead.test', fault: 'connect.refused', hintMs: WEEK_MS }
const LIVE = { name: 'live.test' }
const BUSY = { name: 'busy.test', fault: 'http.rate-limited', retryAfterMs: HOUR_MS }

/** Sweep 1 has tried these servers. */
async function afterASweep(servers = [DEAD, LIVE]) {
  const { lab } = await labOf(...servers)
  const context = testContext({ flags: { ...lab.settings, timeoutSeconds: 60 } })
  const api = createApi(context)
  const finish = async (starting) => (await starting).finished
  const exported = (id, format) => [...exportSweep(context, id, format)].join('')
  await finish(startSweep(context, { name: 'room', targets: targetsOf(servers) }))
  return {
    lab,
    context,
    finish,
    ask: async (name, input) => (await api(name, input)).value,
    deadIn: (id) => getSweepResult(context, id).destinations.find(({ server }) => server === DEAD.name),
    hintIn: (id) => JSON.parse(exported(id, 'hints')).retry_hints[DEAD.name]?.retry_after,
    rowIn: (id) => parse(exported(id, 'csv'), { columns: true }).find(({ server }) => server === DEAD.name),
    recordingOf: (id) => readRecording(Readable.from([Buffer.from(exported(id, 'recording'))])),
  }
}

const intervalsOf = ({ attempts }) => attempts.map(({ retry }) => retry?.intervalMs)
const DEAD_HISTORY = { server: DEAD.name, realm: 'own' }

describe('a run without hints', () => {
  it('gives the real schedule in its result, its exports, its recording and the history', async () => {
    const { context, finish, ask, deadIn, hintIn, rowIn, recordingOf } = await afterASweep()
    const { destinations } = await finish(rerunWithoutHints(context, 1))
    expect(destinations[0].retry).toEqual(deadIn(1).retry)
    expect(intervalsOf(await ask('history.get', DEAD_HISTORY))).toEqual([WEEK_MS, WEEK_MS])

    const { id: imported } = storeRecording(context, await recordingOf(2))
    await deleteSweep(context, 1)
    for (const id of [2, imported])
      expect([deadIn(id).retry.intervalMs, hintIn(id), Number(rowIn(id).retry_interval_ms)]).toEqual(
        Array(3).fill(WEEK_MS),
      )
  })

  it('gives the real schedule of a server that it did not get to', async () => {
    const { context, hintIn } = await afterASweep()
    const running = await rerunWithoutHints(context, 1)
    running.stop()
    const { destinations } = await running.finished
    expect(destinations[0]).toMatchObject({ outcome: 'not-tried', currentRetry: { intervalMs: WEEK_MS } })
    expect(hintIn(2)).toBe(WEEK_MS)
  })

  it('never gives the hypothetical wait that an earlier release stored', async () => {
    const { context, finish, ask, deadIn, hintIn, recordingOf } = await afterASweep()
    const [{ finishedAt }] = (await finish(rerunWithoutHints(context, 1))).destinations
    const retry = { intervalMs: 5 * MINUTE_MS, nextAttemptAt: finishedAt + 5 * MINUTE_MS, failures: 1, source: 'grace' }
    context.db
      .prepare('UPDATE attempts SET retry_json = ? WHERE sweep_id = 2 AND position = 0')
      .run(JSON.stringify(retry))

    expect(deadIn(2)).toMatchObject({ retry: null, currentRetry: { intervalMs: WEEK_MS } })
    expect(hintIn(2)).toBe(WEEK_MS)
    expect(intervalsOf(await ask('history.get', DEAD_HISTORY))).toEqual([WEEK_MS, undefined])

    const recording = await recordingOf(2)
    expect(recording.destinations[0].attempt.retry).toBeNull()
    recording.destinations[0].attempt.retry = retry
    const { id } = storeRecording(context, recording)
    expect([deadIn(id).retry, hintIn(id)]).toEqual([null, undefined])
  })
})

describe('an older sweep', () => {
  it('keeps the schedule that it left, beside the one that has replaced it', async () => {
    const { context, finish, deadIn, hintIn, rowIn } = await afterASweep([{ ...DEAD, hintMs: HOUR_MS }, LIVE])
    expect(deadIn(1)).not.toHaveProperty('currentRetry')
    await finish(sweepAgain(context, 1, { ignoreBackoff: true }))
    const { intervalMs } = deadIn(2).retry
    expect(intervalMs).toBeGreaterThan(HOUR_MS)
    expect(deadIn(1)).toMatchObject({ retry: { intervalMs: HOUR_MS }, currentRetry: { intervalMs } })
    expect(rowIn(1)).toMatchObject({ retry_interval_ms: `${HOUR_MS}`, current_retry_interval_ms: `${intervalMs}` })
    expect(hintIn(1)).toBe(intervalMs)

    forgetSweepSchedules(context, 1)
    expect([deadIn(1).currentRetry, hintIn(1)]).toEqual([null, undefined])
  })

  it("takes nothing from this computer's schedules once it is a recording", async () => {
    const { context, deadIn, hintIn, rowIn, recordingOf } = await afterASweep()
    const { id } = storeRecording(context, await recordingOf(1))
    expect(rowIn(id).current_next_attempt_at).toBe('')
    forgetSweepSchedules(context, 1)
    expect([deadIn(id).currentRetry, hintIn(id)]).toEqual([undefined, WEEK_MS])
  })
})

describe('deferred servers', () => {
  it('are known beforehand, and tried again on request unless they asked for the wait', async () => {
    const { context, finish, ask } = await afterASweep([DEAD, LIVE, BUSY])
    expect(await ask('sweeps.deferrals', { realm: 'own' })).toEqual([
      { server: BUSY.name, isStatedWait: true },
      { server: DEAD.name, isStatedWait: false },
    ])
    expect(await ask('sweeps.deferrals', { realm: 'demo' })).toEqual([])

    expect((await finish(sweepAgain(context, 1))).sweep.counts).toMatchObject({ reachable: 1, deferred: 2 })
    const { sweep, destinations } = await finish(sweepAgain(context, 2, { ignoreBackoff: true }))
    expect(sweep.name).toBe('room, again')
    expect(destinations).toMatchObject([
      { server: LIVE.name, outcome: 'reachable' },
      { server: BUSY.name, outcome: 'deferred', lastCause: 'http.rate-limited' },
      { server: DEAD.name, outcome: 'unreachable', lastCause: null, hintMs: WEEK_MS },
    ])
  })

  it('keep their last cause in a recording, and after the sweep that found it is deleted', async () => {
    const { context, finish, deadIn, rowIn, recordingOf } = await afterASweep()
    await finish(sweepAgain(context, 1))
    await deleteSweep(context, 1)
    for (const id of [2, storeRecording(context, await recordingOf(2)).id]) {
      expect(deadIn(id)).toMatchObject({ outcome: 'deferred', cause: null, lastCause: 'connect.refused' })
      expect(rowIn(id).last_cause).toBe('connect.refused')
    }
  })
})
