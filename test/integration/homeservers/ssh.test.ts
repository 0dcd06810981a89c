import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createTcpServer } from 'node:net'
import path from 'node:path'
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { homeserverHandlers } from '../../../electron/api/homeservers.ts'
import { roomHandlers } from '../../../electron/api/rooms.ts'
import { httpClient } from '../../../electron/core/homeserver-api/http-client.ts'
import { SshTunnel } from '../../../electron/core/homeserver-api/ssh/tunnel.ts'
import { Network } from '../../../electron/core/net/network.ts'
import { openConnection } from '../../../electron/features/homeserver/connection.ts'
import { homeserverEndpoints } from '../../../electron/features/local-network/open.ts'
import { NO_RESOLVER, root, runCli, startCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { PASSPHRASE, startSshd } from '../../support/sshd.ts'
import { startSynapse } from '../../support/synapse.ts'

const vault = {
  reallyEncrypts: async () => true,
  encrypt: async (text) => Buffer.from(text).reverse(),
  decrypt: async (data) => data.reverse().toString(),
}

describe.skipIf(lacks('The SSH tunnel', 'sshd', 'synapse'))('through a real sshd', () => {
  let synapse, admin, member, sshd, closedPort, front
  beforeAll(async () => {
    synapse = await startSynapse({ serverName: 'home.test' })
    ;[admin, member] = [await synapse.registerAdmin(), await synapse.register('member')]
    closedPort = await reservePort()
    front = await startFront()
    sshd = await startSshd([synapse.port, new URL(synapse.clientUrl).port, closedPort, front.port])
    vi.stubEnv('PATH', sshd.env.PATH)
  })
  afterAll(() => Promise.all([vi.unstubAllEnvs(), synapse?.stop(), sshd?.stop(), front?.stop()]))

  /** Stands before Synapse, as a proxy does. `answer` may take a request itself, by returning true. */
  async function startFront() {
    const server = createServer(async (request, response) => {
      if (front.answer(request, response)) return
      const { method, headers } = request
      const body = method === 'POST' ? Buffer.concat(await request.toArray()) : undefined
      const passed = headers.authorization ? { authorization: headers.authorization } : {}
      const reply = await fetch(synapse.clientUrl + request.url, { method, headers: passed, body })
      response.writeHead(reply.status).end(await reply.text())
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const { port } = server.address()
    const stop = () => server.close().closeAllConnections()
    return { port, url: `http://127.0.0.1:${port}`, answer: () => false, stop }
  }
  afterEach(() => void (front.answer = () => false))

  const noneLeft = () => expect.poll(sshd.running).toEqual([])
  const sessionsOf = async (user) => (await user.request('GET', '/_matrix/client/v3/devices')).devices.length
  const via = (host, url = synapse.clientUrl) => ['--ssh', host, '--homeserver', url, '--timeout', '60']
  const withToken = (args, env) => runCli(args, { env: { FEDLENS_TOKEN: admin.token, ...env } })

  function openApp(options) {
    const context = testContext({ vault, ...options, flags: { timeoutSeconds: 60, ...options?.flags } })
    const handlers = { ...homeserverHandlers(context), ...roomHandlers(context) }
    const call = (name, input = null) => handlers[name](input)
    const connect = (sshHost, address = synapse.clientUrl) =>
      call('homeservers.connect', { address, sshHost, credentials: { kind: 'token', token: admin.token } })
    const refusal = (...args) =>
      connect(...args).then(
        () => 'It connected.',
        ({ message }) => message,
      )
    return { context, call, connect, refusal, list: () => call('homeservers.list') }
  }

  describe('a command', () => {
    it('logs in once, opens no port, and leaves nothing behind', async () => {
      const before = sshd.logins()
      const result = await withToken(['destinations', 'list', '--json', ...via('box')])
      expect(result).toMatchObject({ code: 0, json: { total: 0 }, stderr: '' })
      expect(sshd.logins() - before).toBe(1)
      expect(sshd.running()).toEqual([])
      const commands = sshd.runs().map(({ args }) => args)
      expect(commands.join('\n')).not.toMatch(/ -[LRD]|HostKey|KnownHosts/)
      expect(existsSync(path.dirname(/-S (\S+)/.exec(commands.at(-1))[1]))).toBe(false)
    })

    it("takes --ssh in room and between too, and Synapse's usual listener by default", async () => {
      const room = await admin.createRoom()
      expect((await withToken(['room', room, '--json', ...via('box')])).json).toMatchObject({ room })
      // This sshd refuses that port without trying it.
      const { code, stderr } = await withToken(['between', 'home.test', 'b.test', '--ssh', 'box'])
      expect(stderr).toMatch(/^Cannot reach localhost:8008 from box\..*administratively prohibited.*AllowTcpForwarding/)
      expect(code).toBe(1)
    })

    it('refuses a host that is an option, and says when there is no ssh', async () => {
      const before = sshd.runs().length
      const option = await withToken(['destinations', 'list', '--homeserver', synapse.clientUrl, '--ssh=-V'])
      expect(option).toMatchObject({ code: 2, stderr: expect.stringContaining('not an SSH host') })
      expect(sshd.runs()).toHaveLength(before)
      const missing = await withToken(['destinations', 'list', ...via('box')], { PATH: scratchDir() })
      expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining('ssh is not installed') })
    })

    /** Blocks the command at its first reading, once it has signed in. */
    const stalled = () =>
      new Promise((resolve) => (front.answer = ({ url }) => url.includes('limit=1000') && (resolve(), true)))

    it.each(['SIGTERM', 'SIGKILL'])('leaves no ssh after %s', async (signal) => {
      const reading = stalled()
      const cli = startCli(['destinations', 'list', ...via('behind', front.url)], {
        env: { FEDLENS_TOKEN: admin.token },
      })
      await reading
      expect(sshd.running().length).toBeGreaterThan(1)
      await cli.stop(signal)
      await noneLeft()
    })

    it.each([
      ['Ctrl-C', (terminal) => terminal.stdin.write('\x03')],
      ['a hang-up', (terminal) => terminal.kill('SIGKILL')],
    ])('lets a person answer ssh at a terminal, and still logs out after %s', async (_, end) => {
      const reading = stalled()
      const args = ['destinations', 'list', '--user', 'admin', '--dns', NO_RESOLVER, ...via('locked', front.url)]
      // As in a real terminal, a shell leads the session, and its end hangs up on every process in the foreground.
      const command = ['trap : INT;', process.execPath, path.join(root, 'bin/fedlens.cjs'), ...args, '; true'].join(' ')
      const env = { ...process.env, FEDLENS_DATA_DIR: scratchDir(), FEDLENS_PASSWORD: admin.password }
      const terminal = spawn('script', ['-qec', command, '/dev/null'], { env })
      onTestFinished(() => void terminal.kill())
      let shown = ''
      terminal.stdout.on('data', (text) => (shown += text))
      await expect.poll(() => shown).toContain('Enter passphrase')
      terminal.stdin.write(`${PASSPHRASE}\n`)
      await reading
      expect(await sessionsOf(admin)).toBe(2)

      end(terminal)
      await once(terminal, 'close')
      await noneLeft()
      expect(await sessionsOf(admin)).toBe(1)
      expect(shown.match(/Enter passphrase/g)).toHaveLength(1)
    })
  })

  describe("the user's configuration", () => {
    it.each(['behind', 'busy', 'USER@127.0.0.1:PORT'])('leads through %s', async (host) => {
      const app = openApp()
      const { id } = await app.connect(host.replace('USER', sshd.user).replace('PORT', sshd.port))
      expect(await app.list()).toMatchObject([{ serverName: 'home.test', status: { kind: 'connected' } }])
      await app.call('homeservers.disconnect', { id })
      await noneLeft()
      expect(spawnSync(sshd.ssh, ['-O', 'check', 'busy']).status).not.toBe(0)
    })

    it('rides on a ControlMaster that is already open, and leaves it open', async () => {
      spawnSync(sshd.ssh, ['-fN', 'shared'], { stdio: 'ignore' })
      onTestFinished(() => void spawnSync(sshd.ssh, ['-O', 'exit', 'shared']))
      const [app, before] = [openApp(), sshd.logins()]
      await app.call('homeservers.disconnect', await app.connect('shared'))
      expect(await app.refusal('shared', `http://127.0.0.1:${closedPort}`)).toContain('Either nothing answers')
      await noneLeft()
      expect(sshd.logins()).toBe(before)
      expect(spawnSync(sshd.ssh, ['-O', 'check', 'shared']).status).toBe(0)
    })
  })

  describe('a failure', () => {
    it.each([
      ['unknown', /Host key verification failed.*compare the fingerprint:\nssh unknown$/],
      ['behind-unknown', /Host key verification failed.*compare the fingerprint/],
      ['changed', /IDENTIFICATION HAS CHANGED.*SHA256:.*Someone may be intercepting/],
      ['lax', /IDENTIFICATION HAS CHANGED.*Someone may be intercepting/],
      ['stranger', /Permission denied \(publickey\)/],
      ['locked', /Permission denied.*ssh-add/],
      ['nameless', /Could not resolve hostname.*Check the spelling/],
      ['down', /connect to host 127\.0\.0\.1 port \d+: Connection refused.*is up/],
    ])('at %s says what ssh said, and sends nothing', async (host, message) => {
      const [asked, known] = [[], sshd.knownHosts()]
      front.answer = ({ url }) => !asked.push(url)
      expect(await openApp().refusal(host, front.url)).toMatch(message)
      expect({ asked, known: sshd.knownHosts() }).toEqual({ asked: [], known })
      await noneLeft()
    })

    it.each(['http', 'https'])('of a closed port is told over %s, whatever the LogLevel', async (scheme) => {
      const message = await openApp().refusal('busy', `${scheme}://127.0.0.1:${closedPort}`)
      expect(message).toMatch(/connect failed: Connection refused.*Nothing answers/)
      await noneLeft()
    })

    it('at a proxy that hides the admin API advises the listener, not a second tunnel', async () => {
      front.answer = ({ url }, response) => url.startsWith('/_synapse') && response.writeHead(403).end()
      expect(await openApp().refusal('box', front.url)).toMatch(
        /not proxied.*as box sees it.*container.*\ndocker inspect .*$/,
      )
    })

    it('of a host that says nothing comes in time, or at once on Cancel', async () => {
      const silent = createTcpServer((socket) => socket.on('error', () => socket.destroy()).resume())
      await once(silent.listen(0, '127.0.0.1'), 'listening')
      onTestFinished(() => void silent.close())
      const host = `ssh://127.0.0.1:${silent.address().port}`

      const app = openApp({ flags: { timeoutSeconds: 600 } })
      const credentials = { kind: 'token', token: member.token }
      const signingIn = app.call('rooms.signIn', { address: synapse.clientUrl, sshHost: host, credentials })
      await once(silent, 'connection')
      await app.call('homeservers.cancelSignIn')
      await expect(signingIn).rejects.toMatchObject({ code: 'refused' })
      await noneLeft()

      expect(await openApp({ flags: { timeoutSeconds: 0.2 } }).refusal(host)).toContain('ssh did not log in')
      await noneLeft()
    })
  })

  describe('the app', () => {
    it('verifies a certificate by its name, and asks neither the resolver nor the proxy', async () => {
      const [connectTo, proxy] = [[`:443:127.0.0.1:${synapse.port}`], `http://127.0.0.1:${closedPort}`]
      const app = openApp({ flags: { caFile: synapse.caFile, connectTo, proxy } })
      await app.connect('box', 'home.test')
      expect(await app.list()).toMatchObject([{ url: 'https://home.test', sshHost: 'box' }])
      expect(await app.refusal('box', 'https://other.test')).toContain('not for other.test')
      expect(app.context.use(homeserverEndpoints).size).toBe(0)
    })

    it('reopens a tunnel that drops, and closes it once the token has stopped working', async () => {
      const app = openApp()
      const { id } = await app.connect('box', front.url)
      await app.call('homeservers.refresh', { id })
      const before = sshd.logins()
      sshd.drop()
      await noneLeft()
      await app.call('homeservers.refresh', { id })
      expect(await app.list()).toMatchObject([{ status: { kind: 'connected' } }])
      expect(sshd.logins() - before).toBe(1)

      let drops = 0
      front.answer = () => drops++ === 0 && (sshd.drop(), true)
      await app.call('homeservers.refresh', { id })
      expect(await app.list()).toMatchObject([{ status: { kind: 'connected' } }])

      front.answer = (request) => void (request.headers.authorization = 'Bearer syt_revoked')
      await app.call('homeservers.refresh', { id })
      expect(await app.list()).toMatchObject([{ status: { kind: 'disconnected' } }])
      await noneLeft()
    })

    it('knows one Synapse through any host, and reconnects it only through the last', async () => {
      const first = openApp()
      for (const host of ['box', 'twin', null, ' box ']) await first.connect(host)
      expect(await first.list()).toMatchObject([{ sshHost: 'box' }])
      await first.context.close()
      await noneLeft()

      const { dataDir } = first.context
      const second = openApp({ dataDir })
      await second.list()
      await second.call('homeservers.refresh', { id: 1 })
      expect(await second.list()).toMatchObject([{ status: { kind: 'connected' } }])
      expect([...new Set(sshd.running().map(({ args }) => args.split(' ').at(-1)))]).toEqual(['box'])
      second.context.db.exec("UPDATE homeservers SET ssh_host = 'behind'")
      await second.context.close()
      await noneLeft()

      expect(await openApp({ dataDir }).list()).toMatchObject([{ status: { kind: 'disconnected' } }])
      expect(sshd.running()).toEqual([])
    })

    it("does not delay one host's localhost for another's pause", async () => {
      const [context, pauses] = [testContext({ flags: { timeoutSeconds: 60 } }), []]
      async function ask(host) {
        const connection = await openConnection(context, 'own', () => pauses.push(host), { host })
        context.onClose(() => connection.close())
        return connection.http({ method: 'GET', url: new URL(`${front.url}/_matrix/client/versions`) })
      }
      front.answer = (_request, response) => response.writeHead(503, { 'retry-after': '3600' }).end()
      ask('box').catch(() => undefined)
      await expect.poll(() => pauses).toEqual(['box'])
      front.answer = () => false
      expect(await ask('twin')).toMatchObject({ status: 200 })
    })

    it('signs an ordinary user in with one login, until they sign out', async () => {
      await noneLeft()
      const [app, before] = [openApp(), sshd.logins()]
      const credentials = { kind: 'password', user: 'member', password: member.password }
      const account = await app.call('rooms.signIn', { address: synapse.clientUrl, sshHost: 'box', credentials })
      expect({ ...account, logins: sshd.logins() - before }).toEqual({ homeserverId: null, logins: 1 })
      await app.call('rooms.signOut')
      expect(await sessionsOf(member)).toBe(1)
      await noneLeft()
    })
  })

  it('works with a login for each connection, where ssh cannot share one', async () => {
    const network = new Network({
      dns: NO_RESOLVER,
      caFile: null,
      allowPrivate: true,
      timeoutSeconds: 60,
      connectTo: [],
    })
    function ask(host, url) {
      const tunnel = new SshTunnel({ host, timeoutMs: network.timeoutMs, canShare: false })
      network.sshForward = (target) => tunnel.connect(target)
      const request = { method: 'GET', url: new URL(`${url}/_matrix/client/versions`) }
      return tunnel
        .withSshErrors(httpClient(network))(request)
        .finally(() => tunnel.close())
    }
    expect(await ask('busy', synapse.clientUrl)).toMatchObject({ status: 200 })
    await expect(ask('box', `http://127.0.0.1:${closedPort}`)).rejects.toThrow('Nothing answers')
    await expect(ask('unknown', synapse.clientUrl)).rejects.toThrow('Host key verification failed')
    await noneLeft()
  })
})
