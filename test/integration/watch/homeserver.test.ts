import { expect, it, onTestFinished } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { STALL_MS } from '../../../shared/homeserver/catch-up.ts'
import { isWatchingAny } from '../../../shared/watch/summary.ts'
import { matrixError, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'

const REACHED = matrixError(404, 'M_NOT_FOUND', 'Profile was not found')
const FAILED = matrixError(502, 'M_UNKNOWN', 'Failed to fetch profile')
const SYNAPSE = { body: { unstable_features: { 'org.matrix.label_based_filtering': true } } }

/** The app, connected to a homeserver with one undelivered room for each of `rows`. `home.reaches` gives its outbound result for a server. */
async function connected(population, rows) {
  const lab = await startLab(population)
  onTestFinished(() => lab.close())
  const home = await startAdminApi(
    rows.map((row) => ({ ...row, last_successful_stream_ordering: row.position === undefined ? 5 : row.position })),
  )
  for (const { destination } of rows) home.rooms[destination] = [9]
  home.reaches = (server) => (population.some(({ name, fault }) => name === server && !fault) ? REACHED : FAILED)
  home.intercept = ({ path }) => {
    if (home.refusal) return home.refusal
    const [, server] = /fedlens\.nobody:([^/]+)/.exec(decodeURIComponent(path)) ?? []
    if (server) return home.reaches(server)
    return path.endsWith('/versions') ? SYNAPSE : undefined
  }

  let aheadMs = 0
  const clock = { ...systemClock, now: () => Date.now() + aheadMs }
  const context = testContext({ clock, flags: { ...lab.settings, timeoutSeconds: 60 } })
  const api = createApi(context)
  const alerts = []
  context.events.on('watch.alert', (alert) => alerts.push(alert))
  const credentials = { kind: 'token', token: TOKEN }
  const { id } = (await api('homeservers.connect', { address: home.url, credentials })).value
  const status = async () => (await api('watch.status', null)).value

  async function check(laterMs = 0) {
    aheadMs += laterMs
    expect(await api('watch.checkHomeserver', { id })).toMatchObject({ ok: true })
    return (await status()).homeservers[0]
  }
  return { lab, home, api, id, alerts, status, check }
}

it('gives one alert for many that are held back, and asks the homeserver about none of the dead', async () => {
  const live = Array.from({ length: 12 }, (_, index) => ({ name: `live-${index}.test` }))
  const dead = Array.from({ length: 20 }, (_, index) => ({ name: `dead-${index}.test`, fault: 'connect.refused' }))
  const rows = [
    ...live.map(({ name }) => failingRow(name)),
    ...dead.map(({ name }) => failingRow(name, { failure_ts: 1 })),
  ]
  const { home, alerts, check } = await connected(
    [...live, ...dead],
    [...rows, failingRow('@room <b>', { failure_ts: 1 })],
  )
  expect((await check()).stuck).toHaveLength(12)
  await check()
  expect(alerts).toMatchObject([
    { event: 'held-back', destinations: expect.arrayContaining(live.map(({ name }) => name)) },
  ])
  expect(alerts[0].detail).not.toContain('fedlens ')
  expect(home.requests.filter(({ path }) => /nobody.*(dead|room)/.test(path))).toEqual([])
})

it('does not call it a stall while Synapse has yet to give up on a destination that is down', async () => {
  const population = [{ name: 'up.test' }, { name: 'down.test', fault: 'connect.refused' }]
  const { alerts, check } = await connected(population, [apiRow('up.test'), apiRow('down.test')])
  expect((await check()).stuck).toEqual([])
  expect((await check(2 * STALL_MS)).stuck).toMatchObject([{ server: 'up.test', kind: 'stalled' }])
  expect(alerts).toMatchObject([{ event: 'stalled', destinations: ['up.test'] }])
})

it('treats a single failed outbound test as transient', async () => {
  const { home, alerts, check } = await connected([{ name: 'a.test' }], [apiRow('a.test')])
  const answers = [FAILED, FAILED]
  home.reaches = () => answers.pop() ?? REACHED
  expect((await check()).outbound).toMatchObject({ status: 'ok' })
  expect([answers, alerts]).toEqual([[], []])

  home.reaches = () => FAILED
  await check()
  expect(alerts).toMatchObject([{ event: 'cut-off' }])
})

it('leaves alone a destination that has asked for a pause', async () => {
  const busy = { name: 'busy.test', fault: 'http.rate-limited', retryAfterMs: 3_600_000 }
  const { lab, alerts, check } = await connected([busy], [failingRow('busy.test')])
  await check()
  const seen = lab.record()
  await check(5 * 60_000)
  expect([seen.requests, alerts]).toEqual([[], []])
})

it('watches neither the demo, nor a homeserver that is switched off or signed out of', async () => {
  const { api, id, status, check } = await connected([{ name: 'a.test' }], [failingRow('a.test')])
  await api('homeservers.connectDemo', null)
  await check()
  expect((await status()).homeservers).toMatchObject([{ id, stuck: [{ server: 'a.test' }] }])

  await api('watch.switchHomeserver', { id, isOn: false })
  expect(isWatchingAny(await status())).toBe(false)
  expect(await api('watch.checkHomeserver', { id })).toMatchObject({ ok: false, error: { code: 'refused' } })
  await api('homeservers.disconnect', { id })
  expect((await status()).homeservers).toEqual([])
})

const namesOf = (count, prefix) => Array.from({ length: count }, (_, index) => `${prefix}-${index}.test`)

it('does not take destinations that died unnoticed for an outbound failure', async () => {
  const dormant = namesOf(5, 'dormant')
  const population = [{ name: 'live.test' }, ...dormant.map((name) => ({ name, fault: 'connect.refused' }))]
  const { alerts, check } = await connected(population, [
    failingRow('live.test'),
    ...dormant.map((name) => apiRow(name)),
  ])
  expect((await check()).outbound).toMatchObject({ status: 'ok', reached: ['live.test'] })
  expect(alerts).toMatchObject([{ event: 'held-back', destinations: ['live.test'] }])
})

it('alerts on an outage that it shares with the homeserver', async () => {
  const names = namesOf(3, 's')
  const { lab, home, alerts, check } = await connected(
    names.map((name) => ({ name })),
    names.map((name) => apiRow(name)),
  )
  await check()
  for (const name of names) lab.set({ name, fault: 'connect.refused' })
  home.reaches = () => FAILED
  expect((await check()).outbound).toMatchObject({ status: 'broken', isReachableLocally: false })
  expect(alerts).toMatchObject([{ event: 'cut-off', destinations: names }])
})

it.each(['proxy.blocks-put', 'http.rate-limited'])(
  'does not blame the sender for a destination with %s',
  async (fault) => {
    const { home, alerts, check } = await connected([{ name: 'a.test', fault }], [apiRow('a.test')])
    home.reaches = () => REACHED
    await check()
    expect([(await check(2 * STALL_MS)).stuck, alerts]).toEqual([[], []])
  },
)

it('does not call a restart of the homeserver a stall or an outage, even across a sleep', async () => {
  const { home, alerts, check } = await connected([{ name: 'a.test' }], [apiRow('a.test')])
  await check()
  home.refusal = { status: 502, body: 'Bad Gateway' }
  await check()
  await check(60 * MINUTE_MS)
  home.refusal = null
  await check(2 * STALL_MS)
  expect(alerts).toEqual([])

  await check(2 * STALL_MS)
  home.refusal = { status: 502, body: 'Bad Gateway' }
  await check()
  await check(2 * MINUTE_MS)
  expect(alerts.map(({ event }) => event)).toEqual(['stalled', 'unreadable'])
})

it('says so when the homeserver asks for a long pause', async () => {
  const { home, api, id, alerts, check } = await connected([{ name: 'a.test' }], [apiRow('a.test')])
  await check()
  home.refusal = { status: 429, headers: { 'retry-after': '3600' } }
  void api('homeservers.refresh', { id })
  await expect.poll(() => alerts).toMatchObject([{ event: 'unreadable', detail: expect.stringContaining('pause') }])
})

it('stops saying that a destination answers once the homeserver has failed at it again', async () => {
  const { home, api, id, status, check } = await connected([{ name: 'a.test' }], [failingRow('a.test')])
  expect((await check()).stuck).toHaveLength(1)
  home.rows[0].retry_last_ts += 1000
  await api('homeservers.refresh', { id })
  expect((await status()).homeservers[0].stuck).toEqual([])
})

it('does not say that rooms were delivered where Synapse had no position to catch up from', async () => {
  const { home, alerts, check } = await connected([{ name: 'a.test' }], [failingRow('a.test', { position: null })])
  await check()
  home.rows[0] = apiRow('a.test', { last_successful_stream_ordering: 9 })
  await check()
  expect(alerts[1]).toMatchObject({ event: 'caught-up', message: 'home.test is delivering to a.test again.' })
  expect(alerts[1].detail).toContain('may never arrive')
})
