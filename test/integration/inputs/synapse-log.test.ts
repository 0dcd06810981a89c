import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import { createServer } from 'node:https'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { readLogFiles } from '../../../electron/features/inputs/read-file.ts'
import { readTargets } from '../../../electron/features/inputs/read-targets.ts'
import { runCli } from '../../support/cli.ts'
import { read, serversOf } from '../../support/inputs.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { startSynapse } from '../../support/synapse.ts'
import { testCa } from '../../support/test-ca.ts'

describe.skipIf(lacks("Reading a real Synapse's log", 'synapse'))('a log that a real Synapse wrote', () => {
  const servers = []
  let ours, theirs, alice

  beforeAll(async () => {
    ;[ours, theirs] = await Promise.all([startSynapse(), startSynapse()])
    alice = await ours.register('alice')
  })
  afterAll(() => {
    servers.forEach((server) => server.close())
    return Promise.all([ours?.stop(), theirs?.stop()])
  })

  async function nameOf(server) {
    servers.push(server.listen(0, '127.0.0.1'))
    await once(server, 'listening')
    return `localhost:${server.address().port}`
  }

  async function answering(status, host = 'localhost') {
    const respond = (_request, response) => response.writeHead(status, { 'content-type': 'text/html' }).end('<p>Hello')
    return nameOf(createServer(await (await testCa()).issue(host), respond))
  }

  const logged = async (name) =>
    (await readLogFiles(ours.logFile)).log.destinations.find(({ server }) => server === name)

  it('gives each fault its cause', async () => {
    const causes = {
      [`localhost:${await reservePort()}`]: 'connect.refused',
      [await nameOf(createHttpServer())]: 'tls.not-tls',
      [await answering(200, 'other.example')]: 'tls.wrong-name',
      [await answering(200)]: 'http.not-matrix',
      [await answering(429)]: 'http.rate-limited',
      [await answering(502)]: 'http.bad-gateway',
    }
    for (const name of Object.keys(causes)) await expect(alice.join(`!room:${name}`, name)).rejects.toThrow()

    const { code, json } = await runCli(['log', '-', '--json'], { input: gzipSync(ours.log()) })
    expect(code).toBe(0)
    expect(Object.fromEntries(json.destinations.map(({ server, cause }) => [server, cause]))).toEqual(causes)
    expect(json).toMatchObject({ failures: 6, notices: [] })
  })

  it('follows an outage from the failed transaction, through backoff, to recovery', async () => {
    const [room, bob] = await Promise.all([alice.createRoom(), theirs.register('bob')])
    await bob.join(room, ours.serverName)
    // This waits for the room's full state, so the outage does not cut the join short.
    await bob.request('GET', `/_matrix/client/v3/rooms/${room}/joined_members`)
    await theirs.stop()
    const stoppedAt = Date.now()

    await alice.send(room, 'Anyone there?')
    await expect.poll(() => ours.log()).toContain(`TX [${theirs.serverName}] Failed to send transaction`)
    const failing = await logged(theirs.serverName)
    expect(failing).toMatchObject({ state: 'failing', failures: 1, retryIntervalMs: 600_000 })
    expect(failing.lastFailedAt).toBeGreaterThanOrEqual(stoppedAt - 60_000)
    expect(failing.lastFailedAt).toBeLessThanOrEqual(Date.now())
    expect((await readTargets(ours.logFile)).targets).toContainEqual({ server: theirs.serverName, hintMs: 600_000 })

    await theirs.restart()
    await bob.request('GET', `/_matrix/client/v3/profile/${alice.id}`)
    await expect.poll(() => logged(theirs.serverName)).toMatchObject({ state: 'recovered', retryIntervalMs: null })
  })

  it('counts a transaction once, though Synapse tries it eleven times', async () => {
    const config = { federation: { max_long_retries: 10, max_long_retry_delay: 10 } }
    const sender = await startSynapse({ config })
    onTestFinished(sender.stop)
    const closed = `localhost:${await reservePort()}`
    const messages = { [`@you:${closed}`]: { '*': {} } }
    await (await sender.register('me')).request('PUT', '/_matrix/client/v3/sendToDevice/m.test/1', { messages })
    await expect.poll(() => sender.log()).toContain(`TX [${closed}] Failed to send transaction`)

    expect(sender.log().match(/Request failed: PUT/g)).toHaveLength(11)
    expect((await readLogFiles(sender.logFile)).log).toMatchObject({
      failures: 1,
      findings: [{ code: 'connect.refused', count: 1 }],
    })
  })

  it('finds nothing in a check of a Synapse that logs only warnings, and says what that level hides', async () => {
    const quiet = await startSynapse({
      logLevel: 'WARNING',
      config: { federation_domain_whitelist: [ours.serverName] },
    })
    onTestFinished(quiet.stop)
    await runCli([
      'check',
      quiet.serverName,
      '--thorough',
      '--allow-private',
      '--ca',
      quiet.caFile,
      '--connect-to',
      'localhost::127.0.0.1:',
    ])
    expect(quiet.log()).toContain('Federation denied with fedlens.invalid')

    const { stdout } = await runCli(['log', quiet.logFile])
    expect(stdout).toMatch(/^No federation failures in \d+ lines\.\nRead .*, (?:from|at) .*only warnings and errors/s)
  })

  it('reads what the same Synapse answers about its rooms and destinations', async () => {
    const [room, admin] = await Promise.all([alice.createRoom(), ours.registerAdmin()])
    const serversAt = async (user, url) => serversOf(await read(JSON.stringify(await user.request('GET', url))))
    for (const part of ['members', 'joined_members', 'state'])
      expect(await serversAt(alice, `/_matrix/client/v3/rooms/${room}/${part}`)).toEqual([ours.serverName])
    expect((await serversAt(alice, '/_matrix/client/v3/sync')).toSorted()).toEqual(
      [ours.serverName, theirs.serverName].toSorted(),
    )
    expect(await serversAt(admin, '/_synapse/admin/v1/federation/destinations')).toContain(theirs.serverName)
  })
})
