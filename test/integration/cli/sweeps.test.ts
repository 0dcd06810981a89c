import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { readRecordingFile, storeRecording } from '../../../electron/features/recordings/import.ts'
import { startSweep } from '../../../electron/features/sweep/start.ts'
import { getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { applyProgress } from '../../../shared/sweep/sweep.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { FORMAT_1_RECORDING } from '../../support/recordings.ts'
import { scratchDir } from '../../support/scratch.ts'

const SERVERS = [
  { name: 'expired.test', fault: 'tls.expired' },
  { name: 'alive.test' },
  { name: 'gone.test', fault: 'dns.not-found' },
]
const SEND_JOIN = JSON.stringify({
  servers_in_room: SERVERS.map(({ name }) => name),
  retry_hints: { 'expired.test': { retry_after: 3_600_000 } },
})

let lab
beforeAll(async () => void (lab = await startLab(SERVERS)))
afterAll(() => lab.close())

/** A data folder that contains one real sweep, and a way to run `fedlens sweeps` on it. */
async function afterASweep() {
  const dataDir = scratchDir()
  const { json: report } = await runCli(['sweep', '-', '--json', ...lab.flags], { dataDir, input: SEND_JOIN })
  return { dataDir, report, sweeps: (...args) => runCli(['sweeps', ...args, ...lab.flags], { dataDir }) }
}

describe('fedlens sweeps', () => {
  it('lists, shows, renames and deletes', async () => {
    const { report, sweeps } = await afterASweep()
    expect((await sweeps('show', '1', '--json')).json).toEqual(report)
    await sweeps('rename', '1', ' Lobby ')
    expect((await sweeps('list', '--json')).json).toEqual({ sweeps: [{ ...report.sweep, name: 'Lobby' }] })
    expect((await sweeps('list')).stdout).toMatch(/1 .* 3 +1 +finished +Lobby/)

    expect((await sweeps('delete', '1')).code).toBe(0)
    expect(await sweeps('show', '1')).toMatchObject({ code: 2, stderr: 'There is no sweep 1.\n' })
    expect(await sweeps('show', 'one')).toMatchObject({ code: 2, stderr: expect.stringContaining('sweeps list') })
  })

  it('gives an equal sweep after export and import', async () => {
    const { report, sweeps } = await afterASweep()
    const file = path.join(scratchDir(), 'room.json')
    await sweeps('export', '1', '--output', file)

    const elsewhere = (...args) => runCli(['sweeps', ...args], { dataDir: path.dirname(file) })
    expect((await elsewhere('import', file, '--json')).json.sweep.id).toBe(1)
    expect((await elsewhere('show', '1', '--json')).json).toEqual({
      ...report,
      sweep: { ...report.sweep, imported: true },
    })
    expect((await elsewhere('export', '1', '--output', '-')).stdout).toBe(readFileSync(file, 'utf8'))
  })

  it('exports CSV by the extension, and hints that a sweep reads', async () => {
    const { sweeps } = await afterASweep()
    const folder = scratchDir()
    await sweeps('export', '1', '--output', path.join(folder, 'room.CSV'))
    expect(readFileSync(path.join(folder, 'room.CSV'), 'utf8')).toContain(
      '\r\nexpired.test,2,3600000,unreachable,tls.expired,',
    )
    expect(readdirSync(folder)).toEqual(['room.CSV'])

    const { stdout: input } = await sweeps('export', '1', '--output', '-', '--format', 'hints', '--unstable')
    expect(Object.keys(JSON.parse(input))).toEqual(['servers_in_room', 'org.matrix.msc4136.retry_hints'])
    const { json } = await runCli(['sweep', '-', '--json', ...lab.flags], { input })
    expect(json.destinations.map(({ server, hintMs }) => [server, hintMs])).toEqual([
      ['alive.test', 0],
      ['gone.test', 300_000],
      ['expired.test', 3_600_000],
    ])

    const failed = await sweeps('export', '1', '--output', path.join(folder, 'absent/room.json'))
    expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining('its folder does not exist') })
  })

  it('reruns without hints, deferring nobody, and compares the two', async () => {
    const { sweeps } = await afterASweep()
    lab.set({ name: 'expired.test' })
    const { json: rerun } = await sweeps('rerun', '1', '--json').finally(() => lab.set(SERVERS[0]))
    expect(rerun.destinations.map(({ server, outcome }) => `${server} ${outcome}`)).toEqual([
      'expired.test reachable',
      'alive.test reachable',
      'gone.test unreachable',
    ])

    const { json } = await sweeps('compare', '1', '2', '--json')
    expect(json.changes).toMatchObject([
      { server: 'expired.test', change: 'came-back', before: { cause: 'tls.expired' } },
    ])
    expect((await sweeps('compare', '1', '2')).stdout).toContain(
      'Came back (1)\n  expired.test  Certificate expired -> reachable',
    )
  })

  it('labels a sweep that deferred servers, gives their last causes, and tries them again on request', async () => {
    const { sweeps } = await afterASweep()
    const { stdout } = await sweeps('again', '1')
    expect(stdout).toMatch(/^1 of 3 servers answered\.\nThis sweep is partial: it deferred 2 of 3 servers\./)
    expect(stdout).toMatch(/expired\.test +Deferred\. Last cause: Certificate expired/)
    expect(stdout).toContain('fedlens sweeps again 2 --ignore-backoff')
    expect((await sweeps('compare', '1', '2')).stdout).toMatch(/Sweep 2 \(partial\)[^]*99% of live servers .*s +-\n/)

    expect((await sweeps('again', '2', '--ignore-backoff', '--json')).json.sweep.counts.unreachable).toBe(2)
    expect((await sweeps('list')).stdout).toMatch(/3 .* finished {2}.*\n +2 .* finished, partial/)
  })

  it.each([
    ['truncated', (text) => text.slice(0, text.lastIndexOf('{"server"')), 'cut short'],
    ['foreign', () => SEND_JOIN, 'not a Fedlens recording'],
    ['newer', (text) => text.replace('"version":1', '"version":2'), 'newer Fedlens'],
  ])('refuses a %s recording, and stores nothing', async (_, damage, cause) => {
    const [file, dataDir] = ['bad.json', 'data'].map((name) => path.join(scratchDir(), name))
    writeFileSync(file, damage(readFileSync(FORMAT_1_RECORDING, 'utf8')))
    const { code, stderr } = await runCli(['sweeps', 'import', file], { dataDir })
    expect([code, existsSync(dataDir)]).toEqual([2, false])
    expect(stderr).toContain(`Cannot read ${file}: `)
    expect(stderr).toContain(cause)
  })
})

describe('a format 1 recording', () => {
  it('opens with its steps, sends nothing, and touches no schedule or history', async () => {
    const context = testContext({ flags: lab.settings })
    const traffic = []
    for (const event of ['query', 'connection']) lab.events.once(event, (seen) => traffic.push(seen))

    const { id } = storeRecording(context, await readRecordingFile(FORMAT_1_RECORDING))
    const { sweep, destinations } = getSweepResult(context, id)
    expect(sweep).toMatchObject({
      name: 'Café room',
      imported: true,
      counts: { reachable: 1, throttled: 1, unreachable: 1, deferred: 1 },
    })
    expect(destinations[3]).toMatchObject({ server: 'expired.test', cause: 'tls.expired', retry: { source: 'hint' } })
    expect(context.use(attemptStore).inSweep(id, 3).steps.at(-1)).toMatchObject({ name: 'tls', status: 'failed' })

    expect(traffic).toEqual([])
    for (const { server } of destinations) {
      expect(context.use(scheduleStore).get('own', server)).toBeNull()
      expect(context.use(attemptStore).history('own', server)).toEqual([])
    }
  })

  it('stores nothing when a write fails part of the way', async () => {
    const context = testContext()
    context.db.exec(
      "CREATE TRIGGER full BEFORE INSERT ON attempts WHEN new.position = 3 BEGIN SELECT raise(ABORT, 'full'); END",
    )
    const recording = await readRecordingFile(FORMAT_1_RECORDING)
    expect(() => storeRecording(context, recording)).toThrow('full')
    expect(
      context.db.prepare('SELECT (SELECT count(*) FROM sweeps) + (SELECT count(*) FROM attempts)').pluck().get(),
    ).toBe(0)
  })
})

describe("a real sweep's events", () => {
  it('add up to the result that is stored', async () => {
    const context = testContext({ flags: lab.settings })
    const batches = []
    context.events.on('sweeps.progress', (batch) => batches.push(structuredClone(batch)))
    const running = await startSweep(context, {
      name: 'Room',
      targets: SERVERS.map(({ name }) => ({ server: name, hintMs: 0 })),
    })
    const first = structuredClone(running.result)
    await running.finished
    expect(first.sweep.counts['not-tried']).toBe(3)
    expect(applyProgress(first, batches)).toEqual(getSweepResult(context, first.sweep.id))
  })
})
