import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { Dns } from '../../../electron/core/net/dns.ts'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { rerunWithoutHints, resumeSweep, startSweep } from '../../../electron/features/sweep/start.ts'
import { cancelSweep, deleteSweep, listSweeps, getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { testContext } from '../../support/context.ts'
import { labOf, numbered, onPath, targetsOf } from '../../support/sweeping.ts'

const HOUR = 3_600_000
const ROOM = [
  { name: 'gone.test', fault: 'dns.not-found', hintMs: 604_800_000_000 },
  { name: 'closed.test', fault: 'connect.refused', hintMs: HOUR },
  { name: 'live.test' },
  { name: 'busy.test', fault: 'http.rate-limited', retryAfterMs: HOUR },
  { name: 'proxy.test', fault: 'http.bad-gateway' },
  { name: 'back.test', hintMs: 2 * HOUR },
]

async function setUp(servers, flags) {
  const { lab, seen } = await labOf(...servers)
  const context = testContext({ flags: { ...lab.settings, timeoutSeconds: 60, ...flags } })
  const start = (request) => startSweep(context, { name: 'room', targets: targetsOf(servers), ...request })
  return { lab, seen, context, start, sweep: async (request) => (await start(request)).finished }
}

const outcomesOf = ({ destinations }) =>
  Object.fromEntries(destinations.map(({ server, outcome }) => [server, outcome]))

describe('a sweep', () => {
  it('goes in hint order, seeds schedules, and stores what it showed live', async () => {
    const { context, seen, sweep } = await setUp(ROOM, { concurrency: 1 })
    const live = []
    context.events.on('sweeps.progress', ({ destinations }) =>
      destinations.forEach((each) => (live[each.order] = each)),
    )
    const report = await sweep()

    expect(report.destinations).toMatchObject([
      { server: 'live.test', outcome: 'reachable', retry: null },
      { server: 'busy.test', outcome: 'throttled', retry: { source: 'retry-after' } },
      { server: 'proxy.test', outcome: 'unreachable', retry: { source: 'policy', intervalMs: 600_000 } },
      { server: 'closed.test', cause: 'connect.refused', retry: { source: 'hint', intervalMs: HOUR, failures: 1 } },
      { server: 'back.test', outcome: 'reachable', retry: null },
      { server: 'gone.test', cause: 'dns.not-found', retry: { source: 'hint', intervalMs: 168 * HOUR } },
    ])
    const asked = seen.queries.filter(({ type }) => type === 'A').map(({ name }) => name)
    expect([...new Set(asked)]).toEqual(report.destinations.map(({ server }) => server))
    expect(report.notices).toEqual([expect.stringMatching(/gone.test was too long/)])
    expect(live).toEqual(report.destinations)
    expect(getSweepResult(context, report.sweep.id)).toEqual(report)
    const [attempt] = context.use(attemptStore).history('own', 'live.test')
    expect(attempt.steps.map(({ name }) => name)).toEqual([
      'well-known',
      'srv',
      'addresses',
      'connect',
      'tls',
      'version',
      'send',
    ])
  })

  it('defers what is not due; ignoring backoff tries all but the server that stated its wait', async () => {
    const { context, lab, sweep } = await setUp(ROOM)
    await sweep()
    expect((await sweep()).sweep.counts).toMatchObject({ reachable: 2, deferred: 4 })

    lab.set({ name: 'proxy.test' })
    const forced = await sweep({ settings: { ignoreBackoff: true } })
    expect(outcomesOf(forced)).toMatchObject({
      'busy.test': 'deferred',
      'proxy.test': 'reachable',
      'closed.test': 'unreachable',
    })
    expect(context.use(scheduleStore).get('own', 'proxy.test')).toBeNull()
    expect(context.use(scheduleStore).get('own', 'closed.test')).toMatchObject({ failures: 2, source: 'policy' })
  })

  it('is run again without hints from the same schedules, and leaves the seeded ones alone', async () => {
    const { context, sweep } = await setUp(ROOM)
    const first = await sweep()
    const second = await (await rerunWithoutHints(context, first.sweep.id)).finished
    expect(second.destinations).toMatchObject(ROOM.map(({ name }) => ({ server: name, hintMs: 0 })))
    expect(outcomesOf(second)).toEqual(outcomesOf(first))
    expect(context.use(scheduleStore).get('own', 'closed.test')).toMatchObject({ failures: 1, source: 'hint' })
  })

  it('keeps what it learned when cancelled, and resumes with the rest', async () => {
    const servers = [
      ...numbered(3),
      { name: 'stuck.test', intercept: onPath('/version', 'hang') },
      { name: 'last.test' },
    ]
    const { context, lab, seen, start } = await setUp(servers, { concurrency: 1 })
    const { id } = (await start()).result.sweep
    await expect
      .poll(() => seen.requests.some(({ server, path }) => server === 'stuck.test' && path.endsWith('version')))
      .toBe(true)
    await cancelSweep(context, id)

    const cancelled = getSweepResult(context, id)
    expect(cancelled.sweep).toMatchObject({ status: 'cancelled', counts: { reachable: 3, 'not-tried': 2 } })
    expect(context.use(scheduleStore).get('own', 'stuck.test')).toBeNull()

    lab.set({ name: 'stuck.test' })
    const resumed = await (await resumeSweep(context, id)).finished
    expect(resumed.sweep).toMatchObject({ status: 'finished', counts: { reachable: 5, 'not-tried': 0 } })
    expect(resumed.destinations.slice(0, 3)).toEqual(cancelled.destinations.slice(0, 3))
    await expect(resumeSweep(context, id)).rejects.toThrow('no server left')
  })

  it('is deleted with its attempts, even while it runs', async () => {
    const { context, start } = await setUp([{ name: 'stuck.test', intercept: () => 'hang' }, { name: 'live.test' }])
    const { result } = await start()
    await expect.poll(() => context.use(attemptStore).history('own', 'live.test')).toHaveLength(1)
    await deleteSweep(context, result.sweep.id)
    expect([listSweeps(context), context.use(attemptStore).history('own', 'live.test')]).toEqual([[], []])
  })

  it('loses only the one server whose probe throws, and logs why', async () => {
    const { context, sweep } = await setUp(numbered(3), { concurrency: 1 })
    const log = vi.spyOn(context, 'log')
    const { srv } = Dns.prototype
    const lookUp = vi.spyOn(Dns.prototype, 'srv').mockImplementation(function (name) {
      return name.endsWith('.s0.test') ? Promise.reject(new TypeError('a bug')) : srv.call(this, name)
    })
    onTestFinished(() => lookUp.mockRestore())

    const report = await sweep()
    expect(report.sweep).toMatchObject({ status: 'finished', counts: { reachable: 2, 'not-tried': 1 } })
    expect(report.destinations[0]).toMatchObject({ detail: expect.stringContaining('a bug'), retry: null })
    expect(log).toHaveBeenCalledWith(expect.stringContaining('TypeError: a bug'))
    lookUp.mockRestore()
    expect((await (await resumeSweep(context, report.sweep.id)).finished).sweep.counts.reachable).toBe(3)
  })

  it('reaches every live server through a resolver that drops queries', async () => {
    const { lab, sweep } = await setUp(numbered(60, { discovery: 'well-known-explicit-port' }))
    lab.dns.dropShare = 0.05
    expect((await sweep()).sweep.counts.reachable).toBe(60)
  })
})
