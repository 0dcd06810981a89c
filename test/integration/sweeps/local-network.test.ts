import { expect, it } from 'vitest'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { json } from '../../../electron/features/demo/lab/server.ts'
import { startSweep } from '../../../electron/features/sweep/start.ts'
import { forgetSweepSchedules } from '../../../electron/features/sweep/stored.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { testContext } from '../../support/context.ts'
import { labOf, onPath, targetsOf } from '../../support/sweeping.ts'

async function setUp(servers) {
  const { lab, seen } = await labOf(...servers)
  const context = testContext({ flags: { ...lab.settings, timeoutSeconds: 60 } })
  const sweep = async (some = servers) =>
    (await startSweep(context, { name: 'room', targets: targetsOf(some) })).finished
  return { lab, seen, context, sweep, schedules: context.use(scheduleStore) }
}

it.each([
  ['a year ahead', 365 * DAY_MS, 7 * DAY_MS, false, 'reachable'],
  ['a year ahead by a wait that the server stated', 365 * DAY_MS, HOUR_MS, true, 'reachable'],
  ['three days ahead, with an interval of an hour', 3 * DAY_MS, HOUR_MS, false, 'reachable'],
  ['a week ahead, with that interval', 7 * DAY_MS, 7 * DAY_MS, false, 'deferred'],
])('takes a schedule %s', async (_name, aheadMs, intervalMs, isStated, outcome) => {
  const { sweep, schedules } = await setUp([{ name: 'a.test' }])
  const nextAttemptAt = Date.now() + aheadMs
  const rest = { failures: 1, source: 'policy', failingSince: nextAttemptAt - intervalMs, manualRetryUsed: false }
  schedules.set('own', 'a.test', { intervalMs, nextAttemptAt, statedUntil: isStated ? nextAttemptAt : null, ...rest })
  expect((await sweep()).destinations).toMatchObject([{ outcome }])
})

it("forgets a sweep's schedules, but not a wait that a server stated", async () => {
  const { context, sweep } = await setUp([
    { name: 'closed.test', fault: 'connect.refused' },
    { name: 'busy.test', fault: 'http.rate-limited', retryAfterMs: HOUR_MS },
  ])
  expect(forgetSweepSchedules(context, (await sweep()).sweep.id)).toBe(1)
  expect((await sweep()).destinations.map(({ outcome }) => outcome).sort()).toEqual(['deferred', 'unreachable'])
})

it.each([
  ['keeps it open', {}, 1],
  ['closes it', { connection: 'close' }, 2],
])(
  'reuses the connection of a server that delegates to its own port 443, where it %s',
  async (_name, headers, count) => {
    // This fault is a homeserver on port 443 that lacks only the file.
    const intercept = onPath('.well-known', json(200, { 'm.server': 'a.test:443' }, headers))
    const { seen, sweep } = await setUp([{ name: 'a.test', fault: 'delegation.missing', intercept }])
    expect((await sweep()).destinations).toMatchObject([{ outcome: 'reachable' }])
    expect(seen.connections).toHaveLength(count)
  },
)

it('takes a long list of real domains, none of which resolves, for a fault of the resolver', async () => {
  const { sweep } = await setUp([])
  const report = await sweep(Array.from({ length: 30 }, (_, index) => ({ name: `fedlens-lab-${index}.org` })))
  expect(report.sweep.counts['not-tried']).toBe(30)
  expect(report.network.findings).toMatchObject([{ code: 'local.dns' }])
})

it('does not take certificates that really have expired for a wrong clock', async () => {
  const { sweep } = await setUp(
    Array.from({ length: 30 }, (_, index) => ({ name: `s${index}.test`, fault: 'tls.expired', website: false })),
  )
  expect((await sweep()).destinations).toMatchObject(Array(30).fill({ outcome: 'unreachable', cause: 'tls.expired' }))
})

it('does not blame a server for a bad certificate that a repeat does not show, as when a captive portal has just opened', async () => {
  const { lab, sweep } = await setUp([{ name: 'control.test' }])
  await sweep()
  lab.set({ name: 'a.test', fault: 'tls.self-signed', website: false })
  lab.events.once('connection', function repair({ server }) {
    if (server === 'control.test') lab.set({ name: 'a.test', website: false })
    else lab.events.once('connection', repair)
  })
  expect((await sweep([{ name: 'a.test' }])).destinations).toMatchObject([{ outcome: 'reachable' }])
})
