import { parse } from 'csv-parse/sync'
import { describe, expect, it } from 'vitest'
import { checkServer } from '../../../electron/features/check/check.ts'
import { exportSweep } from '../../../electron/features/recordings/export.ts'
import { storeRecording } from '../../../electron/features/recordings/import.ts'
import { readRecording } from '../../../electron/features/recordings/read.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { examineDeeply, rerunWithoutHints, resumeSweep, startSweep } from '../../../electron/features/sweep/start.ts'
import { cancelSweep, getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { runCli } from '../../support/cli.ts'
import { labChecker } from '../../support/lab.ts'
import { scratchDir } from '../../support/scratch.ts'
import { labOf, listOf, numbered, targetsOf } from '../../support/sweeping.ts'

const ROOM = [
  { name: 'live.test' },
  { name: 'paths.test', fault: 'proxy.rewrites-path' },
  { name: 'limit.test', fault: 'proxy.body-limit' },
  { name: 'closed.test', fault: 'connect.refused' },
]
const FOUND = [
  { outcome: 'reachable', verdict: 'ok', findings: [], retry: null },
  { outcome: 'reachable', verdict: 'failing', findings: ['proxy.rewrites-path'], retry: null },
  { outcome: 'reachable', verdict: 'warning', findings: ['proxy.body-limit'], retry: null },
  { outcome: 'unreachable', verdict: 'failing', findings: ['connect.refused'], retry: { failures: 1 } },
]
const UNEXAMINED = { verdict: null, findings: [] }

async function setUp(servers, options) {
  const { lab, context } = await labChecker(servers, options)
  const start = (request) => startSweep(context, { name: 'room', targets: targetsOf(servers), deep: true, ...request })
  return { lab, context, start, sweep: async (request) => (await start(request)).finished }
}

describe('a deep sweep', () => {
  it('gives each server a verdict and findings, which are stored, and kept by a rerun', async () => {
    const { context, sweep } = await setUp(ROOM)
    const report = await sweep()
    expect(report).toMatchObject({ sweep: { deep: true }, destinations: FOUND })
    expect(getSweepResult(context, report.sweep.id)).toEqual(report)
    const rerun = await (await rerunWithoutHints(context, report.sweep.id)).finished
    expect(rerun).toMatchObject({ sweep: { deep: true }, destinations: FOUND })
  })

  it('can follow a quick one, which has no verdicts, and leaves alone what is not due', async () => {
    const { context, sweep } = await setUp(ROOM)
    const quick = await sweep({ deep: false })
    expect(quick).toMatchObject({ sweep: { deep: false }, destinations: ROOM.map(() => UNEXAMINED) })
    const deep = await (await examineDeeply(context, quick.sweep.id)).finished
    expect(deep.destinations).toMatchObject([...FOUND.slice(0, 3), { outcome: 'deferred', ...UNEXAMINED }])
  })

  it('is resumed as a deep one', async () => {
    const { context, start } = await setUp(ROOM)
    const { id } = (await start()).result.sweep
    await cancelSweep(context, id)
    expect(getSweepResult(context, id).destinations).toMatchObject(ROOM.map(() => UNEXAMINED))
    expect((await (await resumeSweep(context, id)).finished).destinations).toMatchObject(FOUND)
  })

  it('knows the keys that a check has seen', async () => {
    const { lab, context, sweep } = await setUp([{ name: 'a.test' }])
    await checkServer(context, 'a.test')
    lab.set({ name: 'a.test', fault: 'keys.changed' })
    expect((await sweep()).destinations).toMatchObject([{ findings: ['keys.changed'] }])
  })

  it.each([
    ['rate', { rate: 10 }, { quick: 10, deep: 2 }],
    ['concurrency', { concurrency: 15 }, { quick: 15, deep: 3 }],
  ])('goes at a fifth of the %s', async (_name, settings, expected) => {
    async function startedInASecond(deep) {
      const clock = new VirtualClock(Date.now())
      const { start } = await setUp(numbered(30), { clock })
      const { result } = await start({ deep, settings })
      const until = clock.now() + 999
      while (clock.step(until));
      return result.destinations.filter(({ attemptedAt }) => attemptedAt !== null).length
    }
    expect({ quick: await startedInASecond(false), deep: await startedInASecond(true) }).toEqual(expected)
  })

  it('is exported with its findings, and imported whole', async () => {
    const { context, sweep } = await setUp(ROOM)
    const report = await sweep()
    const exported = (format) => [...exportSweep(context, report.sweep.id, format)].join('')
    const [header, , paths] = parse(exported('csv'))
    expect(header.slice(13, 16)).toEqual(['failures', 'verdict', 'findings'])
    expect(paths.slice(14, 16)).toEqual(['failing', 'proxy.rewrites-path'])

    const text = exported('recording')
    expect(JSON.parse(text).version).toBe(1)
    const imported = storeRecording(context, await readRecording(ReadableStream.from([Buffer.from(text)])))
    expect(getSweepResult(context, imported.id)).toMatchObject({
      sweep: { deep: true },
      destinations: report.destinations,
    })
  })
})

describe('fedlens sweep --deep', () => {
  it('sums up the findings, marks an impaired server, and has both in its JSON', async () => {
    const { lab } = await labOf(...ROOM)
    const dataDir = scratchDir()
    const args = ['sweep', '-', '--deep', ...lab.flags, '--timeout', '60']
    const { code, stdout } = await runCli(args, { dataDir, input: listOf(ROOM) })
    expect(code).toBe(0)
    expect(stdout).toContain('1 of them is impaired')
    expect(stdout).toMatch(/Findings\n *! +1 .* proxy\.rewrites-path +such as paths\.test\n.* proxy\.body-limit /)
    expect(stdout).toMatch(/! +paths\.test +Impaired\./)
    const { json } = await runCli(['sweeps', 'show', '1', '--json'], { dataDir })
    expect(json).toMatchObject({ sweep: { deep: true }, destinations: FOUND })
  })
})
