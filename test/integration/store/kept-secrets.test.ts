import { once } from 'node:events'
import { chmodSync, copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { describe, expect, it, onTestFinished } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { CertificateAuthority } from '../../../electron/features/demo/lab/certificates.ts'
import { startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { FIXTURES } from '../../support/fixture.ts'
import { contentsOf, filesIn, leaksOf } from '../../support/leaks.ts'
import { scratchDir } from '../../support/scratch.ts'

it('writes no uploaded key, token or certificate bundle to disk', async () => {
  const [TMPDIR, dataDir, homeserver] = [scratchDir(), scratchDir(), await startAdminApi([{ destination: 'b.test' }])]
  const cli = startCli(['serve', '--json'], { dataDir, env: { TMPDIR } })
  onTestFinished(() => cli.stop())
  const { port, token } = JSON.parse((await cli.printed(/^\{.*\}\n/))[0])
  async function post(route, body) {
    const request = { method: 'POST', headers: { authorization: `Bearer ${token}` }, body }
    const result = await (await fetch(`http://127.0.0.1:${port}/api/${route}`, request)).json()
    return result.ok ? result.value : result.error.message
  }
  const call = (name, input) => post(`commands/${name}`, JSON.stringify(input))
  const [seed, authority] = ['q3Jd8XkPz0VbN5LwYeRuT7hAcMs1GiOfE2KxHnU4tSw', new CertificateAuthority()]

  const credentials = { kind: 'token-file', file: await post('files?name=admin.token', TOKEN) }
  const { id } = await call('homeservers.connect', { address: homeserver.url, credentials })
  const keyFile = await post('files?name=home.key', `ed25519 a_up ${seed}\n`)
  expect((await call('homeservers.planWake', { id, keyFile })).checks[0].message).toContain('ed25519:a_up')
  await call('rooms.diagnose', { runId: '1', homeserverId: id, room: '!a:home.test', keyFile })
  const bundle = await post('files?name=ca.pem', authority.rootPem + authority.keyPem)
  expect(await call('settings.keepCertificates', { file: bundle })).toMatch(/\.pem$/)
  const wrong = await post('files?name=notes.txt', 'no key')
  expect(await call('homeservers.planWake', { id, keyFile: wrong })).toMatch(/^notes\.txt, line 1: not a Synapse/)

  const written = [...contentsOf(TMPDIR), ...contentsOf(dataDir)].join('\n')
  expect([seed, TOKEN, 'PRIVATE KEY'].filter((secret) => written.includes(secret))).toEqual([])
  expect(await call('homeservers.list', null)).toMatchObject([{ tokenKeeping: 'memory', tokenFile: null }])
})

it.skipIf(process.platform === 'win32')('keeps each file private in a folder that others can read', async () => {
  const dataDir = scratchDir()
  chmodSync(dataDir, 0o755)
  const open = () => filesIn(dataDir).filter((file) => statSync(file).mode & 0o077)
  const run = () => runCli(['sweeps', 'list'], { dataDir, wrapper: ['sh', '-c', 'umask 0; exec "$@"', 'sh'] })
  await run()
  expect([filesIn(dataDir).length, open()]).toEqual([3, []])

  for (const name of ['window.json', 'notes.txt']) writeFileSync(path.join(dataDir, name), '{}')
  for (const file of filesIn(dataDir)) chmodSync(file, 0o644)
  await run()
  expect(open()).toEqual([path.join(dataDir, 'notes.txt')])
})

describe("a proxy's password", () => {
  const PASSWORD = 'open sesame/ü@%41'
  const LOGIN = `Basic ${Buffer.from(`me:${PASSWORD}`).toString('base64')}`
  const flip = (bytes) => Buffer.from(bytes).map((byte) => byte ^ 0xff)
  const vault = {
    reallyEncrypts: async () => true,
    encrypt: async (text) => flip(text),
    decrypt: async (data) => flip(data).toString(),
  }
  const onDisk = (dataDir) => filesIn(dataDir).filter((file) => readFileSync(file, 'latin1').includes('sesame'))

  /** It refuses every tunnel, and `lastLogin` takes what it was given for them. */
  async function startProxy() {
    const logins = []
    const server = createServer().on('connect', (request, socket) => {
      logins.push(request.headers['proxy-authorization'])
      socket.on('error', () => socket.destroy()).end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n')
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => server.close())
    const place = `127.0.0.1:${server.address().port}`
    const whole = `http://me:${encodeURIComponent(PASSWORD)}@${place}`
    return { url: `http://me@${place}`, whole, lastLogin: () => logins.splice(0).at(-1) }
  }

  async function open(dataDir, options) {
    const context = testContext({
      dataDir,
      useStoredSettings: true,
      ...options,
      flags: { allowPrivate: true, ...options?.flags },
    })
    await context.proxyPassword.unseal()
    const api = createApi(context)
    return {
      api,
      close: () => context.close(),
      shown: async () => (await api('settings.get', null)).value,
      loginAt: (proxy) => api('check.run', { server: '127.0.0.1:9', realm: 'own' }).then(proxy.lastLogin),
    }
  }

  it.for([
    { keeping: 'encrypted', options: { vault }, files: [], lasts: true },
    { keeping: 'plain', mayKeepPlain: true, files: ['proxy-password'], lasts: true },
    { keeping: 'memory', files: [], lasts: false },
  ])(
    'is kept $keeping, and never goes back to the window',
    async ({ keeping, options, mayKeepPlain, files, lasts }) => {
      const [dataDir, proxy] = [scratchDir(), await startProxy()]
      const app = await open(dataDir, options)
      await app.api('settings.update', { proxy: proxy.whole, mayKeepPlain })
      expect(await app.shown()).toMatchObject({ settings: { proxy: proxy.url }, proxyPassword: keeping })
      expect(await app.loginAt(proxy)).toBe(LOGIN)
      expect(onDisk(dataDir).map((file) => path.basename(file))).toEqual(files)
      await app.close()

      const later = await open(dataDir, options)
      expect((await later.loginAt(proxy)) === LOGIN).toBe(lasts)
      expect((await later.shown()).proxyPassword).toBe(lasts ? keeping : null)
    },
  )

  it('has a field of its own, goes to no other proxy, and is deleted with its proxy', async () => {
    const [dataDir, proxy, other] = [scratchDir(), await startProxy(), await startProxy()]
    const app = await open(dataDir)
    await app.api('settings.update', { proxy: proxy.url, proxyPassword: PASSWORD, mayKeepPlain: true })
    await app.api('settings.update', { rate: 5 })
    expect(await app.loginAt(proxy)).toBe(LOGIN)
    expect(await (await open(dataDir, { flags: { proxy: other.url } })).loginAt(other)).not.toBe(LOGIN)
    await app.api('settings.update', { proxy: other.url })
    expect([await app.loginAt(other), onDisk(dataDir)]).toEqual([`Basic ${btoa('me:')}`, []])
  })

  it('leaves a database of format 6 at the first command, still works, and is sealed once it can be', async () => {
    const [dataDir, proxy] = [scratchDir(), await startProxy()]
    copyFileSync(path.join(FIXTURES, 'format-6/fedlens.db'), path.join(dataDir, 'fedlens.db'))
    const released = new Sqlite(path.join(dataDir, 'fedlens.db'))
    released.exec('DELETE FROM settings; DELETE FROM homeservers; DELETE FROM watched')
    released.prepare("INSERT INTO settings VALUES ('proxy', ?)").run(JSON.stringify(proxy.whole))
    released.close()

    await runCli(['sweeps', 'list'], { dataDir })
    expect(onDisk(dataDir)).toEqual([path.join(dataDir, 'proxy-password')])
    expect(await (await open(dataDir)).loginAt(proxy)).toBe(LOGIN)
    expect([await (await open(dataDir, { vault })).loginAt(proxy), onDisk(dataDir)]).toEqual([LOGIN, []])
  })

  it('comes from FEDLENS_PROXY_PASSWORD for a command', async () => {
    const proxy = await startProxy()
    const args = ['check', '127.0.0.1:9', '--allow-private', '--proxy']
    await runCli([...args, proxy.url], { env: { FEDLENS_PROXY_PASSWORD: PASSWORD } })
    expect(proxy.lastLogin()).toBe(LOGIN)
    const { stderr } = await runCli([...args, proxy.whole])
    expect([proxy.lastLogin(), stderr]).toEqual([LOGIN, expect.stringContaining('FEDLENS_PROXY_PASSWORD')])
  })

  it('is not shown where a flag gave it', async () => {
    const proxy = await startProxy()
    const app = await open(scratchDir(), { flags: { proxy: proxy.whole } })
    expect([
      leaksOf(PASSWORD, decodeURIComponent(JSON.stringify(await app.shown()))),
      await app.loginAt(proxy),
    ]).toEqual([[], LOGIN])
  })
})
