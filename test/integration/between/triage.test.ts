import { describe, expect, it, onTestFinished } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { testOutboundAfterTriage } from '../../../electron/features/homeserver/outbound-test.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { acquaint } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { adminSessionAt, matrixError, runDestinations, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { lacks } from '../../support/programs.ts'
import { until } from '../../support/until.ts'

const REACHED = matrixError(404, 'M_NOT_FOUND', 'Profile was not found')
const FAILED = matrixError(502, 'M_UNKNOWN', 'Failed to fetch profile')

it.skipIf(lacks('Triage, asking a real Synapse', 'synapse'))(
  'resets what the homeserver reaches, and not what only this computer does',
  { timeout: 300_000 },
  async () => {
    const world = await openWorld()
    onTestFinished(() => world.close())
    const [own, back, hidden] = await Promise.all([world.add(), world.add(), world.add()])
    const rooms = [await acquaint(own, back), await acquaint(own, hidden)]
    own.see({ [back.serverName]: [], [hidden.serverName]: [] })
    await own.restart()
    for (const room of rooms) await own.admin.send(room, 'held back')
    await until(async () => (await own.backoffs()).length === 2)
    own.see({ [hidden.serverName]: [] })

    const triage = (...args) => runDestinations(own.clientUrl, own.admin.token, ['triage', ...world.flags, ...args])
    const { stdout, stderr } = await triage()
    expect(stdout).toMatch(/Answering only this computer \(1\)[^]*cannot reach 1 of 2 destinations/)
    expect(stdout).toContain(`fedlens between ${own.serverName} ${hidden.serverName}`)
    expect(stderr).toContain('Add --yes to reset 1 destination.')
    expect(await own.backoffs()).toHaveLength(2)

    const { json } = await triage('--yes', '--json')
    const rowOf = ({ serverName }) => json.destinations.find(({ server }) => server === serverName)
    expect(rowOf(back)).toMatchObject({ homeserver: { status: 'ok' }, reset: true, result: 'recovered' })
    expect(rowOf(hidden)).toMatchObject({
      outcome: 'reachable',
      homeserver: { status: 'broken', cause: 'outbound.unreachable' },
      reset: false,
    })
    expect(await own.backoffs()).toEqual([hidden.serverName])
  },
)

/** An admin API that is backing off from these servers, and has an undelivered room for each of the first `undelivered`. */
async function backingOff(count, undelivered, answer) {
  const names = Array.from({ length: count }, (_, index) => `s${index}.test`)
  const row = { retry_last_ts: Date.now(), retry_interval: 600_000, last_successful_stream_ordering: 5 }
  const api = await startAdminApi(names.map((destination) => ({ destination, ...row })))
  names.forEach((name, index) => (api.rooms[name] = [index < undelivered ? 9 : 5]))
  api.intercept = ({ path }) => {
    if (path.endsWith('/v1/version')) return { body: { server: { name: 'Synapse', version: '1.163.0' } } }
    return /\/(profile|directory)\//.test(path) ? answer(decodeURIComponent(path)) : undefined
  }
  const report = { sweep: { id: 1 }, destinations: names.map((server) => ({ server, outcome: 'reachable' })) }
  return { api, names, report }
}

describe('a triage asks the homeserver', () => {
  it('only about those with undelivered rooms', async () => {
    const { api, report } = await backingOff(5, 2, () => REACHED)
    const reaches = await testOutboundAfterTriage(await adminSessionAt(testContext(), api.url), report)
    expect(reaches.map(({ server }) => server).sort()).toEqual(['s0.test', 's1.test'])
    expect(api.asked('/displayname')).toHaveLength(2)
  })

  it('no further once it has failed at all that it tried, and then resets none', async () => {
    const { api, names } = await backingOff(60, 50, () => FAILED)
    const lab = await startLab(names.map((name) => ({ name })))
    onTestFinished(() => lab.close())
    const { json, stderr } = await runDestinations(api.url, TOKEN, ['triage', '--yes', '--json', ...lab.flags])
    expect(api.asked('/displayname').length).toBeLessThan(20)
    expect(new Set(json.destinations.map(({ homeserver }) => homeserver.status))).toEqual(
      new Set(['broken', 'skipped']),
    )
    expect([api.asked('/reset_connection'), stderr]).toEqual([[], expect.stringContaining('A reset would not help')])
  })

  it('and goes on past those that an allow-list leaves out', async () => {
    const denied = (path) => matrixError(403, 'M_FORBIDDEN', `Federation denied with ${/s\d+\.test/.exec(path)[0]}.`)
    const { api, report } = await backingOff(30, 25, denied)
    const reaches = await testOutboundAfterTriage(await adminSessionAt(testContext(), api.url), report)
    expect(reaches.map(({ cause }) => cause)).toEqual(Array(25).fill('federation.allow-list'))
  })

  it("within Synapse's limit of 500 at once and then one a second", async () => {
    const clock = new VirtualClock(0)
    const times = []
    const { api, report } = await backingOff(600, 600, () => (times.push(clock.now()), REACHED))
    const ticking = setInterval(() => times.length >= 400 && clock.advanceTo(clock.now() + 1000), 20)
    onTestFinished(() => clearInterval(ticking))
    await testOutboundAfterTriage(await adminSessionAt(testContext({ clock }), api.url), report)
    expect(times).toHaveLength(600)
    expect(times.filter((at, index) => index >= 500 + at / 1000)).toEqual([])
  })
})
