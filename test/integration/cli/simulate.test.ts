import { expect, it } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { JoinResult, OutageResult } from '../../../shared/api/simulator.ts'
import { runCli } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'

const simulate = (line, options) => runCli(['simulate', ...line.split(' ')], options)

it.each([
  ['outage', OutageResult],
  ['join', JoinResult],
])('prints the same %s for the same seed, and another for another', async (scenario, schema) => {
  const run = (seed) => simulate(`${scenario} --servers 100 --seed ${seed} --json`)
  const [first, again, other] = await Promise.all([run(7), run(7), run(8)])
  expect(first.code).toBe(0)
  expect(schema.parse(first.json)).toEqual(first.json)
  expect(again.stdout).toBe(first.stdout)
  expect(other.json.runs).not.toEqual(first.json.runs)
})

it("takes Synapse's settings in Synapse's units, and labels its table as simulated", async () => {
  const line = 'outage --servers 50 --duration 6h --min-retry-interval 1m --retry-multiplier 5 --max-retry-interval 1h'
  const [{ json }, { stdout }] = await Promise.all([simulate(`${line} --json`), simulate(line)])
  expect(json.input).toMatchObject({
    outageMs: 21_600_000,
    synapse: { minMs: 60_000, multiplier: 5, maxMs: 3_600_000 },
  })
  expect(stdout).toMatch(/^After 6 h down, .*\nSimulated: 50 servers/)
  expect(stdout).toMatch(/Wake them +Synapse/)
})

it.each([
  ['outage --retry-multiplier 1', /linear policy.*MSC4136/],
  ['join --max-retry-interval 10m', /linear policy/],
  ['outage --duration 2', /with its unit/],
  ['join --dead-share 40', /from 0 to 1/],
  ['join --from-sweep 9', /no sweep 9/],
  ['join --assume-hints', /needs --from-sweep/],
  ['join --from-sweep 1 --servers 5', /cannot be used with/],
])('refuses "%s" with the reason', async (line, reason) => {
  expect(await simulate(line)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(reason) })
})

it('gives no time to reach the live servers of a room that has none', async () => {
  expect((await simulate('join --servers 10 --dead-share 1')).stdout).toMatch(/With hints( +–){4} +\d/)
})

it('starts a join from a recorded sweep, and invents no hints for it', async ({ onTestFinished }) => {
  const servers = [{ name: 'a.test' }, { name: 'b.test' }, { name: 'dead.test', fault: 'connect.refused' }]
  const lab = await startLab(servers)
  onTestFinished(() => lab.close())
  const dataDir = scratchDir()
  const input = servers.map(({ name }) => name).join('\n')
  const swept = await runCli(['sweep', '-', '--json', '--timeout', '60', ...lab.flags], { dataDir, input })

  const join = (flags) => simulate(`join --from-sweep ${swept.json.sweep.id} ${flags}`, { dataDir })
  const [{ json }, plain, assumed] = await Promise.all([join('--json'), join('--seed 2'), join('--assume-hints')])
  const live = swept.json.destinations.filter(({ outcome }) => outcome === 'reachable')
  expect(json).toMatchObject({ live: 2, dead: 1, hintSource: 'none' })
  expect(json.runs[0].reachedMs.all).toBe(Math.max(...live.map((it) => Math.round(it.finishedAt - it.attemptedAt))))
  expect(json.runs[0]).toEqual({ ...json.runs[1], hints: 'honest' })
  expect(plain.stdout).toMatch(/^This sweep has no hints.*--assume-hints/s)
  expect(plain.stdout).not.toContain('With hints')
  expect(assumed.stdout).toMatch(/Assumed hints .* 1\n/)
})
