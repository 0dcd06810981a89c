import { readdirSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { DEMO_SERVERS } from '../../../electron/features/demo/lab/demo-population.ts'
import { hasSignals, runCli, startCli } from '../../support/cli.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { labOf, listOf, numbered, onPath } from '../../support/sweeping.ts'

describe('fedlens sweep', () => {
  it('prints the documented JSON for a /send_join response', async () => {
    const { lab } = await labOf({ name: 'live.test' }, { name: 'dead.test', fault: 'tls.expired' })
    const hints = { 'dead.test': { retry_after: 3_600_000 }, 'stranger.test': { retry_after: 5 } }
    const input = JSON.stringify([
      200,
      { servers_in_room: ['dead.test', 'live.test'], 'org.matrix.msc4136.retry_hints': hints },
    ])
    const { code, json, stderr } = await runCli(['sweep', '-', '--json', ...lab.flags], { input })

    const [live, dead] = json.destinations
    expect([code, json.sweep.id]).toEqual([0, 1])
    expect(live).toMatchObject({
      server: 'live.test',
      order: 0,
      hintMs: 0,
      outcome: 'reachable',
      cause: null,
      retry: null,
    })
    expect(dead).toMatchObject({
      server: 'dead.test',
      order: 1,
      hintMs: 3_600_000,
      outcome: 'unreachable',
      cause: 'tls.expired',
    })
    expect(dead.retry).toEqual({
      intervalMs: 3_600_000,
      nextAttemptAt: dead.finishedAt + 3_600_000,
      failures: 1,
      source: 'hint',
    })
    expect(json.notices).toEqual([expect.stringContaining('stranger.test')])
    expect(stderr).toContain('stranger.test')
  })

  it("sums up in words, goes on past a bad name, and keeps a server's text harmless", async () => {
    const { lab } = await labOf({ name: 'live.test', software: { name: '\x1b]0;owned\x07', version: '\u009b2J' } })
    const { code, stdout, stderr } = await runCli(['sweep', '-', ...lab.flags], {
      input: 'live.test\nbad..name\ngone.test\n',
    })
    expect(code).toBe(0)
    expect(stdout).toMatch(/^1 of 2 servers answered/)
    expect(stdout).toMatch(
      /gone\.test +No address in DNS \(dns\.not-found\) +retry in \d min.*, by one retry at the normal interval/,
    )
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u)
    expect(stderr).toBe('Line 2: skipped an entry that is not a server name.\n')
  })

  it('names the line of an unreadable file, and stores nothing', async () => {
    const dataDir = scratchDir()
    const { code, stderr } = await runCli(['sweep', '-'], {
      dataDir,
      input: '{\n  "servers_in_room": [\n    "a.test" "b.test"\n  ]\n}',
    })
    expect([code, readdirSync(dataDir)]).toEqual([2, []])
    expect(stderr).toMatch(/line 3/i)
  })

  it.each([
    [['--concurrency', '0'], 'whole number'],
    [['--dns', 'resolver'], "resolver's address"],
    [['--connect-to', 'a:b'], 'HOST:PORT:HOST:PORT'],
    [['--ca', 'absent.pem'], 'no such file'],
    [['--origin', 'us.test'], '--signing-key'],
    [['--demo'], 'not both'],
  ])('exits with 2 for %o', async (flags, words) => {
    expect(await runCli(['sweep', '-', ...flags], { input: 'a.test' })).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(words),
    })
  })

  it.runIf(hasSignals)('keeps what it learned at Ctrl-C', async () => {
    const { lab, seen } = await labOf({ name: 'live.test' }, { name: 'stuck.test', intercept: () => 'hang' })
    const cli = startCli(['sweep', '-', '--json', '--concurrency', '1', '--timeout', '600', ...lab.flags], {
      input: 'live.test\nstuck.test',
    })
    await expect.poll(() => seen.requests.at(-1)?.server).toBe('stuck.test')
    // Under npm, one Ctrl-C arrives more than once.
    cli.child.kill('SIGTERM')
    const { code, stdout } = await cli.stop('SIGINT')
    expect([code, JSON.parse(stdout).sweep]).toMatchObject([
      1,
      { status: 'cancelled', counts: { reachable: 1, 'not-tried': 1 } },
    ])
  })

  it('finds in the demo what the lab was built with', async () => {
    const { code, json } = await runCli(['sweep', '--demo', '--json', '--rate', '60'])
    const found = new Map(json.destinations.map((destination) => [destination.server, destination]))
    expect([code, json.sweep.realm, found.size]).toEqual([0, 'demo', DEMO_SERVERS.length])
    expect(DEMO_SERVERS.filter(({ name, fault }) => !fault && found.get(name).outcome !== 'reachable')).toEqual([])
    expect(
      DEMO_SERVERS.filter(({ name, fault }) => fault === 'tls.expired' && found.get(name).cause !== fault),
    ).toEqual([])
    expect(new Set(json.destinations.map(({ cause }) => cause)).size).toBeGreaterThan(10)

    // Starts are paced, so a place in the queue is a time: nine in ten live servers start in a third of it.
    const live = json.destinations.filter(({ outcome }) => outcome === 'reachable')
    const lastPlace = (key) => live.map((each) => each[key]).sort((a, b) => a - b)[Math.ceil(0.9 * live.length) - 1]
    expect(lastPlace('listed') / lastPlace('order')).toBeGreaterThan(3)
  })
})

describe('a problem on this computer', () => {
  it.skipIf(process.platform === 'win32')('costs no live server when sockets run out', async () => {
    const servers = numbered(150, {
      intercept: onPath('/version', () => new Promise((resolve) => setTimeout(resolve, 500))),
    })
    const { lab } = await labOf(...servers)
    const wrapper = ['sh', '-c', 'ulimit -n 80 && exec "$@"', 'sh']
    const { json } = await runCli(['sweep', '-', '--json', '--rate', '2000', ...lab.flags], {
      input: listOf(servers),
      wrapper,
    })
    expect(json.sweep.counts.reachable).toBe(150)
  })

  it.skipIf(lacks('Sweeping offline', 'unshare'))(
    'is not blamed on a server, in a namespace with no network',
    async () => {
      const wrapper = ['unshare', '--map-root-user', '--net']
      const { code, json } = await runCli(['sweep', '-', '--json', '--allow-private'], {
        input: '127.0.0.1\n[::1]\na.test',
        wrapper,
      })
      expect(code).toBe(0)
      expect(json.destinations).toMatchObject(
        ['local.offline', 'local.no-ipv6', 'local.offline'].map((cause) => ({
          outcome: 'not-tried',
          cause,
          retry: null,
        })),
      )
    },
  )
})
