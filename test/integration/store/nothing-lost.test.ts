import { chmodSync, readFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { describe, expect, it } from 'vitest'
import { DatabaseTooNewError, openDatabase } from '../../../electron/core/store/database.ts'
import { resumeSweep, startSweep } from '../../../electron/features/sweep/start.ts'
import { listSweeps, getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { damagePage, damageTable, fileIn, setAsideIn, storedFolder } from '../../support/database.ts'
import { scratchDir } from '../../support/scratch.ts'
import { labOf, listOf, numbered, targetsOf } from '../../support/sweeping.ts'

const finishedIn = (report) => report.destinations.filter(({ finishedAt }) => finishedAt !== null)

it('survives kill -9 twenty times in one sweep, which then finishes', async () => {
  // The last server hangs, so the sweep is unfinished at each kill however fast the machine is.
  const servers = [...numbered(600, { website: false }), { name: 'last.test', intercept: () => 'hang' }]
  const { lab, seen } = await labOf(...servers)
  const dataDir = scratchDir()
  const flags = [...lab.flags, '--rate', '30', '--timeout', '600']
  let kept = []

  for (let round = 0; round < 20; round++) {
    const before = seen.requests.length
    const cli = startCli([...(round === 0 ? ['sweep', '-'] : ['sweeps', 'resume', '1']), ...flags], {
      dataDir,
      input: listOf(servers),
    })
    await expect
      .poll(() => seen.requests.length > before + 10 + 2 * round || seen.requests.at(-1)?.server === 'last.test', {
        interval: 5,
      })
      .toBe(true)
    await cli.stop('SIGKILL')

    const context = testContext({ dataDir })
    const report = getSweepResult(context, 1)
    expect(context.db.pragma('integrity_check', { simple: true })).toBe('ok')
    expect(report.sweep).toMatchObject({ status: 'interrupted', counts: { reachable: finishedIn(report).length } })
    expect(finishedIn(report)).toEqual(expect.arrayContaining(kept))
    kept = finishedIn(report)
    await context.close()
  }

  expect(kept.length).toBeGreaterThan(0)
  lab.set({ name: 'last.test' })
  const { sweep } = await (await resumeSweep(testContext({ dataDir, flags: lab.settings }), 1)).finished
  expect(sweep).toMatchObject({ status: 'finished', counts: { reachable: 601 } })
})

it.skipIf(process.platform !== 'linux')(
  'shows a killed sweep as interrupted before its process is reaped',
  async () => {
    const { lab, seen } = await labOf({ name: 'stuck.test', intercept: () => 'hang' })
    const dataDir = scratchDir()
    const wrapper = ['sh', '-c', '"$@" & echo "pid $!"; exec sleep 600', 'sh']
    const cli = startCli(['sweep', lab.write('room.txt', 'stuck.test'), '--timeout', '600', ...lab.flags], {
      dataDir,
      wrapper,
    })
    const [, pid] = await cli.printed(/pid (\d+)\n/)
    await expect.poll(() => seen.requests).not.toEqual([])

    // The clock stands still, so that a stale heartbeat cannot be what gives it away.
    const context = testContext({ dataDir, clock: manualClock().clock })
    const whileAlive = listSweeps(context)[0].status
    process.kill(Number(pid), 'SIGKILL')
    await expect.poll(() => listSweeps(context)[0].status).toBe('interrupted')
    await cli.stop()
    expect(whileAlive).toBe('running')
  },
)

it('has a result on disk within a second of it', async () => {
  const { lab } = await labOf({ name: 'live.test' }, { name: 'stuck.test', intercept: () => 'hang' })
  const { clock, advance } = manualClock()
  const context = testContext({ flags: { ...lab.settings, timeoutSeconds: 600 }, clock })
  const { result: report } = await startSweep(context, {
    name: 'room',
    targets: targetsOf([{ name: 'live.test' }, { name: 'stuck.test' }]),
  })
  advance(10)
  await expect.poll(() => report.sweep.counts.reachable).toBe(1)
  advance(1000)
  expect(context.db.prepare('SELECT server FROM attempts').pluck().all()).toEqual(['live.test'])
})

function manualClock() {
  const timers = new Set()
  let now = 0
  const after = (delayMs, action) => {
    const timer = { at: now + delayMs, action }
    timers.add(timer)
    return () => timers.delete(timer)
  }
  function advance(ms) {
    for (const end = now + ms; now < end; now++) {
      for (const timer of timers) if (timer.at <= now && timers.delete(timer)) timer.action()
    }
  }
  return { clock: { now: () => now, after }, advance }
}

it.skipIf(process.platform === 'win32')(
  'stops clearly on a full disk, prints what it had, and can be resumed',
  async () => {
    const { lab } = await labOf()
    const dataDir = storedFolder()
    // A limit on file size fails a write as a full disk does, and needs no root.
    const wrapper = ['bash', '-c', 'ulimit -f 400 && exec "$@"', 'bash']
    const flags = ['--json', '--rate', '1000', ...lab.flags]
    const full = await runCli(['sweep', '-', ...flags], { dataDir, input: listOf(numbered(2000)), wrapper })
    expect(full).toMatchObject({ code: 1, stderr: expect.stringContaining('the disk is full') })
    expect(full.json.sweep.counts.unreachable).toBeGreaterThan(0)

    const resumed = await runCli(['sweeps', 'resume', '1', ...flags], { dataDir })
    expect(resumed.json.sweep).toMatchObject({ status: 'finished', counts: { unreachable: 2000 } })
  },
)

it.skipIf(process.platform !== 'linux')('says so when its output goes to a full disk', async () => {
  const wrapper = ['bash', '-c', 'exec "$@" >/dev/full', 'bash']
  expect(await runCli(['sweeps', 'list', '--json'], { wrapper })).toMatchObject({
    code: 1,
    stderr: 'Cannot write to standard output: the disk is full.\n',
  })
})

describe('a database that cannot be used', () => {
  it.skipIf(process.platform === 'win32')('is left alone when read-only', async () => {
    const dataDir = storedFolder()
    chmodSync(fileIn(dataDir), 0o444)
    const before = readFileSync(fileIn(dataDir))
    const wrapper =
      process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override', '--inh-caps=-dac_override'] : []
    expect(await runCli(['sweep', '-'], { dataDir, input: 'a.test', wrapper })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('read-only'),
    })
    expect(readFileSync(fileIn(dataDir)).equals(before)).toBe(true)
  })

  it('is refused by name and left alone when it is from a newer release', () => {
    const dataDir = scratchDir()
    new Sqlite(fileIn(dataDir)).exec('PRAGMA user_version = 999').close()
    const before = readFileSync(fileIn(dataDir))
    expect(() => openDatabase(dataDir)).toThrow(DatabaseTooNewError)
    expect(readFileSync(fileIn(dataDir)).equals(before)).toBe(true)
  })

  it.each([
    ['first bytes', (dataDir) => damagePage(dataDir, 0), [0]],
    ['tables', (dataDir) => damageTable(dataDir, 'sweeps'), [1, 0]],
  ])('is set aside, whole, when its %s are damaged', async (_part, damage, exitCodes) => {
    const dataDir = storedFolder()
    damage(dataDir)
    const damaged = readFileSync(fileIn(dataDir))

    for (const code of exitCodes)
      expect(await runCli(['sweeps', 'list'], { dataDir })).toMatchObject({
        code,
        stderr: expect.stringContaining('damaged'),
      })
    const [keptAs] = setAsideIn(dataDir)
    expect(readFileSync(path.join(dataDir, keptAs)).equals(damaged)).toBe(true)
  })
})
