import { describe, expect, it } from 'vitest'
import { ROUTER } from '../../networks/addresses.ts'
import { homeFor, roomOf, tally } from '../../networks/home.ts'
import { UPLINK } from '../../networks/faults.ts'
import { runCli } from '../../support/cli.ts'
import { problemsOf } from '../../support/lab.ts'
import { lacks, programs } from '../../support/programs.ts'

const PROXY = `http://${ROUTER}:3128`
const THROUGH = ['--proxy', PROXY, '--timeout', '4']
const WALL = `${UPLINK} reject with icmp type admin-prohibited`

/** A network that reaches the internet only through a real proxy. */
async function office(test, ...settings) {
  const home = await homeFor(test, roomOf(24, 6))
  await home.rules({ in: [WALL] })
  await home.startProxy(programs.tinyproxy.path, ...settings)
  return home
}

describe.skipIf(lacks('Going through a proxy', 'unshare', 'nftables', 'tinyproxy')).concurrent('a proxy', () => {
  it('carries a sweep, with true verdicts, and the sweep says what it could not test', async (test) => {
    const home = await office(test)
    const report = await home.json(['sweep', home.room, ...THROUGH])
    test.expect(tally(home, report)).toEqual({ blamed: [], unreached: [], misjudged: [] })
    test.expect(report.notices.join()).toMatch(/through a proxy.*IPv6/)
  })

  it('is never taken from the environment, only suggested', async (test) => {
    const home = await office(test)
    const report = await home.json(['check', 'live-0.test', '--timeout', '4'], { env: { HTTPS_PROXY: PROXY } })
    test.expect([problemsOf(report), report.conclusive]).toEqual([['error local.offline'], false])
    test.expect(report.findings[0].fix).toMatch(/HTTPS_PROXY.*--proxy/)
    test.expect((await home.seen()).connections).toEqual([])
    test.expect((await home.json(['check', 'live-0.test', ...THROUGH])).verdict).toBe('ok')
  })

  it('resolves names where this computer cannot, and a server that needs SRV is then not blamed', async (test) => {
    const home = await office(test)
    await home.rules({ in: [WALL, 'udp dport 53 drop'] })
    const { blamed, unreached } = tally(home, await home.json(['sweep', home.room, ...THROUGH]))
    test.expect(blamed).toEqual([])
    test
      .expect(unreached.map(({ server, cause }) => `${server} ${cause}`))
      .toEqual([2, 6, 10, 14, 18, 22].map((n) => `live-${n}.test local.dns`))
  })

  it("that allows only port 443 is named as this network's block", async (test) => {
    const home = await office(test, 'ConnectPort 443')
    const report = await home.json(['sweep', home.room, ...THROUGH])
    test.expect(tally(home, report).blamed).toEqual([])
    test.expect(report.sweep.counts.reachable).toBe(12)
    test.expect(report.network.findings.map(({ code }) => code)).toContain('local.port-blocked')
  })

  it('takes a login, which no output repeats', async (test) => {
    const home = await office(test, 'BasicAuth admin open-sesame')
    const as = (login) => home.json(['check', 'live-0.test', '--proxy', `http://${login}${ROUTER}:3128`])
    const [right, wrong, none] = [await as('admin:open%2Dsesame@'), await as('admin:sesame@'), await as('')]
    test.expect([right, wrong, none].map(problemsOf)).toEqual([[], ['error local.proxy'], ['error local.proxy']])
    test.expect(JSON.stringify([right, wrong])).not.toContain('sesame')
  })

  it('does not bypass the private-address guard', async (test) => {
    const home = await office(test)
    await home.addRecords({ name: 'inside.test', type: 'A', data: '127.0.0.1' })
    for (const host of ['inside.test', '127.0.0.1', 'localhost']) {
      const report = await home.json(['check', `${host}:${home.ports.federation}`, ...THROUGH])
      test.expect(problemsOf(report)).toEqual(['error address.private'])
    }
    test.expect((await home.seen()).connections).toEqual([])
  })

  it('that is down is not blamed on the server', async (test) => {
    const home = await homeFor(test, roomOf(1))
    const report = await home.json(['check', 'live-0.test', ...THROUGH])
    test
      .expect([report.conclusive, report.findings[0].message])
      .toEqual([false, test.expect.stringContaining('The proxy at')])
  })
})

it.each([
  ['socks5://admin:sesame@127.0.0.1:1080', 'SOCKS proxy is not supported'],
  ['http://admin:sesame@127.0.0.1/proxy.pac', "not a proxy's address"],
  ['', "not a proxy's address"],
])('refuses the proxy "%s" without repeating it', async (proxy, words) => {
  const { code, stderr } = await runCli(['check', 'a.test', '--proxy', proxy])
  expect([code, stderr]).toEqual([2, expect.stringContaining(words)])
  expect(stderr).not.toContain('sesame')
})
