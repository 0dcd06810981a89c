import pLimit from 'p-limit'
import { describe, it, vi } from 'vitest'
import { cutUplink, redirectAll, sweepUnder, NETWORK_FAULTS, UPLINK } from '../../networks/faults.ts'
import { homeFor, roomOf, tally } from '../../networks/home.ts'
import { lacks } from '../../support/programs.ts'

// Each test has its own network, and mostly waits for timeouts.
vi.setConfig({ testTimeout: 600_000, maxConcurrency: 10 })

/** A sweep of hundreds of servers needs the processor too, and Fedlens rightly reports a starved one as congestion. */
const fewAtOnce = pLimit(3)

const QUICK = ['--timeout', '4']
const codesIn = ({ network }) => network.findings.map(({ code }) => code)
const sweep = (home, ...args) => home.json(['sweep', home.room, ...QUICK, ...args])

describe.skipIf(lacks('Sweeps on a faulty network', 'unshare', 'nftables', 'faketime')).concurrent('a sweep', () => {
  it.for(NETWORK_FAULTS)('blames no live server when $name', async (fault, test) => {
    const { expect } = test
    const home = await homeFor(test, fault.liveToShow ? roomOf(fault.liveToShow, 60) : roomOf(100, 12))
    const args = [...QUICK, ...(fault.during ? ['--rate', '25'] : [])]
    const run = () => sweepUnder(home, fault, { args, spanMs: 9000 })
    const report = await (fault.liveToShow ? fewAtOnce(run) : run())
    const { blamed, unreached, misjudged } = tally(home, report)

    expect(blamed).toEqual([])
    expect(report.sweep.status).toBe('finished')
    expect(codesIn(report)).toContain(fault.code)
    expect(report.stderr).toContain(report.network.findings.find(({ code }) => code === fault.code).message)
    if (fault.getsThrough) return expect([...unreached, ...misjudged]).toEqual([])

    expect(unreached.length).toBeGreaterThan(0)
    expect(unreached.filter(({ outcome, cause }) => outcome !== 'not-tried' || !cause.startsWith('local.'))).toEqual([])
    await Promise.all([home.rules({}), home.override('nothing')])
    const resumed = await home.json(['sweeps', 'resume', '1', ...QUICK])
    expect(tally(home, resumed).unreached).toEqual([])
    expect(codesIn(resumed)).not.toContain(fault.code)
  })

  it.for([
    { by: 'box', rest: 'drop', live: 40 },
    { by: 'box', rest: 'reject with tcp reset', live: 12 },
    { by: 'portal', rest: 'drop', live: 12 },
  ])('blames none of $live live servers when a $by answers for some, and the rest $rest', async (fault, test) => {
    const home = await homeFor(test, roomOf(fault.live))
    await redirectAll(home, fault.by, {
      in: [`ip daddr & 0.0.0.3 == 0.0.0.3 ${UPLINK} meta l4proto tcp ${fault.rest}`],
    })
    const report = await sweep(home)
    test.expect(tally(home, report).blamed).toEqual([])
    test.expect(codesIn(report)).toEqual(['local.intercepted'])
  })

  it('still calls a name that does not exist dead, where a middlebox intercepts TLS', async (test) => {
    const lapsed = { server: { name: 'lapsed.test', fault: 'dns.not-found' }, hintMs: 0 }
    const home = await homeFor(test, [...roomOf(24), lapsed])
    await redirectAll(home, 'box')
    const { destinations } = await sweep(home)
    test
      .expect(destinations.filter(({ outcome }) => outcome !== 'not-tried'))
      .toMatchObject([{ server: 'lapsed.test', outcome: 'unreachable', cause: 'dns.not-found' }])
  })

  it('calls a long tail of silent servers dead, and contacts nobody outside the room', async (test) => {
    const silent = Array.from({ length: 300 }, (_, index) => ({
      server: { name: `silent-${index}.test`, fault: 'connect.timeout', website: false },
      hintMs: 60_000,
    }))
    const home = await homeFor(test, [...roomOf(8), ...silent])
    const report = await sweep(home)
    test.expect(tally(home, report)).toEqual({ blamed: [], unreached: [], misjudged: [] })
    test.expect(report.network.pauses).toEqual([])
    test.expect(report.notices.join()).not.toContain('unconfirmed')

    const { connections, queries } = await home.seen()
    test.expect(connections.filter((name) => !/(^|\.)live-\d\.test$/.test(name))).toEqual([])
    test
      .expect(queries.filter((name) => !/(live|silent)-\d+\.test$|^fedlens-\w+\.(invalid|test)$/.test(name)))
      .toEqual([])
  })

  it('keeps the verdicts of a short list that has no control server, and says that they are unconfirmed', async (test) => {
    const home = await homeFor(
      test,
      roomOf(0, 6).map(({ server }) => ({ server: { ...server, website: false }, hintMs: 604_800_000 })),
    )
    const report = await sweep(home)
    test.expect(tally(home, report).misjudged).toEqual([])
    test.expect(report.notices).toEqual([test.expect.stringContaining('6 failures are unconfirmed')])
    test.expect(report.destinations.map(({ retry }) => retry.intervalMs)).toEqual(Array(6).fill(300_000))
  })

  it('takes its control servers from the history, so that even a short list is not blamed', async (test) => {
    const home = await homeFor(test, roomOf(4))
    await sweep(home)
    await cutUplink(home)
    const report = await sweep(home)
    test
      .expect(report.destinations)
      .toMatchObject(Array(4).fill({ outcome: 'not-tried', cause: 'local.offline', retry: null }))
    const hints = await home.start(['sweeps', 'export', '2', '--format', 'hints', '--output', '-']).finished
    test.expect(Object.keys(JSON.parse(hints.stdout).retry_hints)).toEqual(['live-2.test', 'live-3.test'])
  })

  it('does not take a hang over IPv4 for a lack of IPv6, where the server has both', async (test) => {
    const both = { server: { name: 'both.test', ipv6: true, fault: 'well-known.unreachable' }, hintMs: 0 }
    const home = await homeFor(test, [...roomOf(24), both])
    const report = await sweep(home)
    test.expect(tally(home, report)).toEqual({ blamed: [], unreached: [], misjudged: [] })
    test.expect(codesIn(report)).not.toContain('local.no-ipv6')
  })

  it('leaves servers with IPv6 alone untried where IPv6 leads nowhere', async (test) => {
    const only = { server: { name: 'six.test', ipv6: true, isIpv6Only: true }, hintMs: 0 }
    const home = await homeFor(test, [...roomOf(24), only])
    await home.rules({ in: ['meta nfproto ipv6 meta l4proto tcp drop'] })
    await home.onLaptop('ip address add 2a00:1::2/64 dev wifi nodad; ip route add default via 2a00:1::1')
    const { unreached } = tally(home, await sweep(home))
    test.expect(unreached).toMatchObject([{ server: 'six.test', outcome: 'not-tried', cause: 'local.no-ipv6' }])
  })
})
