// The command's watch of a homeserver whose admin API it cannot use.
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { openConnection } from '../../../electron/features/homeserver/connection.ts'
import { watchHomeserver } from '../../../electron/features/watch/homeserver/for-command.ts'
import { policyFor } from '../../../electron/features/watch/schedule.ts'
import { Watcher } from '../../../electron/features/watch/watcher.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { matrixError, startAdminApi, startHttp, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'

const INTERVAL_MS = 100
const NOT_ADMIN = matrixError(403, 'M_FORBIDDEN', 'You are not a server admin')

let lab
beforeAll(async () => {
  lab = await startLab([{ name: 'home.test' }, { name: 'peer.test' }])
})
afterAll(() => lab.close())

/** `skip` moves its clock ahead, and `rounds` waits until the homeserver has been checked that many times. */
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
    skip: (ms) => (aheadMs += ms),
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
    Object.assign(metrics, { sender: 90, stagedMs: 6 * MINUTE_MS })
    first.skip(MINUTE_MS)
    await expect.poll(first.events).toEqual(['not-sending', 'inbound-lag'])

    const second = await startWatch(home.url, { metricsUrls: [url], dataDir: await first.stop() })
    await second.rounds(3)
    expect(second.alerts).toEqual([])
    Object.assign(metrics, { sender: 100, stagedMs: 0 })
    await expect.poll(second.events).toEqual(['sending', 'inbound-caught-up'])
  })
})
