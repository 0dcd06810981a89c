import { expect, it } from 'vitest'
import { openFixture } from '../../support/fixture.ts'

it('opens the settings, sweep, attempts and schedules of format 1', async () => {
  const ask = openFixture(1)
  expect((await ask('settings.get')).settings).toMatchObject({ retentionDays: 36_500, rate: 100 })
  expect(await ask('sweeps.get', { id: 1 })).toMatchObject({
    sweep: {
      name: 'Fixture room',
      status: 'finished',
      deep: false,
      counts: { reachable: 1, throttled: 1, unreachable: 1 },
    },
    notices: ['A notice.'],
    destinations: [
      { server: 'live.example', software: { name: 'Synapse' }, verdict: null, findings: [] },
      { server: 'busy.example', retry: { source: 'retry-after' } },
      { server: 'expired.example', hintMs: 3_600_000, cause: 'tls.expired' },
    ],
  })
  expect((await ask('sweeps.attempt', { id: 1, order: 0 })).steps.at(-1)).toMatchObject({ name: 'send', status: 'ok' })
  expect(await ask('history.get', { server: 'expired.example', realm: 'own' })).toMatchObject({
    schedule: { intervalMs: 3_600_000, source: 'hint' },
    attempts: [{ by: 'sweep' }, { by: 'check' }],
  })
})

it('opens the checks and the watch list of format 1', async () => {
  const ask = openFixture(1)
  expect((await ask('status.get', { server: 'live.example', realm: 'own' })).check.verdict).toBe('ok')
  expect((await ask('status.get', { server: 'expired.example', realm: 'own' })).check.findings[0].code).toBe(
    'tls.expired',
  )
  expect((await ask('watch.status')).servers).toMatchObject([{ server: 'closed.example' }])
  expect(await ask('watch.alerts')).toContainEqual(expect.objectContaining({ server: 'closed.example', event: 'down' }))
})

it('claims no more for a check of format 1 than it tested', async () => {
  const ask = openFixture(1)
  const subject = { server: 'live.example', realm: 'own' }
  const summary = 'Other servers could reach live.example. Check again to see what works.'
  const { check: report } = await ask('status.get', subject)
  expect(report).toMatchObject({ summary, depth: 'check' })
  expect(Object.values(report.capabilities)).toEqual(Array(6).fill('unknown'))
  expect((await ask('status.recent')).map(({ headline }) => headline)).toEqual([
    'expired.example cannot federate: certificate expired.',
    summary,
  ])
  expect((await ask('history.get', subject)).attempts.at(-1).detail).toBe('Other servers could reach live.example.')
})

it("opens a homeserver's destinations, history and resets of format 1", async () => {
  const ask = openFixture(1)
  expect(await ask('homeservers.list')).toMatchObject([{ serverName: 'home.example' }])
  expect(await ask('homeservers.get', { id: 1 })).toMatchObject({
    destinations: [{ server: 'closed.example', count: { roomsOwed: 1 } }],
    resets: [{ server: 'closed.example', retryIntervalMs: 600_000 }],
  })
  const { backoff } = await ask('homeservers.history', { id: 1, server: 'closed.example' })
  expect(backoff.map(({ retryIntervalMs }) => retryIntervalMs)).toEqual([600_000, 0])
})
