// The app's watch, when nobody is there to help it.
import { copyFileSync, renameSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { offeredFiles } from '../../../electron/api/inputs.ts'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { json } from '../../../electron/features/demo/lab/server.ts'
import { statusReader } from '../../../electron/features/status/status.ts'
import { startSweep } from '../../../electron/features/sweep/start.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { matrixError, startAdminApi, startHttp, TOKEN } from '../../support/admin-api.ts'
import { secretFile } from '../../support/alert-services.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startWatch } from '../../support/watching.ts'
import { openWindowApi } from '../../support/window-api.ts'

let lab
beforeAll(async () => {
  lab = await startLab([{ name: 'working.test' }])
})
afterAll(() => lab.close())

describe("the watch's own schedule", () => {
  async function sweep({ context }, server, hintMs = 0) {
    const targets = [
      { server: 'working.test', hintMs: 0 },
      { server, hintMs },
    ]
    await (
      await startSweep(context, { name: 'room', targets, settings: { ignoreBackoff: true } })
    ).finished
  }

  it("follows no sweep's hint, and counts no sweep's failures", async () => {
    const watch = startWatch(lab, { flags: { ...lab.settings, timeoutSeconds: 60, ignoreBackoff: true } })
    const elsewhere = openWindowApi({ dataDir: watch.context.dataDir, flags: watch.context.flags })
    await watch.add({ name: 'a.test' })
    lab.set({ name: 'a.test', fault: 'connect.refused' })
    for (let count = 0; count < 4; count++) await sweep(elsewhere, 'a.test', 7 * DAY_MS)
    expect(watch.context.use(scheduleStore).get('own', 'a.test')).toMatchObject({ failures: 4, intervalMs: 7 * DAY_MS })

    expect(await watch.nextCheck(), 'a failure elsewhere makes it look at once').toBeLessThanOrEqual(2000)
    expect(watch.servers()).toMatchObject([{ state: 'initial', failures: 1 }])
    lab.set({ name: 'a.test' })
    expect(await watch.nextCheck()).toBe(5 * MINUTE_MS)
    expect(watch.events()).toEqual(['down', 'recovered'])
    expect(watch.context.use(scheduleStore).get('own', 'a.test')).toBeNull()
  })

  it('waits no more than two hours, however long the outage', async () => {
    const watch = startWatch(lab)
    await checkServer(watch.context, 'working.test')
    await watch.add({ name: 'b.test', fault: 'connect.refused' })
    const waits = []
    while (waits.length < 8) waits.push((await watch.nextCheck()) / MINUTE_MS)
    expect(waits).toEqual([5, 10, 20, 40, 80, 120, 120, 120])
  })

  it('obeys a pause that the server asked a check for, and says so', async () => {
    const watch = startWatch(lab, { random: () => 0 })
    await watch.add({ name: 'c.test' })
    lab.set({ name: 'c.test', fault: 'http.rate-limited', retryAfterMs: HOUR_MS })
    await checkServer(watch.context, 'c.test')
    lab.set({ name: 'c.test' })
    expect(await watch.nextCheck()).toBe(HOUR_MS)
    expect(watch.alerts).toMatchObject([
      { event: 'down', message: expect.stringContaining('pause') },
      { event: 'recovered' },
    ])
  })
})

it('signs only its deep checks, and takes a collision with a real transaction for no outage', async () => {
  const signing = { origin: 'working.test', signingKeyFile: secretFile(`ed25519 a_abcd ${'A'.repeat(43)}`) }
  const watch = startWatch(lab, { flags: { ...lab.settings, timeoutSeconds: 60, ...signing } })
  let signed = 0
  const busy = json(429, { errcode: 'M_LIMIT_EXCEEDED', error: 'Too many concurrent transactions' })
  const intercept = ({ path, headers }) =>
    path.includes('/send/') && headers.authorization?.includes('working.test') ? (signed++, busy) : undefined
  await watch.add({ name: 'f.test', intercept })
  const inDeepCheck = signed
  await watch.nextCheck()
  expect([inDeepCheck > 0, signed - inDeepCheck, watch.events()]).toEqual([true, 0, []])
  expect(watch.servers()).toMatchObject([{ state: 'up' }])
})

describe('a watch that cannot do its job', () => {
  it('says so when its CA file has gone, and checks again as soon as the settings change', async () => {
    const caFile = path.join(scratchDir(), 'ca.pem')
    copyFileSync(lab.settings.caFile, caFile)
    const watch = startWatch(lab, { flags: { ...lab.settings, timeoutSeconds: 60, caFile } })
    await watch.add({ name: 'd.test' })
    renameSync(caFile, `${caFile}.moved`)
    await watch.nextCheck()
    await expect.poll(() => watch.api['watch.status']().degradations).toMatchObject([{ kind: 'checks' }])

    watch.context.flags.caFile = `${caFile}.moved`
    watch.context.events.emit('settings.changed', { theme: 'system' })
    expect(await watch.nextCheck()).toBe(0)
    expect(watch.alerts).toMatchObject([
      { event: 'degraded', detail: expect.stringContaining('CA file') },
      { event: 'restored' },
    ])
  })

  it('shows an outage that it cannot store, and stores it later', async () => {
    const watch = startWatch(lab)
    await watch.add({ name: 'e.test' })
    watch.context.db.pragma('query_only = ON')
    lab.set({ name: 'e.test', fault: 'http.bad-gateway' })
    await watch.nextCheck()
    expect(statusReader(watch.context, []).monitored()).toMatchObject([{ condition: 'retrying' }])
    expect(watch.api['watch.alerts']()).toMatchObject([{ event: 'degraded' }, { event: 'down' }])

    watch.context.db.pragma('query_only = OFF')
    await watch.nextCheck()
    await watch.context.close()
    const next = startWatch(lab, { dataDir: watch.context.dataDir, at: watch.clock.now() })
    expect(next.api['watch.alerts']().map(({ event }) => event)).toEqual(['restored', 'degraded', 'down'])
  })
})

describe("a homeserver's watch", () => {
  /** Its timers run a hundred times as fast. */
  function open(options) {
    const clock = { ...systemClock, after: (ms, action) => systemClock.after(ms / 100, action) }
    const app = openWindowApi({ vault: undefined, clock, ...options })
    const events = async () => (await app.call('watch.alerts')).map(({ event }) => event).reverse()
    return { ...app, events, restart: () => app.context.close().then(() => open({ dataDir: app.context.dataDir })) }
  }

  it('says that it has ended, once, when a restart loses the token', async () => {
    const home = await startAdminApi()
    const first = open()
    const id = await first.connect(home.url, TOKEN)
    const second = await first.restart()
    await expect.poll(second.events).toEqual(['unreadable'])
    expect(await second.call('status.monitored')).toMatchObject([
      { faults: [{ message: expect.stringContaining('Sign in again') }] },
    ])

    const third = await second.restart()
    await third.list()
    await third.connect(home.url, TOKEN)
    expect(await third.events()).toEqual(['unreadable', 'readable'])

    await third.call('homeservers.disconnect', { id })
    const fourth = await third.restart()
    expect([await fourth.list(), await fourth.events()]).toMatchObject([[{ status: { problem: null } }], { length: 2 }])
  })

  it('takes a new token from its file, and waits for a file that is missing at the start', async () => {
    const [home, file, first] = [await startAdminApi(), secretFile(TOKEN), open()]
    const handle = first.context.use(offeredFiles).offerPath(file)
    await first.call('homeservers.connect', { address: home.url, credentials: { kind: 'token-file', file: handle } })
    let valid = 'syt_second'
    home.intercept = ({ headers }) => {
      if (headers.authorization !== `Bearer ${valid}`) return matrixError(401, 'M_UNKNOWN_TOKEN', 'Invalid token')
      headers.authorization = `Bearer ${TOKEN}`
    }
    await expect.poll(first.events).toEqual(['unreadable'])
    writeFileSync(file, valid)
    await expect.poll(first.events).toEqual(['unreadable', 'readable'])

    // A file that is replaced in time gives no alert.
    writeFileSync(file, (valid = 'syt_third'))
    const asked = home.requests.length
    await expect.poll(() => home.requests.length).toBeGreaterThan(asked + 8)
    expect([await first.status(), await first.events()]).toEqual(['connected', ['unreadable', 'readable']])

    renameSync(file, `${file}.moved`)
    const second = await first.restart()
    await expect.poll(second.events).toHaveLength(3)
    renameSync(`${file}.moved`, file)
    await expect.poll(second.events).toEqual(['unreadable', 'readable', 'unreadable', 'readable'])
  })

  it.each([
    ['home.test', null],
    ['other.test', 'other.test'],
  ])('that is forgotten leaves the key of %s as %s', async (origin, left) => {
    const [home, app] = [await startAdminApi(), open()]
    const signingKeyFile = secretFile(`ed25519 a_abcd ${'A'.repeat(43)}`)
    await app.call('settings.update', { origin, signingKeyFile })
    await app.call('homeservers.forget', { id: await app.connect(home.url, TOKEN) })
    expect((await app.call('settings.get')).settings).toMatchObject({
      origin: left,
      signingKeyFile: left && signingKeyFile,
    })
  })
})

describe("Synapse's metrics", () => {
  const sample = (name, value, labels = '') =>
    `# TYPE ${name} gauge\n${name}{${labels}server_name="home.test"} ${value}\n`
  const staged = (ms) => sample('synapse_federation_server_oldest_inbound_pdu_in_staging', ms)
  const persisted = (position) => sample('synapse_event_persisted_position', position)
  const processed = (name, position) => sample('synapse_event_processing_positions', position, `name="${name}",`)

  async function connected(...texts) {
    const time = { aheadMs: 0 }
    const app = openWindowApi({ clock: { ...systemClock, now: () => Date.now() + time.aheadMs } })
    const id = await app.connect((await startAdminApi()).url, TOKEN)
    const processes = await Promise.all(texts.map((_, index) => startHttp(() => ({ body: texts[index] }))))
    await app.call('homeservers.setMetrics', { id, urls: processes.map(({ url }) => url) })
    async function read(laterMs, ...now) {
      time.aheadMs += laterMs
      Object.assign(texts, now)
      await app.call('homeservers.refresh', { id })
      return (await app.call('watch.alerts')).map(({ event }) => event).reverse()
    }
    return { app, id, processes, read }
  }

  it('give one alert for inbound lag of over five minutes in any worker, and one when it is over', async () => {
    const { app, id, processes, read } = await connected(staged('0.0'), staged('300000.0'))
    expect(await read(1000)).toEqual([])
    expect(await read(1000, staged('0.0'), staged('3.00001e+05'))).toEqual(['inbound-lag'])
    expect(await app.call('status.monitored')).toMatchObject([{ condition: 'lagging' }])
    expect(await read(1000, staged('0.0'), staged('299000.0'))).toEqual(['inbound-lag'])
    expect(await read(1000, 'synapse_build_info 1\n', 'synapse_build_info 1\n'), 'after a restart').toHaveLength(1)
    expect(await read(1000, staged('0.0'), 'Bad Gateway'), 'while the worker does not answer').toHaveLength(1)
    expect(await read(1000, staged('0.0'), staged('0.0'))).toEqual(['inbound-lag', 'inbound-caught-up'])
    expect((await app.call('homeservers.lag', { id })).samples.map((one) => one.inboundLagMs)).toEqual([
      300_000,
      300_000,
      300_001,
      299_000,
      null,
      null,
      0,
    ])
    expect(processes[0].requests[0]).toMatchObject({
      path: '/_synapse/metrics',
      headers: expect.not.objectContaining({ authorization: expect.anything() }),
    })
  })

  it('show a sender that trails for a minute, and not one that is only busy', async () => {
    const sender = (position) => processed('federation_sender', position) + processed('user_dir', 1)
    const { app, read } = await connected(persisted(100), sender(90), sender(100))
    expect(await read(61_000, persisted(200), sender(190), sender(200))).toEqual([])
    expect(await read(30_000, persisted(300))).toEqual([])
    expect(await read(31_000)).toEqual(['not-sending'])
    expect(await app.call('status.monitored')).toMatchObject([{ condition: 'not-sending' }])
  })

  it.each([
    ['a website', '<html>', 'has no metrics of Synapse'],
    ["another server's", persisted(1).replace('home.test', 'else.test'), 'another homeserver, else.test'],
    ['a broken line', 'synapse_event_persisted_position{a=b} 1\n', "not in Prometheus's text format"],
  ])('are refused where they are %s, and nothing is saved', async (_what, body, cause) => {
    const { app, id } = await connected()
    const { url } = await startHttp(() => ({ body }))
    await expect(app.call('homeservers.setMetrics', { id, urls: [url] })).rejects.toThrow(cause)
    expect((await app.call('homeservers.lag', { id })).urls).toEqual([])
  })
})
