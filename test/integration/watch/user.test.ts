// The command's watch of a homeserver that has no admin API for it, or only a part of Synapse's.
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { openConnection } from '../../../electron/features/homeserver/connection.ts'
import { watchHomeserver } from '../../../electron/features/watch/homeserver/for-command.ts'
import { serveMetrics } from '../../../electron/features/watch/metrics.ts'
import { policyFor } from '../../../electron/features/watch/schedule.ts'
import { Watcher } from '../../../electron/features/watch/watcher.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { matrixError, startAdminApi, startHttp, TOKEN } from '../../support/admin-api.ts'
import { conduitServer } from '../../support/conduit-family.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'

const INTERVAL_MS = 100
const NOT_ADMIN = matrixError(403, 'M_FORBIDDEN', 'You are not a server admin')

let lab
beforeAll(async () => {
  lab = await startLab([{ name: 'home.test' }, { name: 'peer.test' }])
})
afterAll(() => lab.close())

/** `skip` moves its clock ahead between checks, and `rounds` waits until the homeserver has been checked that many times. */
async function startWatch(address, { dataDir, metricsUrls = [], credentials = { kind: 'token', token: TOKEN } } = {}) {
  let aheadMs = 0
  const clock = { ...systemClock, now: () => Date.now() + aheadMs }
  const context = testContext({ clock, flags: { ...lab.settings, timeoutSeconds: 60 }, ...(dataDir && { dataDir }) })
  const policy = policyFor(INTERVAL_MS)
  const watcher = new Watcher(context, { name: 'command', only: new Set(), policy, ignoreBackoff: true })
  const alerts = []
  context.events.on('watch.alert', (alert) => alerts.push(alert))
  const connect = () => openConnection(context, 'own', () => undefined)
  await watchHomeserver(watcher, { address, sshHost: null, credentials, metricsUrls, connect }, () => true)

  const status = () => watcher.status().homeservers.at(-1)
  async function rounds(count) {
    for (let left = count; left > 0; left--) {
      const before = status().checkedAt
      await expect.poll(() => status().checkedAt, { interval: 10 }).not.toBe(before)
    }
  }
  return {
    watcher,
    alerts,
    status,
    rounds,
    events: () => alerts.map(({ event }) => event),
    async skip(ms) {
      while (watcher.status().servers.some(({ isChecking }) => isChecking)) await sleep(5)
      aheadMs += ms
    },
    stop: () => context.close().then(() => context.dataDir),
  }
}

/** `adminRefusal` is its answer on the admin API, and `refusal` on every path. */
async function startHome(adminRefusal = NOT_ADMIN) {
  const home = Object.assign(await startAdminApi(), { adminRefusal })
  home.intercept = ({ path }) => home.refusal ?? (path.startsWith('/_synapse/') ? home.adminRefusal : undefined)
  return home
}

describe('with no admin API', () => {
  it.each([
    ['an account that is no admin', NOT_ADMIN],
    ["a proxy's 404", { status: 404, body: '<html>' }],
    ["a proxy's 401", { status: 401, body: '<html>' }],
    ["a proxy's 502", { status: 502, body: '<html>' }],
    ['a redirect to a website', { status: 302, headers: { location: 'https://peer.test/' } }],
    ['other software', matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request')],
  ])('for %s, it watches the name, gives no alert and has good rounds', async (_what, refusal) => {
    const watch = await startWatch((await startHome(refusal)).url)
    await expect
      .poll(() => watch.watcher.status())
      .toMatchObject({ goodRoundAt: expect.any(Number), servers: [{ server: 'home.test', state: 'up' }] })
    expect([watch.alerts, watch.status()]).toMatchObject([
      [],
      { totals: null, sender: null, unwatched: ['backoff', 'backlog', 'sender', 'inbound-lag', 'outbound'] },
    ])
  })

  it('still refuses a wrong token at the first try, and blames the token', async () => {
    const home = await startHome({ status: 404, body: '<html>' })
    const credentials = { kind: 'token', token: 'syt_wrong' }
    await expect(startWatch(home.url, { credentials })).rejects.toMatchObject({ problem: 'wrong-token' })
  })

  it('gives one alert for an outage and one for its end, across a restart, and keeps the uptime', async () => {
    const home = await startHome()
    const first = await startWatch(home.url)
    await expect.poll(() => first.watcher.server('home.test').uptime).not.toBeNull()
    const { since } = first.watcher.server('home.test').uptime
    home.refusal = { status: 502, body: 'Bad Gateway' }
    await expect
      .poll(() => first.alerts)
      .toMatchObject([{ event: 'unreadable', message: expect.stringContaining('client API') }])

    const second = await startWatch(home.url, { dataDir: await first.stop() })
    await expect.poll(() => second.status().unreadable).toContain('502')
    expect(second.watcher.server('home.test').uptime).toMatchObject({ since })
    home.refusal = null
    await second.rounds(2)
    expect(second.alerts).toMatchObject([{ event: 'readable', server: 'home.test' }])
  })

  it('alerts when the homeserver asks for a long pause', async () => {
    const home = await startHome()
    const watch = await startWatch(home.url)
    home.refusal = { status: 429, headers: { 'retry-after': '3600' } }
    await expect
      .poll(() => watch.alerts)
      .toMatchObject([{ event: 'unreadable', detail: expect.stringContaining('pause') }])
  })

  it('alerts where the admin API has worked before, goes on as a user, and says when it is back', async () => {
    const home = await startHome(null)
    const dataDir = await (await startWatch(home.url)).stop()
    home.adminRefusal = NOT_ADMIN
    const watch = await startWatch(home.url, { dataDir })
    await watch.rounds(2)
    expect(watch.alerts).toMatchObject([{ event: 'unreadable', detail: expect.stringContaining('not a server admin') }])
    expect(watch.watcher.status()).toMatchObject({ goodRoundAt: null, servers: [{ server: 'home.test' }] })

    home.adminRefusal = null
    await expect.poll(() => watch.watcher.status().homeservers).toMatchObject([{ totals: { destinations: 0 } }])
    expect(watch.events()).toEqual(['unreadable', 'readable'])
  })

  it('does not expect the admin API of one account because it has worked for another', async () => {
    const home = await startHome(null)
    const dataDir = await (await startWatch(home.url)).stop()
    home.intercept = ({ path }) =>
      path.endsWith('/whoami') ? { body: { user_id: '@member:home.test' } } : path.startsWith('/_synapse/') && NOT_ADMIN
    const watch = await startWatch(home.url, { dataDir })
    await watch.rounds(2)
    expect(watch.alerts).toEqual([])
  })

  it('does not expect the admin API at one address because it has worked at another', async () => {
    const dataDir = await (await startWatch((await startHome(null)).url)).stop()
    const watch = await startWatch((await startHome()).url, { dataDir })
    await watch.rounds(2)
    expect(watch.alerts).toEqual([])
  })

  it("finds a dead sender and inbound lag in Synapse's metrics, and ends neither for a restart", async () => {
    const metrics = { sender: 100, stagedMs: 0 }
    const body = () =>
      [
        'synapse_event_persisted_position 100',
        `synapse_event_processing_positions{name="federation_sender"} ${metrics.sender}`,
        `synapse_federation_server_oldest_inbound_pdu_in_staging ${metrics.stagedMs}`,
        '',
      ].join('\n')
    const [home, { url }] = [await startHome(), await startHttp(() => ({ body: body() }))]
    const first = await startWatch(home.url, { metricsUrls: [url] })
    await expect.poll(first.status).toMatchObject({ sender: { isSending: true }, isInboundLagging: false })
    await first.skip(MINUTE_MS)
    Object.assign(metrics, { sender: 90, stagedMs: 6 * MINUTE_MS })
    await expect.poll(first.events).toEqual(['not-sending', 'inbound-lag'])

    const second = await startWatch(home.url, { metricsUrls: [url], dataDir: await first.stop() })
    await second.rounds(3)
    expect(second.alerts).toEqual([])
    Object.assign(metrics, { sender: 100, stagedMs: 0 })
    await expect.poll(second.events).toEqual(['sending', 'inbound-caught-up'])
  })
})

describe('on other software', () => {
  const PEER = 'b.test'
  const healthyPeer = () =>
    conduitServer(PEER, 'Tuwunel', { settings: lab.settings, discovery: 'well-known-explicit-port' })

  /** A stand-in that shares a room with a healthy server. */
  function startOwn(software, options) {
    const rooms = { '!room:a.test': { members: ['@admin:a.test', `@someone:${PEER}`] } }
    const own = conduitServer('a.test', software, { rooms, settings: lab.settings, ...options })
    lab.set(own)
    lab.set(healthyPeer())
    return own
  }

  it.each(['continuwuity', 'Tuwunel'])('finds that %s is cut off, and feeds no backoff', async (software) => {
    const own = startOwn(software)
    const watch = await startWatch('https://a.test')
    await expect.poll(() => watch.status().outbound).toMatchObject({ status: 'ok', reached: [PEER] })
    own.outboundFault = 'trust-store'
    await expect.poll(() => watch.alerts).toMatchObject([{ event: 'cut-off', destinations: [PEER] }])
    expect(own.backoffs).not.toContain(PEER)
    Object.assign(own, { outboundFault: null, backoffs: [] })
    await expect.poll(watch.events).toEqual(['cut-off', 'reconnected'])
  })

  it.each(['continuwuity', 'Tuwunel', 'Conduit'])("takes a peer's outage for no fault of %s", async (software) => {
    const own = startOwn(software)
    lab.set({ name: PEER, fault: 'connect.refused' })
    const watch = await startWatch('https://a.test')
    await watch.rounds(3)
    expect([watch.alerts, watch.status().outbound.status, own.backoffs.includes(PEER)]).toEqual([[], 'unknown', false])
  })

  it('sends Conduit no request for another server, and says that it does not watch those', async () => {
    const own = startOwn('Conduit')
    const watch = await startWatch('https://a.test')
    await watch.rounds(2)
    expect([own.outbound, watch.status().unwatched]).toEqual([[], expect.arrayContaining(['outbound'])])
  })

  it("does not take Tuwunel's backoff after a peer's outage for being cut off", async () => {
    const answer = ({ path }) => (path.startsWith('/_synapse/') ? { status: 404 } : undefined)
    const own = startOwn('Tuwunel', { answer, destinations: [failingRow(PEER)] })
    lab.set({ name: PEER, fault: 'connect.refused' })
    const watch = await startWatch('https://a.test')
    await watch.rounds(2)
    lab.set(healthyPeer())
    await watch.rounds(4)
    expect([watch.alerts, watch.status().outbound.status]).toEqual([[], 'unknown'])
    own.destinations = [apiRow(PEER)]
    await expect.poll(() => watch.status().outbound.status).toBe('ok')
  })

  it("follows Tuwunel's backoff through its admin API, and claims nothing about its messages", async () => {
    const own = startOwn('Tuwunel', { destinations: [failingRow(PEER, { retry_interval: 15_000 })] })
    const watch = await startWatch('https://a.test')
    await watch.rounds(3)
    expect([watch.alerts, watch.status()]).toMatchObject([[], { sender: null, unwatched: ['backlog', 'sender'] }])

    own.destinations = [failingRow(PEER, { retry_interval: 12 * MINUTE_MS })]
    await expect.poll(watch.events).toEqual(['held-back'])
    const metrics = await (await fetch(await serveMetrics(watch.watcher, '127.0.0.1', 0))).text()
    expect(metrics).toMatch(/^\w+_held_back_destinations\S+ 1$/m)
    expect(metrics).not.toMatch(/^\w+_(owed_rooms|stuck_rooms|stalled_destinations|sending)\{/m)

    own.destinations = [apiRow(PEER)]
    await expect.poll(watch.events).toEqual(['held-back', 'caught-up'])
    expect(JSON.stringify(watch.alerts)).not.toMatch(/Synapse|homeserver\.yaml|undelivered in/)
    expect(own.backoffs).toEqual([])
  })
})
