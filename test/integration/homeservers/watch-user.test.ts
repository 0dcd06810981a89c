// A watch with no admin API, on real Synapses. test/integration/watch/user.test.ts has the cases that need none.
import { writeFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, it } from 'vitest'
import { openWorld } from '../../pairs/world.ts'
import { secretFile } from '../../support/alert-services.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { startProxy } from '../../support/proxies.ts'
import { testCa } from '../../support/test-ca.ts'
import { startWatchCommand } from '../../support/watch-command.ts'

describe.skipIf(lacks('A watch with no admin API', 'synapse', 'nginx'))('a watch', { timeout: 200_000 }, () => {
  let world, own, peer, user, metricsPort
  beforeAll(async () => {
    ;[world, metricsPort] = await Promise.all([openWorld(), reservePort()])
    ;[own, peer] = await Promise.all([world.add({ metricsPort }), world.add()])
    user = await own.register('plain')
    const room = await user.createRoom()
    await peer.admin.join(room, own.serverName)
    await peer.admin.members(room)
  }, 200_000)
  afterAll(() => world.close())

  const start = (test, url, flags, options) =>
    startWatchCommand(test, ['--homeserver', url, '--interval', '0.3', ...flags, ...world.flags], options)

  it('behind a proxy that hides the admin API says so, and takes it up once it is there', async (test) => {
    const { expect } = test
    const open = `location / { proxy_pass ${own.clientUrl}; }`
    const pem = await (await testCa()).issue('localhost', '127.0.0.1')
    const nginx = world.keep(await startProxy('nginx', pem, `location /_synapse/admin { return 403; } ${open}`))
    const flags = ['--synapse-metrics', `http://127.0.0.1:${metricsPort}`]
    const watch = await start(test, `https://127.0.0.1:${nginx.port}`, flags, {
      env: { FEDLENS_TOKEN: own.admin.token },
    })
    expect(await watch.next('status')).toMatchObject({
      server: own.serverName,
      detail: expect.stringMatching(/not proxied.*SSH/),
      unwatched: ['backoff', 'backlog'],
    })
    await expect.poll(watch.metrics).toMatchObject({ up: 1, healthy: 1, homeserver_sending: 1 })

    await nginx.configure(open)
    await expect.poll(watch.metrics).toMatchObject({ homeserver_readable: 1, homeserver_failing_destinations: 0 })
    expect(await watch.metrics()).not.toHaveProperty('homeserver_unwatched_info')
    expect(watch.alerts().filter((event) => !event.endsWith('readable'))).toEqual([])
  })

  it('of a user who is no admin follows the way out, the token and the homeserver', async (test) => {
    const { expect } = test
    const tokenFile = secretFile(user.token)
    const watch = await start(test, own.clientUrl, ['--token-file', tokenFile, '--ignore-backoff'])
    expect((await watch.next('status')).detail).toContain('not a server admin')
    await expect.poll(watch.metrics).toMatchObject({ up: 1, healthy: 1, homeserver_reaches_out: 1 })
    expect(await watch.metrics('fedlens_watch_homeserver_')).toEqual({
      client_api_up: 1,
      reaches_out: 1,
      unwatched_info: 1,
    })

    await own.stop()
    await Promise.all([watch.next('down'), watch.next('unreadable')])
    expect(await watch.metrics()).toMatchObject({ up: 0, healthy: 0, homeserver_client_api_up: 0 })
    own.see({ [peer.serverName]: [] })
    await own.restart()
    await Promise.all([watch.next('recovered'), watch.next('readable')])
    expect(await watch.next('cut-off')).toMatchObject({
      destinations: [peer.serverName],
      detail: expect.stringMatching(/fedlens between(?!.*(--yes|ADMIN))/),
    })
    expect(await own.backoffs()).toEqual([])

    await user.request('POST', '/_matrix/client/v3/logout', {})
    expect((await watch.next('unreadable')).detail).toContain('does not know this access token')
    writeFileSync(tokenFile, own.admin.token)
    await expect.poll(watch.metrics).toMatchObject({ homeserver_readable: 1, homeserver_reaches_out: 0 })
    own.see({})
    await watch.next('reconnected')
    expect(watch.alerts().slice(4)).toEqual(['cut-off', 'unreadable', 'readable', 'reconnected'])
    expect(JSON.stringify((await watch.stop()).stderr + watch.output.stdout)).not.toContain(user.token)
  })
})
