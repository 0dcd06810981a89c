import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, existsSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { loginFile, serversWithLogin } from '../../../electron/core/app/paths.ts'
import { writePrivateFile } from '../../../electron/core/app/secret-storage.ts'
import { LoginFile } from '../../../electron/features/homeserver/sign-in/saved-logins.ts'
import { matrixError, startHttp } from '../../support/admin-api.ts'
import { secretFile } from '../../support/alert-services.ts'
import { NO_RESOLVER, root, runCli, startCli } from '../../support/cli.ts'
import { logInThroughBrowser, promptOf, savedLogin } from '../../support/login-command.ts'
import { matrixRequest, works } from '../../support/matrix-user.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { browse, startSynapseWithSso } from '../../support/sign-in-services.ts'
import { startSshd } from '../../support/sshd.ts'
import { startSynapse } from '../../support/synapse.ts'
import { until } from '../../support/until.ts'
import { startWatchCommand } from '../../support/watch-command.ts'
import { openWindowApi } from '../../support/window-api.ts'

const saying = (words) => expect.stringContaining(words)
const isValid = ({ clientUrl }, token) =>
  works(matrixRequest(`${clientUrl}/_matrix/client/v3/account/whoami`, 'GET', { token }))

describe.skipIf(lacks('Saved sign-ins', 'synapse'))('signing in to a real Synapse', () => {
  let home, sso, admin
  beforeAll(async () => {
    ;[home, sso] = await Promise.all([
      startSynapse({ serverName: 'home.test' }),
      startSynapseWithSso('admin', { refreshable_access_token_lifetime: '1s' }),
    ])
    ;[admin] = await Promise.all([home.registerAdmin(), sso.registerAdmin()])
  })
  afterAll(() => Promise.all([home?.stop(), sso?.stop()]))

  async function logInWithToken(where = [home.clientUrl], options = {}) {
    const dataDir = options.dataDir ?? scratchDir()
    const args = ['login', ...where, '--token-file', secretFile(admin.token)]
    expect(await runCli(args, { ...options, dataDir })).toMatchObject({ code: 0 })
    return { dataDir, run: (words, env) => runCli(words, { dataDir, env: { ...options.env, ...env } }) }
  }

  it("uses single sign-on, refreshes Synapse's own tokens, and picks among two homeservers by name", async () => {
    const { code, dataDir } = await logInThroughBrowser([sso.clientUrl])
    const first = savedLogin(dataDir, 'sso.test').session.token
    expect(code).toBe(0)
    const { run } = await logInWithToken([home.clientUrl], { dataDir })
    await until(async () => !(await isValid(sso, first)))

    expect(await run(['destinations', 'list'])).toMatchObject({ code: 2, stderr: saying('home.test and sso.test') })
    expect(await run(['destinations', 'list', '--homeserver', 'SSO.test'])).toMatchObject({ code: 0 })
    const { refresh } = savedLogin(dataDir, 'sso.test').session
    expect(await run(['logout', 'sso.test'])).toMatchObject({ code: 0 })
    const body = { refresh_token: refresh.token }
    expect(await works(matrixRequest(`${sso.clientUrl}/_matrix/client/v3/refresh`, 'POST', { body }))).toBe(false)
    expect(await run(['destinations', 'list'])).toMatchObject({ code: 0 })
  })

  it('takes the last address of a browser on another computer, and no token from anybody else', async () => {
    const cli = startCli(['login', sso.clientUrl], { input: null })
    const { url } = await promptOf(cli)
    const { origin } = new URL(new URL(url).searchParams.get('redirectUrl'))
    expect((await fetch(`${origin}/guess?loginToken=planted`)).status).toBe(404)
    cli.child.stdin.write(`${await browse(url, { stopsAt: (next) => next.startsWith(`${origin}/`) })}\n`)
    expect(await cli.finished).toMatchObject({ code: 0, stdout: saying('as @admin:sso.test') })
  })

  it('signs the window in with single sign-on, and tells it when there are only passwords', async () => {
    const { call, list } = openWindowApi({ openInBrowser: (link) => void browse(link) })
    const connect = (address) => call('homeservers.connect', { address, credentials: { kind: 'browser' } })
    await expect(connect(home.clientUrl)).rejects.toMatchObject({ code: 'needs-password' })
    await connect(sso.clientUrl)
    expect(await list()).toMatchObject([{ userId: '@admin:sso.test', tokenKeeping: 'encrypted' }])
  })

  it.runIf(process.platform === 'linux')('asks for a password in a terminal, and does not show it', async () => {
    const dataDir = scratchDir()
    const command = `${process.execPath} ${root}/bin/fedlens.cjs login ${home.clientUrl} --dns ${NO_RESOLVER}`
    const terminal = spawn('script', ['-qec', command, '/dev/null'], {
      env: { ...process.env, FEDLENS_DATA_DIR: dataDir },
    })
    let screen = ''
    terminal.stdout.on('data', (chunk) => (screen += chunk))
    for (const [question, answer] of Object.entries({ 'User name: ': admin.name, 'Password: ': admin.password })) {
      await until(() => screen.includes(question))
      terminal.stdin.write(`${answer}\r`)
    }
    expect(await once(terminal, 'close')).toEqual([0, null])
    expect(screen).toContain('User name: admin')
    expect(screen).not.toContain(admin.password)

    const { token } = savedLogin(dataDir, 'home.test').session
    expect(await isValid(home, token)).toBe(true)
    await runCli(['logout'], { dataDir })
    expect(await isValid(home, token)).toBe(false)
    expect(await runCli(['login', home.clientUrl])).toMatchObject({ code: 2, stderr: saying('FEDLENS_PASSWORD') })
  })

  it('ends a session that it cannot save', async () => {
    const [dataDir, user] = [scratchDir(), await home.register('unsaved')]
    writeFileSync(path.join(dataDir, 'logins'), '')
    const args = ['login', home.clientUrl, '--user', user.name]
    const { code, stderr } = await runCli(args, { dataDir, env: { FEDLENS_PASSWORD: user.password } })
    expect([code, stderr]).toEqual([1, saying('Cannot change the saved sign-in')])
    expect((await user.request('GET', '/_matrix/client/v3/devices')).devices).toHaveLength(1)
  })

  it('stops quietly at a prompt, and has nothing to undo there', async () => {
    const cli = startCli(['login', home.clientUrl], { input: null })
    await cli.printed(/User name: /)
    expect(await cli.stop('SIGINT')).toMatchObject({ code: 1, stderr: 'User name: \n' })
  })

  it('says when it cannot check a key, and what to run for a hidden admin API', async () => {
    const { run } = await logInWithToken()
    expect(await run(['login', '--signing-key', sso.signingKeyFile])).toMatchObject({
      code: 0,
      stderr: saying('unchecked'),
    })
    const { stderr } = await run(['destinations', 'list', '--ssh', 'box', '--homeserver', 'http://localhost:8008'])
    expect(stderr).toMatch(/: fedlens login http:\/\/localhost:8008 --ssh box\n$/)
  })

  it('diagnoses a pair though the homeserver that the flags name is stopped, and still fails', async () => {
    const { url } = await startHttp(() => matrixError(429, 'M_UNKNOWN', 'Server is unavailable'))
    const args = ['between', 'home.test', 'peer.test', '--json', '--homeserver', url]
    expect(await runCli(args, { env: { FEDLENS_TOKEN: admin.token } })).toMatchObject({
      code: 1,
      json: { servers: ['home.test', 'peer.test'] },
      stderr: saying('Going on without a sign-in.'),
    })
  })

  it.skipIf(lacks('A saved SSH host', 'sshd'))('saves the SSH host, the CA, the key and the metrics', async (test) => {
    const metrics = await startHttp(() => ({ body: '' }))
    const metricsUrl = `${metrics.url}/_synapse/metrics`
    const sshd = await startSshd([home.url, metricsUrl].map((url) => new URL(url).port))
    onTestFinished(sshd.stop)
    const keyFile = path.join(scratchDir(), 'signing.key')
    copyFileSync(home.signingKeyFile, keyFile)
    const where = [home.url, '--ssh', 'box', '--ca', home.caFile, '--synapse-metrics', metricsUrl]
    const { dataDir, run } = await logInWithToken(where, { env: sshd.env })

    expect(await run(['destinations', 'wake'])).toMatchObject({ code: 2, stderr: saying('needs the signing key') })
    const wrongKey = await run(['login', '--signing-key', sso.signingKeyFile])
    expect(wrongKey).toMatchObject({ code: 2, stderr: saying('is not one that home.test publishes') })
    expect((await run(['login', '--signing-key', keyFile, '--json'])).json).toMatchObject({
      sshHost: 'box',
      signingKeyFile: keyFile,
      metricsUrls: [metricsUrl],
    })
    expect(await run(['destinations', 'wake'])).toMatchObject({ stderr: saying('has no destinations to wake') })

    rmSync(keyFile)
    const readAtLogin = metrics.requests.length
    const watch = await startWatchCommand(test, [], { dataDir, env: sshd.env })
    await until(() => metrics.requests.length > readAtLogin)
    expect(sshd.running()).not.toEqual([])
    expect(watch.output.stderr).toContain('is gone, so nothing is signed')
  })

  it.skipIf(lacks('A name with an SSH host', 'sshd'))(
    "takes the SSH host's own listener for its server's name",
    async () => {
      const sshd = await startSshd([sso.port])
      onTestFinished(sshd.stop)
      const flags = [
        '--ssh',
        'box',
        '--connect-to',
        `localhost:8008:127.0.0.1:${sso.port}`,
        '--connect-to',
        '::127.0.0.1:9',
      ]
      const other = await runCli(['login', 'other.test', ...flags], { env: sshd.env })
      expect(other).toMatchObject({ code: 1, stderr: expect.not.stringContaining('Open this address') })
      const { dataDir } = await logInThroughBrowser(['sso.test', ...flags], { env: sshd.env })
      expect(savedLogin(dataDir, 'sso.test')).toMatchObject({ url: 'http://localhost:8008', sshHost: 'box' })
    },
  )

  it('lets explicit credentials win, and sends the saved token to no other address', async () => {
    const { run } = await logInWithToken()
    const other = await startHttp(() => matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request'))
    const refused = { code: 1, stderr: saying('does not know this access token') }
    expect(await run(['destinations', 'list'], { FEDLENS_TOKEN: 'syt_another' })).toMatchObject(refused)
    expect(await run(['destinations', 'list', '--token-file', secretFile('syt_another')])).toMatchObject(refused)
    expect(await run(['destinations', 'list', '--homeserver', other.url])).toMatchObject({ code: 2 })
    expect(await run(['destinations', 'list', '--homeserver', 'home.test', '--ssh', 'other'])).toMatchObject({
      code: 2,
    })
    expect(other.requests).toEqual([])

    // The token may be that of the user's own client, which would lose its encryption keys.
    expect(await run(['logout', '--json'])).toMatchObject({ code: 0, json: { revoked: false } })
    expect(await isValid(home, admin.token)).toBe(true)
  })

  it('diagnoses a pair whose saved homeserver is down, and replaces or removes a damaged file', async () => {
    const { dataDir, run } = await logInWithToken()
    const [file, saved] = [loginFile(dataDir, 'home.test'), savedLogin(dataDir, 'home.test')]
    writeFileSync(file, `\ufeff${JSON.stringify({ ...saved, url: `http://127.0.0.1:${await reservePort()}` })}`)
    expect(await run(['between', 'peer.test', 'home.test', '--json'])).toMatchObject({
      json: { servers: ['peer.test', 'home.test'] },
      stderr: saying('Going on without the saved sign-in to home.test. Cannot reach'),
    })

    writeFileSync(file, JSON.stringify(saved).slice(0, -3))
    const { code, stderr } = await run(['destinations', 'list'])
    expect([code, stderr.includes(admin.token), stderr]).toEqual([2, false, saying('is damaged')])
    expect(await run(['logout'])).toMatchObject({ code: 1, stderr: saying('could not be ended') })
    expect(existsSync(file)).toBe(false)
  })
})

it('reads a sign-in of format 1, whole', () => {
  const stored = {
    format: 1,
    serverName: 'Home.test:8448',
    userId: '@admin:Home.test:8448',
    url: 'http://localhost:8008',
    sshHost: 'box',
    network: { caFile: '/ca.pem', connectTo: ['a:1:b:2'] },
    signingKeyFile: '/signing.key',
    metricsUrls: ['http://localhost:9000/_synapse/metrics'],
    session: {
      token: 'access',
      isOurs: true,
      refresh: { token: 'refresh', dueAt: 1 },
      oauth: {
        issuer: 'https://i.test/',
        clientId: 'c',
        tokenEndpoint: 'https://i.test/t',
        revocationEndpoint: 'https://i.test/r',
      },
    },
  }
  const dataDir = scratchDir()
  writePrivateFile(path.join(dataDir, 'logins/home.test+8448.json'), JSON.stringify(stored))
  expect(serversWithLogin(dataDir).map((name) => new LoginFile(dataDir, name).read())).toEqual([stored])
})

describe('OAuth on other software', () => {
  /** As Continuwuity 26.8's source answers. Its token endpoint is never reached here. */
  async function startOther(changes = {}) {
    const server = await startHttp(({ path: asked }) => {
      const at = (name) => `${server.url}/${name}`
      const metadata = { issuer: at(''), authorization_endpoint: at('authorize'), token_endpoint: at('token') }
      const bodies = {
        '/_matrix/client/v1/auth_metadata': { ...metadata, registration_endpoint: at('register'), ...changes },
        '/_matrix/federation/v1/version': { server: { name: 'continuwuity' } },
        '/register': { client_id: 'one' },
      }
      return asked in bodies ? { body: bodies[asked] } : matrixError(404, 'M_UNRECOGNIZED', 'not found :(')
    })
    return server
  }

  it("asks for a device and not for Synapse's admin scope, by a redirect where there is no device code", async () => {
    const cli = startCli(['login', (await startOther()).url])
    const { searchParams } = new URL((await promptOf(cli)).url)
    expect(searchParams.get('scope')).toMatch(/^urn:matrix:client:api:\* urn:matrix:client:device:\w{10,}$/)
    expect(searchParams.get('code_challenge_method')).toBe('S256')
    expect(await cli.stop('SIGINT')).toMatchObject({ code: 1, stderr: expect.not.stringContaining('mas-cli') })
  })

  it.each([{ authorization_endpoint: 'file:///etc/passwd' }, { token_endpoint: 'http://auth.test/token' }])(
    'refuses %o',
    async (changes) => {
      const { code, stderr } = await runCli(['login', (await startOther(changes)).url])
      expect([code, stderr]).toEqual([1, saying(`"${Object.keys(changes)[0]}" is missing, or is not an https address`)])
    },
  )
})
