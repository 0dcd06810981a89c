// What an unattended watch meets, on real Synapses. Each test has its own, since most of them stop one.
import { copyFileSync, renameSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, it } from 'vitest'
import { DnsServer } from '../../../electron/features/demo/lab/dns-server.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { acquaint } from '../../pairs/truth.ts'
import { ONLY_IPV4, openWorld } from '../../pairs/world.ts'
import { secretFile } from '../../support/alert-services.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { matrixRequest } from '../../support/matrix-user.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { startProxy } from '../../support/proxies.ts'
import { scratchDir } from '../../support/scratch.ts'
import { mountSmallDisk } from '../../support/small-disk.ts'
import { startSynapse } from '../../support/synapse.ts'
import { testCa } from '../../support/test-ca.ts'
import { startWatchCommand, startWebhook } from '../../support/watch-command.ts'

async function worldOf(test, count) {
  const world = await openWorld()
  test.onTestFinished(() => world.close())
  return [world, ...(await Promise.all(Array.from({ length: count }, () => world.add())))]
}

async function logIn({ clientUrl, admin }) {
  const body = { type: 'm.login.password', user: admin.name, password: admin.password }
  return (await matrixRequest(`${clientUrl}/_matrix/client/v3/login`, 'POST', { body })).access_token
}

const logOutAll = ({ clientUrl }, token) =>
  matrixRequest(`${clientUrl}/_matrix/client/v3/logout/all`, 'POST', { token, body: {} })

describe.skipIf(lacks('An unattended watch', 'synapse')).concurrent('a watch', { timeout: 300_000 }, () => {
  it.skipIf(lacks('A watch on a full disk', 'unshare'))('alerts on a full disk, even after a restart', async (test) => {
    const { expect } = test
    const [[world, own], disk] = await Promise.all([worldOf(test, 1), mountSmallDisk(test)])
    const [hook, heartbeat] = await Promise.all([startWebhook(test), startWebhook(test)])
    const flags = [
      '--homeserver',
      own.clientUrl,
      '--webhook',
      hook.file,
      '--heartbeat',
      heartbeat.file,
      '--ignore-backoff',
    ]
    const options = { ...disk, env: { FEDLENS_TOKEN: own.admin.token } }
    const start = () => startWatchCommand(test, [own.serverName, ...flags, ...world.flags], options)

    const first = await start()
    await expect.poll(() => heartbeat.requests.length).toBeGreaterThan(1)
    expect([await first.metrics(), heartbeat.requests[0].method]).toMatchObject([{ up: 1, healthy: 1 }, 'GET'])
    disk.fill()
    expect(await first.next('degraded')).toMatchObject({
      server: null,
      detail: expect.stringContaining('disk is full'),
    })
    await own.stop()
    const beats = heartbeat.requests.length
    await expect.poll(() => hook.events().toSorted()).toEqual(['degraded', 'down', 'unreadable'])
    expect(await first.metrics()).toMatchObject({ up: 0, healthy: 0, degraded_info: 1 })

    // Nothing of the outage was stored, and it ends while no watch runs.
    await first.stop()
    disk.fill()
    await own.restart()
    const second = await start()
    await expect.poll(hook.events).toEqual(expect.arrayContaining(['recovered', 'readable']))
    expect([await second.metrics(), heartbeat.requests.length]).toMatchObject([{ up: 1, healthy: 0 }, beats])

    disk.free()
    await expect.poll(() => hook.events().at(-1)).toBe('restored')
    await expect.poll(() => heartbeat.requests.length).toBeGreaterThan(beats)
    expect(await runCli(['sweeps', 'list'], disk), 'another command can use the database').toMatchObject({ code: 0 })

    // A folder that is new, and an output file, on a disk that is already full.
    await Promise.all([second.stop(), own.stop()])
    disk.fill()
    hook.accepted.length = 0
    const wrapper = [...disk.wrapper, 'sh', '-c', `exec "$@" > ${disk.folder}/output`, 'sh']
    const args = [
      'watch',
      own.serverName,
      '--webhook',
      hook.file,
      '--interval',
      '0.2',
      '--ignore-backoff',
      ...world.flags,
    ]
    const third = startCli(args, { wrapper, dataDir: path.join(disk.folder, 'new') })
    test.onTestFinished(() => third.stop())
    await expect.poll(hook.events).toEqual(['degraded', 'down'])
    await own.restart()
    await expect.poll(hook.events).toEqual(['degraded', 'down', 'recovered'])
  })

  it('keeps an alert through a 404 and a restart, and alerts beside another watch of its folder', async (test) => {
    const { expect } = test
    const [[world, server], dataDir] = [await worldOf(test, 1), scratchDir()]
    const [away, other, late] = await Promise.all([1, 2, 3].map(() => startWebhook(test)))
    const start = (hook) =>
      startWatchCommand(test, [server.serverName, '--webhook', hook.file, '--ignore-backoff', ...world.flags], {
        dataDir,
      })
    const [first, beside] = await Promise.all([start(away), start(other)])
    await Promise.all([first.next('status'), beside.next('status')])

    away.status = 404
    await server.stop()
    await Promise.all([first.next('down'), beside.next('down')])
    await expect.poll(() => [away.requests.length > 1, other.events()]).toEqual([true, ['down']])
    expect((await first.metrics()).alerts_waiting).toBeGreaterThan(0)
    await first.stop('SIGKILL')

    await start(late)
    await expect.poll(late.events, { message: 'a new channel hears of a present outage' }).toEqual(['down'])
    await server.restart()
    await expect.poll(other.events).toEqual(['down', 'recovered'])
    away.status = 200
    await start(away)
    await expect.poll(away.events).toEqual(['down', 'recovered'])
  })

  it('keeps its own schedule through a sweep with a hint, and three triages', async (test) => {
    const { expect } = test
    const [world, own, peer] = await worldOf(test, 2)
    const room = await acquaint(own, peer)
    const watch = await startWatchCommand(test, [peer.serverName, '--interval', '300', ...world.flags])
    await watch.next('status')
    const run = (...args) => runCli([...args, ...world.flags], { ...watch, env: { FEDLENS_TOKEN: own.admin.token } })
    const triage = () => run('destinations', 'triage', '--homeserver', own.clientUrl)

    await peer.stop()
    await own.admin.send(room, 'missed')
    await expect.poll(own.backoffs).toEqual([peer.serverName])
    const list = secretFile(
      JSON.stringify({
        servers_in_room: [peer.serverName],
        retry_hints: { [peer.serverName]: { retry_after: 7 * DAY_MS } },
      }),
    )
    await run('sweep', list)
    await watch.next('down')
    for (let count = 0; count < 3; count++) await triage()
    await expect.poll(watch.metrics).toMatchObject({ failures: 1, phase: 1, retry_interval_seconds: 300 })

    await peer.restart()
    await triage()
    await watch.next('recovered')
    expect(watch.events()).toEqual(['status', 'down', 'recovered'])
  })

  it('outlasts each failure to sign in, and watches its other servers meanwhile', async (test) => {
    const { expect } = test
    const [world, own] = await worldOf(test, 1)
    const tokenFile = secretFile('syt_revoked')
    const start = (flags, env) =>
      startWatchCommand(test, [own.serverName, '--ignore-backoff', ...flags, ...world.flags], { env })

    const byFile = await start(['--homeserver', own.clientUrl, '--token-file', tokenFile])
    expect((await byFile.next('unreadable')).detail).toContain('does not know this access token')
    expect(await byFile.next('status')).toMatchObject({ server: own.serverName, state: 'up' })
    expect(await byFile.metrics()).toMatchObject({ healthy: 0, homeserver_readable: 0, up: 1 })
    writeFileSync(tokenFile, own.admin.token)
    await byFile.next('readable')

    await logOutAll(own, own.admin.token)
    await byFile.next('unreadable')
    const token = await logIn(own)
    writeFileSync(tokenFile, token)
    await byFile.next('readable')
    expect(byFile.alerts()).toEqual(['unreadable', 'readable', 'unreadable', 'readable'])
    await Promise.all([byFile.stop(), own.stop()])

    const byUser = await start(['--homeserver', own.clientUrl, '--user', 'admin'], {
      FEDLENS_PASSWORD: own.admin.password,
    })
    const byName = await start(['--homeserver', own.serverName, '--token-file', tokenFile])
    for (const watch of [byUser, byName]) await Promise.all([watch.next('unreadable'), watch.next('down')])
    await own.restart()
    for (const watch of [byUser, byName]) await Promise.all([watch.next('readable'), watch.next('recovered')])

    // A password gives a new session, with no alert.
    await logOutAll(own, token)
    await byName.next('unreadable')
    const { homeserver_last_read_timestamp_seconds: readAt } = await byUser.metrics()
    await expect
      .poll(async () => (await byUser.metrics()).homeserver_last_read_timestamp_seconds)
      .toBeGreaterThan(readAt + 2)
    expect(byUser.alerts().toSorted()).toEqual(['down', 'readable', 'recovered', 'unreadable'])
  })

  it('calls no healthy server down for our own outage or a moved key', async (test) => {
    const { expect } = test
    const [world, own, peer] = await worldOf(test, 2)
    const key = path.join(scratchDir(), 'signing.key')
    copyFileSync(own.signingKeyFile, key)
    await own.stop()
    const args = [peer.serverName, '--origin', own.serverName, '--signing-key', key, '--ignore-backoff', ...world.flags]
    const first = await startWatchCommand(test, args)
    expect(await first.next('rejected')).toMatchObject({
      cause: 'send.cannot-fetch-our-keys',
      message: expect.stringMatching(new RegExp(`${peer.serverName} is up.*Either ${own.serverName} is down`)),
    })
    expect(await first.metrics()).toMatchObject({ up: 1 })

    renameSync(key, `${key}.moved`)
    expect((await first.next('degraded')).detail).toContain('Cannot read the signing key')
    await first.stop()
    expect(first.events()).not.toContain('down')

    // A server that stops in the middle of a check fails in other ways.
    await peer.stop()
    const second = await startWatchCommand(test, args, first)
    expect(await second.next('down')).toMatchObject({ server: peer.serverName, cause: 'connect.refused' })
    renameSync(`${key}.moved`, key)
    await second.next('restored')
  })

  it('says that servers which stop together are down, or that this computer is', async (test) => {
    const { expect } = test
    const dns = new DnsServer()
    const [address, port, ca] = await Promise.all([dns.listen(() => undefined), reservePort(), testCa()])
    test.onTestFinished(() => dns.close())
    const synapses = await Promise.all(
      ['127.0.0.2', '127.0.0.3'].map((bind, n) => {
        dns.add({ name: `host-${n}.test`, type: 'A', data: bind })
        return startSynapse({ serverName: `host-${n}.test:${port}`, port, bind })
      }),
    )
    const stopAll = () => Promise.all(synapses.map((one) => one.stop()))
    test.onTestFinished(stopAll)
    const names = synapses.map(({ serverName }) => serverName)
    const watch = await startWatchCommand(test, [...names, '--dns', address, '--ca', ca.file, '--allow-private'])
    await Promise.all(names.map(() => watch.next('status')))

    await stopAll()
    await expect.poll(watch.alerts).toEqual(['down', 'down'])
    const alerts = watch.lines().filter(({ event }) => event === 'down')
    expect(alerts.map(({ server, cause }) => [server, cause]).sort()).toEqual(
      names.map((name) => [name, 'connect.refused']),
    )
    expect(alerts.map(({ message }) => message).join()).toContain("or this computer's network has failed")
  })

  it.skipIf(lacks('A watch behind nginx', 'nginx'))(
    'says that a Synapse which dies behind nginx is down',
    async (test) => {
      const { expect } = test
      const [dns, ca] = [new DnsServer(), await testCa()]
      const [address, closedPort] = await Promise.all([dns.listen(() => undefined), reservePort()])
      test.onTestFinished(() => dns.close())
      dns.add({ name: 'home.test', type: 'A', data: '127.0.0.1' })
      const config = { serve_server_wellknown: true, public_baseurl: 'https://home.test' }
      const synapse = await startSynapse({ serverName: 'home.test', tls: false, config })
      test.onTestFinished(() => synapse.stop())
      const site = `client_max_body_size 50m; location / { proxy_pass http://127.0.0.1:${synapse.port}; }`
      const nginx = await startProxy('nginx', await ca.issue('home.test'), site)
      test.onTestFinished(() => nginx.stop())
      const routes = [`home.test:443:127.0.0.1:${nginx.port}`, `home.test:8448:127.0.0.2:${closedPort}`, ONLY_IPV4]
      const flags = [
        '--dns',
        address,
        '--ca',
        ca.file,
        '--allow-private',
        ...routes.flatMap((rule) => ['--connect-to', rule]),
      ]
      const env = { FEDLENS_TOKEN: (await synapse.registerAdmin()).token }
      const watch = await startWatchCommand(test, ['home.test', '--homeserver', synapse.clientUrl, ...flags], { env })
      await Promise.all([watch.next('status'), watch.next('status')])

      await synapse.stop()
      await expect.poll(() => watch.alerts().toSorted()).toEqual(['down', 'unreadable'])
      // From the second check on, the delegation is no longer cached, and Synapse served that file too.
      for (const [event, cause] of Object.entries({ down: 'http.bad-gateway', secondary: 'well-known.unreachable' })) {
        const alert = await watch.next(event)
        expect([alert.server, alert.cause, alert.message]).toEqual([
          'home.test',
          cause,
          expect.not.stringContaining('this computer'),
        ])
      }
      expect(watch.events()).not.toContain('offline')
    },
  )
})
