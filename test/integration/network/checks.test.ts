import { describe, it, vi } from 'vitest'
import { ROUTER } from '../../networks/addresses.ts'
import { blockPort, clockOff, cutUplink, redirectAll } from '../../networks/faults.ts'
import { homeFor, roomOf } from '../../networks/home.ts'
import { problemsOf } from '../../support/lab.ts'
import { lacks } from '../../support/programs.ts'
import { until } from '../../support/until.ts'

// Each test has its own network, and mostly waits for timeouts.
vi.setConfig({ testTimeout: 300_000, maxConcurrency: 10 })

/** live-0 and live-4 are on port 8448, live-1 on 443, and live-10 has only SRV. dead-2x is silent, and dead-3x refuses. */
const ROOM = roomOf(12, 6)
const QUICK = ['--timeout', '4']
const check = (home, server, options) => home.json(['check', server, ...QUICK], options)

async function homeWithHistory(test) {
  const home = await homeFor(test, ROOM)
  for (const server of ['live-0.test', 'live-1.test']) test.expect((await check(home, server)).verdict).toBe('ok')
  return home
}

const suite = describe.skipIf(lacks('Checks on a faulty network', 'unshare', 'nftables', 'faketime')).concurrent

suite('a check', () => {
  it.for([
    ['the uplink is dead', 'live-4.test', 'local.offline', cutUplink],
    ['port 8448 is dropped', 'live-4.test', 'local.port-blocked', blockPort],
    ['port 8448 is refused', 'live-4.test', 'local.port-blocked', (home) => blockPort(home, 'reject with tcp reset')],
    ['a portal takes every connection', 'live-4.test', 'local.intercepted', (home) => redirectAll(home, 'portal')],
    ['a portal takes every name', 'live-4.test', 'local.intercepted', (home) => home.override('portal')],
    ['a middlebox intercepts TLS', 'live-4.test', 'local.intercepted', (home) => redirectAll(home, 'box')],
    ['SRV queries are refused', 'live-10.test', 'local.dns', (home) => home.override('refuses-srv')],
    ['a filter answers 0.0.0.0', 'live-10.test', 'local.dns', (home) => home.override('filter', '0.0.0.0')],
  ])('is inconclusive when %s', async ([, server, code, apply], test) => {
    const home = await homeWithHistory(test)
    await apply(home)
    const report = await check(home, server)
    test.expect([problemsOf(report), report.conclusive]).toEqual([[`error ${code}`], false])
    test.expect(Object.values(report.capabilities)).not.toContain('broken')
  })

  it('knows a wrong clock from an expired certificate, with no control server', async (test) => {
    const home = await homeFor(test, ROOM)
    const report = await check(home, 'live-4.test', clockOff('+1y'))
    test.expect([problemsOf(report), report.conclusive]).toEqual([['error local.clock'], false])
    test.expect(report.findings[0].message).toContain('365 d fast')
    test.expect(problemsOf(await check(home, 'dead-4x.test'))).toEqual(['error tls.expired'])
  })

  it('sees past a search page', async (test) => {
    const home = await homeWithHistory(test)
    await home.override('search-page')
    test.expect(problemsOf(await check(home, 'live-10.test'))).toEqual([])
    test.expect(problemsOf(await check(home, 'dead-1x.test'))).toEqual(['error dns.not-found'])
  })

  it('calls a dead server dead, and says whether a control server confirms it', async (test) => {
    const home = await homeFor(test, ROOM)
    const alone = await check(home, 'dead-2x.test')
    await check(home, 'live-0.test')
    const confirmed = await check(home, 'dead-2x.test')
    for (const report of [alone, confirmed])
      test.expect([problemsOf(report), report.conclusive]).toEqual([['error connect.timeout'], true])
    test.expect(alone.notes.join()).toContain('unconfirmed')
    test.expect(confirmed.notes.join()).not.toContain('unconfirmed')
  })

  it('is not misled when its only control server fails in another way', async (test) => {
    const home = await homeFor(test, ROOM)
    await check(home, 'live-0.test')
    await home.rules({ in: ['ip daddr 11.2.0.1 drop'] })
    const report = await check(home, 'dead-3x.test')
    test.expect([problemsOf(report), report.conclusive]).toEqual([['error connect.refused'], true])
  })

  it("tells this computer's missing route from a router's complaint, whatever the error's words", async (test) => {
    const home = await homeFor(test, ROOM)
    test.expect(problemsOf(await check(home, '[2a00:11::1]'))).toEqual(['error local.no-ipv6'])
    await home.onLaptop('ip address add 2a00:1::2/64 dev wifi nodad; ip route add default via 2a00:1::1')
    await home.rules({ in: ['meta nfproto ipv6 meta l4proto tcp reject with icmpv6 type no-route'] })
    test.expect(problemsOf(await check(home, '[2a00:11::1]'))).toEqual(['error connect.refused'])
    await home.onLaptop('ip -6 route add prohibit 2a00:11::/32')
    test.expect(problemsOf(await check(home, '[2a00:11::1]'))).toEqual(['error local.no-ipv6'])
  })

  it("honours the system's trust store, and says when a certificate needs it", async (test) => {
    const home = await homeFor(test, ROOM)
    const env = { SSL_CERT_FILE: home.caFile }
    const bySystem = await check(home, 'live-0.test', { trustsLab: false, env })
    test
      .expect([bySystem.verdict, bySystem.notes])
      .toEqual(['ok', [test.expect.stringContaining("only by this computer's own trust store")]])
    test.expect((await check(home, 'live-0.test', { env })).notes.join()).not.toContain('trust store')
    test.expect(problemsOf(await check(home, 'dead-4x.test', { trustsLab: false, env }))).toEqual(['error tls.expired'])
    test.expect(problemsOf(await check(home, 'live-0.test', { trustsLab: false }))).toEqual(['error tls.untrusted'])

    const swept = await home.json(['sweep', '-'], { trustsLab: false, env, input: 'live-1.test\nlive-2.test' })
    test.expect(swept.notices).toEqual([test.expect.stringContaining("2 certificates passed only by the system's")])
  })

  it("leaves a private address from the system's resolver untried in a sweep too", async (test) => {
    const home = await homeFor(test, ROOM)
    await home.addRecords({ name: 'inside.test', type: 'A', data: ROUTER })
    const { destinations } = await home.json(['sweep', '-'], { input: 'inside.test' })
    test.expect(destinations).toMatchObject([{ outcome: 'not-tried', cause: 'address.private', retry: null }])
  })
})

suite('a test between two servers', () => {
  it('blames neither when the uplink is dead', async (test) => {
    const home = await homeWithHistory(test)
    await cutUplink(home)
    const report = await home.json(['between', 'live-4.test', 'live-5.test', ...QUICK])
    test.expect(report).toMatchObject({ conclusive: false, directions: [{ status: 'unknown' }, { status: 'unknown' }] })
    test
      .expect(new Set(report.findings.map(({ code, side }) => `${code} ${side}`)))
      .toEqual(new Set(['local.offline null']))
  })
})

suite('a watch', () => {
  async function watching(test) {
    const home = await homeFor(test, ROOM)
    const servers = ['live-0.test', 'live-1.test', 'live-4.test', 'live-8.test']
    const cli = home.start(['watch', ...servers, '--interval', '1', '--json', ...QUICK])
    test.onTestFinished(() => cli.stop())
    const lines = () => cli.output.stdout.split('\n').slice(0, -1).map(JSON.parse)
    await until(() => lines().length >= servers.length)
    const alerts = () => lines().filter(({ event }) => event !== 'status')
    return { home, alerts, heard: (event) => until(() => alerts().some((alert) => alert.event === event)) }
  }

  it.for([
    ['the uplink is dead', 'local.offline', cutUplink],
    ['port 8448 is dropped', 'local.port-blocked', blockPort],
    ['a portal takes every connection', 'local.intercepted', (home) => redirectAll(home, 'portal')],
  ])('gives one offline alert, and no down, while %s', async ([, cause, apply], test) => {
    const { home, alerts, heard } = await watching(test)
    await apply(home)
    await heard('offline')
    await home.rules({})
    await heard('online')
    test.expect(alerts()).toMatchObject([{ event: 'offline', cause }, { event: 'online' }])
  })

  it('does the same where the server is the only control server on its port', async (test) => {
    const home = await homeWithHistory(test)
    const cli = home.start(['watch', 'live-1.test', '--interval', '2', '--json', ...QUICK])
    test.onTestFinished(() => cli.stop())
    await cli.printed(/"event":"status"/)
    await redirectAll(home, 'portal')
    const [, first] = await cli.printed(/"event":"(?!status)(\w+)"/)
    test.expect(first).toBe('offline')
  })

  it('says that two servers which go silent together are down, or that this computer is', async (test) => {
    const home = await homeFor(test, ROOM)
    const cli = home.start(['watch', 'live-0.test', 'live-4.test', '--interval', '1', '--json', ...QUICK])
    test.onTestFinished(() => cli.stop())
    await cli.printed(/"status"[^]*"status"/)
    await home.rules({ in: ['ip daddr { 11.2.0.1, 11.2.0.5 } drop'] })
    await cli.printed(/"event":"down"[^]*"event":"down"|"event":"offline"/)
    test.expect(cli.output.stdout).not.toContain('"event":"offline"')
    test.expect(cli.output.stdout).toContain("is down, or this computer's network has failed")
  })

  it('still says that one server is down', async (test) => {
    const { home, alerts, heard } = await watching(test)
    await home.rules({ in: ['ip daddr 11.2.0.5 drop'] })
    await heard('down')
    test.expect(alerts()).toMatchObject([{ event: 'down', server: 'live-4.test' }])
    test.expect(alerts()[0].detail).not.toContain('unconfirmed')
  })
})
