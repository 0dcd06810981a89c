import { setTimeout as sleep } from 'node:timers/promises'
import { programs } from '../support/programs.ts'
import { ROUTER } from './addresses.ts'

/** The resolver goes on answering, as from its cache. */
export const UPLINK = `ip daddr != ${ROUTER}`
export const cutUplink = (home) => home.rules({ in: [`${UPLINK} drop`] })
export async function redirectAll(home, to, otherRules = {}) {
  if (to === 'box') await home.issueBoxCertificates()
  await home.rules({ ...otherRules, redirects: [`${UPLINK} meta l4proto tcp dnat ip to 127.0.0.1:${home.ports[to]}`] })
}
export const blockPort = (home, how = 'drop') => home.rules({ in: [`tcp dport 8448 ${how}`] })
export const clockOff = (by) => ({ wrapper: [programs.faketime.path, '--exclude-monotonic', '-f', by] })

const both = (rule) => ({ in: [rule], out: [rule] })

/** Applies a fault for a while, once the sweep has reached its first servers. */
const passing = (begin, end = (home) => home.rules({})) =>
  async function during(home, cli, spanMs) {
    await begin(home, cli)
    await sleep(spanMs)
    await end(home, cli)
  }

/**
 * What goes wrong on this computer's network, with the finding that it must get. `before` is applied first, and `during` in mid-sweep.
 * `liveToShow` is how many live servers a sweep needs to run into it for long enough to say so.
 * Where it `getsThrough`, every server must have its true verdict. Otherwise live ones may be left untried.
 */
export const NETWORK_FAULTS = [
  // The slowest, so it starts first.
  {
    name: 'one packet in ten is lost',
    code: 'local.congested',
    liveToShow: 800,
    getsThrough: true,
    before: (home) => home.rules(both('numgen random mod 10 0 drop')),
  },
  { name: 'the uplink dies for a while', code: 'local.offline', getsThrough: true, during: passing(cutUplink) },
  { name: 'the uplink dies for good', code: 'local.offline', during: cutUplink },
  { name: 'the uplink is dead from the start', code: 'local.offline', before: cutUplink },
  {
    name: 'the router refuses everything for a while',
    code: 'local.offline',
    getsThrough: true,
    during: passing((home) => home.rules({ in: [`${UPLINK} meta l4proto tcp reject with tcp reset`] })),
  },
  {
    name: 'the Wi-Fi is gone for a while',
    code: 'local.offline',
    getsThrough: true,
    during: passing(
      (home) => home.onLaptop('ip link set wifi down'),
      (home) => home.onLaptop(`ip link set wifi up; ip route add default via ${ROUTER}`),
    ),
  },
  {
    name: 'the laptop sleeps',
    code: 'local.offline',
    getsThrough: true,
    during: passing(
      (_home, cli) => cli.child.kill('SIGSTOP'),
      (_home, cli) => cli.child.kill('SIGCONT'),
    ),
  },
  {
    name: 'the link carries 2 Mbit/s',
    code: 'local.congested',
    liveToShow: 800,
    getsThrough: true,
    before: (home) => home.shape(2000),
  },
  {
    name: 'the link drops what exceeds 2 Mbit/s',
    code: 'local.congested',
    liveToShow: 800,
    getsThrough: true,
    before: (home) => home.rules(both('limit rate over 250 kbytes/second drop')),
  },
  {
    name: 'the router opens 30 connections a second',
    code: 'local.congested',
    liveToShow: 250,
    getsThrough: true,
    before: (home) => home.rules({ in: ['meta l4proto tcp ct state new limit rate over 30/second drop'] }),
  },
  {
    name: "the router's table has room for 20 connections",
    code: 'local.congested',
    liveToShow: 800,
    getsThrough: true,
    before: (home) => home.rules({ in: ['meta l4proto tcp ct state new ct count over 20 drop'] }),
  },
  {
    name: 'the resolver drops what exceeds 100 queries a second',
    code: 'local.dns',
    liveToShow: 400,
    getsThrough: true,
    before: (home) => home.rules({ in: ['udp dport 53 limit rate over 100/second drop'] }),
  },
  {
    name: 'the resolver fails for a while',
    code: 'local.dns',
    getsThrough: true,
    during: passing(
      (home) => home.override('no-names'),
      (home) => home.override('nothing'),
    ),
  },
  { name: 'the resolver refuses every SRV query', code: 'local.dns', before: (home) => home.override('refuses-srv') },
  { name: 'a filter answers 0.0.0.0', code: 'local.dns', before: (home) => home.override('filter', '0.0.0.0') },
  {
    name: 'a filter answers with its own address',
    code: 'local.dns',
    before: (home) => home.override('filter', ROUTER),
  },
  {
    name: "unknown names get a search page's address",
    code: 'local.dns',
    getsThrough: true,
    before: (home) => home.override('search-page'),
  },
  { name: 'port 8448 is dropped', code: 'local.port-blocked', before: blockPort },
  {
    name: 'port 8448 is refused',
    code: 'local.port-blocked',
    before: (home) => blockPort(home, 'reject with tcp reset'),
  },
  {
    name: 'a captive portal takes every connection',
    code: 'local.intercepted',
    before: (home) => redirectAll(home, 'portal'),
  },
  { name: 'a captive portal takes every name', code: 'local.intercepted', before: (home) => home.override('portal') },
  {
    name: 'a captive portal comes and goes',
    code: 'local.intercepted',
    getsThrough: true,
    during: passing((home) => redirectAll(home, 'portal')),
  },
  { name: 'a middlebox intercepts TLS', code: 'local.intercepted', before: (home) => redirectAll(home, 'box') },
  {
    name: 'a middlebox intercepts TLS to some addresses',
    code: 'local.intercepted',
    before: (home) =>
      home.rules({
        redirects: [`ip daddr & 0.0.0.3 == 0.0.0.2 ${UPLINK} meta l4proto tcp dnat ip to 127.0.0.1:${home.ports.box}`],
      }),
  },
  { name: 'the clock is a year fast', code: 'local.clock', options: clockOff('+1y') },
  { name: 'the clock is a year slow', code: 'local.clock', options: clockOff('-1y') },
  {
    name: 'only a proxy can connect to the internet',
    code: 'local.offline',
    before: (home) => home.rules({ in: [`${UPLINK} reject with icmp type admin-prohibited`] }),
    options: { env: { HTTPS_PROXY: `http://${ROUTER}:3128` } },
  },
]

/** Sweeps a home's room under one fault. One that passes lasts for `spanMs`. */
export async function sweepUnder(home, { before, during, options }, { args = [], spanMs }) {
  await before?.(home)
  const cli = home.start(['sweep', home.room, '--json', ...args], options)
  if (during) {
    let connections = 0
    for (; connections < home.members.length / 4 && cli.child.exitCode === null; await sleep(10))
      connections += (await home.seen()).connections.length
    await during(home, cli, spanMs)
  }
  const { stdout, stderr } = await cli.finished
  if (!stdout) throw new Error(stderr)
  return { ...JSON.parse(stdout), stderr }
}
