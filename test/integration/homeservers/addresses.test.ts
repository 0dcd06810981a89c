import { copyFileSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import Database from 'better-sqlite3'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { offeredFiles } from '../../../electron/api/inputs.ts'
import { homeserverStore } from '../../../electron/core/store/homeservers.ts'
import { DnsServer } from '../../../electron/features/demo/lab/dns-server.ts'
import { runDestinations, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'
import { openWindowApi } from '../../support/window-api.ts'

const asLocalhost = (url) => url.replace('127.0.0.1', 'localhost')

describe.skipIf(lacks("A homeserver's addresses", 'synapse'))('a real Synapse', () => {
  let synapse, admin, member, other, otherAdmin, copy, publicRoute
  beforeAll(async () => {
    ;[synapse, other, copy] = await Promise.all([1, 2, 3].map(() => startSynapse({ serverName: 'home.test' })))
    ;[admin, member] = [await synapse.registerAdmin(), await synapse.register('member')]
    otherAdmin = await other.registerAdmin()
    publicRoute = { caFile: synapse.caFile, connectTo: [`home.test:443:127.0.0.1:${synapse.port}`] }

    await Promise.all([synapse, other, copy].map((one) => one.stop()))
    new Database(other.databaseFile).exec('UPDATE users SET creation_ts = creation_ts - 86400').close()
    new Database(synapse.databaseFile).exec('PRAGMA wal_checkpoint(TRUNCATE)').close()
    for (const ending of ['-wal', '-shm']) rmSync(copy.databaseFile + ending, { force: true })
    copyFileSync(synapse.databaseFile, copy.databaseFile)
    await Promise.all([synapse, other, copy].map((one) => one.restart()))
  })
  afterAll(() => Promise.all([synapse, other, copy].map((one) => one?.stop())))

  describe('at several addresses', () => {
    it('is one entry, which keeps its history and resumes at the last address', async () => {
      const app = openWindowApi({ flags: publicRoute })
      const id = await app.connect(synapse.clientUrl, admin.token)
      await app.call('homeservers.reset', { id, servers: ['a.test'] })
      expect(await app.connect(asLocalhost(synapse.clientUrl), admin.token)).toBe(id)
      await app.call('homeservers.disconnect', { id })
      expect(await app.connect('home.test', admin.token)).toBe(id)
      expect((await app.call('homeservers.get', { id })).resets).toMatchObject([{ server: 'a.test' }])
      await app.context.close()

      const again = openWindowApi({ flags: publicRoute, dataDir: app.context.dataDir })
      expect(await again.list()).toMatchObject([{ id, url: 'https://home.test', status: { kind: 'connected' } }])
    })

    it('keeps a saved token at its own address when a command uses another, which a watch then knows', async () => {
      const file = path.join(scratchDir(), 'token')
      writeFileSync(file, admin.token)
      const app = openWindowApi()
      const { dataDir } = app.context
      const credentials = { kind: 'token-file', file: app.context.use(offeredFiles).offerPath(file) }
      await app.call('homeservers.connect', { address: synapse.clientUrl, credentials })
      const listed = await runDestinations(synapse.url, admin.token, ['list', '--ca', synapse.caFile], { dataDir })
      expect(listed.code).toBe(0)
      expect(await app.list()).toMatchObject([{ url: synapse.clientUrl, tokenFile: file }])

      const down = ['--connect-to', `::127.0.0.1:${await reservePort()}`]
      const env = { FEDLENS_TOKEN: admin.token }
      const watch = startCli(['watch', '--homeserver', synapse.url, ...down], { dataDir, env })
      onTestFinished(() => watch.stop())
      await expect.poll(() => watch.output.stderr).toMatch(/keeps trying\..*\nWatching the deliveries of home\.test/)
    })

    it('is kept apart from another installation of its name, even at one address', async () => {
      const app = openWindowApi({ flags: { caFile: synapse.caFile } })
      const routeTo = ({ port }) => app.call('settings.update', { connectTo: [`home.test:443:127.0.0.1:${port}`] })
      await routeTo(synapse)
      const id = await app.connect('home.test', admin.token)
      await app.call('homeservers.disconnect', { id })
      await routeTo(other)
      const otherId = await app.connect('home.test', otherAdmin.token)
      expect(otherId).not.toBe(id)
      expect(await app.connect(other.clientUrl, otherAdmin.token)).toBe(otherId)
      expect(await app.connect(synapse.clientUrl, admin.token)).toBe(id)
    })

    it('is kept apart from a copy of itself that runs beside it', async () => {
      const app = openWindowApi()
      const id = await app.connect(synapse.clientUrl, admin.token)
      const credentials = { kind: 'password', user: admin.name, password: admin.password }
      expect(await app.call('homeservers.connect', { address: copy.clientUrl, credentials })).not.toEqual({ id })
      expect(await app.call('homeservers.connect', { address: asLocalhost(synapse.clientUrl), credentials })).toEqual({
        id,
      })
    })

    it('leaves the duplicates of an earlier release whole, and adds no third', async () => {
      const app = openWindowApi({ flags: publicRoute })
      const urls = [synapse.clientUrl, asLocalhost(synapse.clientUrl)]
      const insert = app.context.db.prepare(
        "INSERT INTO homeservers (realm, url, server_name, user_id, polled_at) VALUES ('own', ?, 'home.test', ?, ?)",
      )
      for (const url of urls) insert.run(url, admin.id, Date.now())
      expect(await app.connect(urls[1], admin.token)).toBe(2)
      expect(await app.connect(urls[0], admin.token)).toBe(1)
      await app.connect('home.test', admin.token)
      expect((await app.list()).map(({ id }) => id)).toEqual([1, 2])
    })

    it('does not take over an entry that was last read before this installation existed', async () => {
      const app = openWindowApi()
      const identity = { realm: 'own', url: 'https://old.test', serverName: 'home.test', userId: admin.id }
      const { id } = app.context
        .use(homeserverStore)
        .insert({ ...identity, sshHost: null, version: null, installedAt: null })
      app.context.use(homeserverStore).setPolledAt(id, Date.UTC(2020, 0, 1))
      expect(await app.connect(synapse.clientUrl, admin.token)).not.toBe(id)
    })
  })

  describe('after a change of the network settings', () => {
    it("is reached the new way, by its monitor and by a room's user", async () => {
      const app = openWindowApi()
      await app.call('settings.update', publicRoute)
      await app.connect('home.test', admin.token)
      await app.call('rooms.signIn', { address: 'home.test', credentials: { kind: 'token', token: member.token } })
      const room = await member.createRoom()

      const faults = [{ connectTo: [`home.test:443:127.0.0.1:${await reservePort()}`] }, { caFile: null }]
      for (const fault of faults) {
        await app.call('settings.update', fault)
        await expect.poll(app.status).toBe('failing')
        await expect(app.diagnose(null, room)).rejects.toThrow('Cannot reach https://home.test')
        await app.call('settings.update', publicRoute)
        await expect.poll(app.status).toBe('connected')
        expect(await app.diagnose(null, room)).toMatchObject({ question: 'joined' })
      }
    })

    it('is looked up at a new resolver', async () => {
      async function resolverFor(data) {
        const dns = new DnsServer()
        dns.add({ name: 'home.test', type: 'A', data })
        onTestFinished(() => dns.close())
        return dns.listen(() => undefined)
      }
      const app = openWindowApi()
      await app.call('settings.update', { dns: await resolverFor('127.0.0.1') })
      // The flag would outrank the setting.
      delete app.context.flags.dns
      await app.connect(synapse.clientUrl.replace('127.0.0.1', 'home.test'), admin.token)
      await app.call('settings.update', { dns: await resolverFor('127.0.0.2') })
      await expect.poll(app.status).toBe('failing')
    })

    it('is connected again if the old settings kept its saved token from being used', async () => {
      const caFile = path.join(scratchDir(), 'ca.pem')
      copyFileSync(synapse.caFile, caFile)
      const app = openWindowApi()
      await app.call('settings.update', { ...publicRoute, caFile })
      await app.connect('home.test', admin.token)
      await app.context.close()
      rmSync(caFile)

      const again = openWindowApi({ dataDir: app.context.dataDir })
      expect(await again.status()).toBe('disconnected')
      await again.call('settings.update', publicRoute)
      await expect.poll(again.status).toBe('connected')
    })
  })

  it("asks an ordinary user whose token is revoked for their own password, not an admin's", async () => {
    const user = await synapse.register('revoked')
    await user.request('POST', '/_matrix/client/v3/logout', {})
    const args = ['room', '!a:home.test', '--homeserver', synapse.clientUrl]
    const { stderr } = await runCli(args, { env: { FEDLENS_TOKEN: user.token } })
    expect(stderr).toContain('Sign in with your password')
    expect(stderr).not.toContain('admin')
  })
})

it("knows a homeserver that tells nothing of its installation by this computer's other name", async () => {
  const [api, app] = [await startAdminApi(), openWindowApi()]
  expect(await app.connect(asLocalhost(api.url), TOKEN)).toBe(await app.connect(api.url, TOKEN))
})

it('applies a shorter timeout to an open connection', async () => {
  const [api, app] = [await startAdminApi(), openWindowApi()]
  await app.call('settings.update', { timeoutSeconds: 600 })
  await app.connect(api.url, TOKEN)
  api.intercept = () => new Promise(() => undefined)
  await app.call('settings.update', { timeoutSeconds: 0.2 })
  await expect.poll(app.status).toBe('failing')
})
