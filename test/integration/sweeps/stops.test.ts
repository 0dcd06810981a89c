import { copyFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { comparisonOf } from '../../../electron/cli/print-sweeps.ts'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { exportSweep } from '../../../electron/features/recordings/export.ts'
import { storeRecording } from '../../../electron/features/recordings/import.ts'
import { rerunWithoutHints, resumeSweep, startSweep } from '../../../electron/features/sweep/start.ts'
import { getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { fileIn } from '../../support/database.ts'
import { madeUp, recordingOf, STARTED_AT } from '../../support/recordings.ts'
import { scratchDir } from '../../support/scratch.ts'
import { labOf, targetsOf } from '../../support/sweeping.ts'

const SERVERS = [{ name: 'first.test' }, { name: 'stuck.test', intercept: () => 'hang', hintMs: HOUR_MS }]

/** The clock moves only when the test moves it, so every duration is exact. */
async function setUp() {
  const { lab } = await labOf(...SERVERS)
  const time = { now: Date.now() }
  const options = { flags: { ...lab.settings, timeoutSeconds: 600 }, clock: { ...systemClock, now: () => time.now } }
  const context = testContext(options)

  /** Lets 100 ms of the sweep pass, and waits until that is stored. */
  async function runOn({ result }, { db } = context) {
    time.now += 100
    await expect.poll(() => result.destinations[1].attemptedAt).not.toBeNull()
    await expect.poll(() => result.destinations[0].outcome).toBe('reachable')
    const stored = db.prepare("SELECT heartbeat_at FROM sweeps WHERE counts_json ->> 'reachable' > 0").pluck()
    await expect.poll(() => stored.get()).toBe(time.now)
  }

  async function finish(within = context, id = 1) {
    lab.set({ name: 'stuck.test' })
    const running = await resumeSweep(within, id)
    time.now += 100
    return running.finished
  }

  const start = () => startSweep(context, { name: 'room', targets: targetsOf(SERVERS) })
  return { time, options, context, start, runOn, finish }
}

const durationOf = (report) => timelineOf(report).durationMs

describe('the time for which a sweep was stopped', () => {
  it('counts nowhere, however long it was and however often it happened', async () => {
    const { time, context, start, runOn, finish } = await setUp()
    let running = await start()
    for (const gapMs of [300, 11_000, 3 * DAY_MS]) {
      if (running.result.sweep.status !== 'running') running = await resumeSweep(context, 1)
      await runOn(running)
      expect(timelineOf(running.result, time.now).durationMs).toBeLessThanOrEqual(300)
      running.stop()
      await running.finished
      time.now += gapMs
    }
    const report = await finish()
    expect([durationOf(report), durationOf(getSweepResult(context, 1))]).toEqual([400, 400])

    const headlines = []
    for (const tookMs of [800, 400, 200]) {
      const again = await rerunWithoutHints(context, 1)
      time.now += tookMs
      headlines.push(comparisonOf(report, await again.finished).hints.headline)
    }
    // The attempts that a stop cut short may be all that made it slower.
    expect(headlines).toEqual(
      ['2.0× as fast', 'little difference', 'cannot tell'].map((words) => expect.stringContaining(words)),
    )

    const { dataDir } = context
    await runCli(['sweeps', 'import', '-'], { dataDir, input: [...exportSweep(context, 1, 'recording')].join('') })
    const [shown, compared] = await Promise.all([
      runCli(['sweeps', 'show', '5'], { dataDir }),
      runCli(['sweeps', 'compare', '1', '5', '--json'], { dataDir }),
    ])
    expect(shown.stdout).toContain('answered in 400 ms.')
    const timings = { reached90Ms: 400, durationMs: 400 }
    expect(compared.json).toMatchObject({ first: { timings }, second: { timings } })
  })

  it('begins at the last write after a kill, which also ends a wait for the network', async () => {
    const { time, options, context, start, runOn, finish } = await setUp()
    const running = await start()
    running.result.network.pauses.push({ from: time.now + 50, to: null, code: 'local.offline', message: '' })
    await runOn(running)
    const dataDir = scratchDir()
    for (const suffix of ['', '-wal']) copyFileSync(context.db.name + suffix, fileIn(dataDir) + suffix)
    running.stop()
    await running.finished

    time.now += 11_000
    const report = await finish(testContext({ ...options, dataDir }))
    expect(timelineOf(report)).toMatchObject({ durationMs: 200, pauses: [{ fromMs: 50, toMs: 100 }] })
  })

  it('begins at the last write when the disk took no more', async () => {
    const { time, context, start, runOn, finish } = await setUp()
    const running = await start()
    await runOn(running)
    context.db.pragma('query_only = ON')
    time.now += 50
    await expect(running.finished).rejects.toThrow()
    context.db.pragma('query_only = OFF')

    time.now += 11_000
    expect(durationOf(await finish())).toBe(200)
  })

  it('is not taken from the gaps of a slow sweep that was never stopped', async () => {
    const { lab } = await labOf({ name: 'a.test' }, { name: 'b.test' })
    let now = Date.now()
    const clock = { now: () => now, after: (delayMs, action) => systemClock.after(Math.min(delayMs, 20), action) }
    const context = testContext({ flags: { ...lab.settings, timeoutSeconds: 600, rate: 0.1 }, clock })
    const targets = targetsOf([{ name: 'a.test' }, { name: 'b.test' }])
    const { result, finished } = await startSweep(context, { name: 'slow', targets, deep: true })
    await expect.poll(() => result.destinations[0].finishedAt).not.toBeNull()
    now += 60_000
    await finished
    expect(durationOf(getSweepResult(context, 1))).toBe(60_000)
  })

  it('is still guessed for the part of a sweep that an earlier release ran', async () => {
    const { time, context, finish } = await setUp()
    const tried = (name, atMs) => madeUp(name, { times: [atMs, atMs + 1, atMs + 2, atMs + 100] })
    const servers = [tried('a.test', 0), tried('b.test', HOUR_MS), madeUp('stuck.test')]
    // It was resumed once more, and cancelled before any attempt had ended.
    const finishedAt = STARTED_AT + 2 * HOUR_MS
    const { id } = storeRecording(context, recordingOf(servers, { status: 'cancelled', finishedAt }))
    expect(durationOf(getSweepResult(context, id))).toBe(200)

    context.db.exec('UPDATE sweeps SET imported = 0')
    expect(time.now).toBeGreaterThan(STARTED_AT + DAY_MS)
    const report = await finish(context, id)
    expect(durationOf(report)).toBe(300)
    expect(report.sweep.stops.map(({ guessed }) => guessed)).toEqual([true, true, false])
  })
})
