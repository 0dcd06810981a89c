import { spawn } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { homeserverHandlers } from '../../../electron/api/homeservers.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { startHttp } from '../../support/admin-api.ts'
import { hasSignals, NO_RESOLVER, root, startCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'

const isLinux = process.platform === 'linux'

/** Two signals within a second count as one. */
async function pressAgain(cli) {
  await sleep(1100)
  return cli.stop('SIGINT')
}

describe.skipIf(!hasSignals || lacks('Cleaning up on a homeserver', 'synapse'))('on a real Synapse', () => {
  let synapse, lab
  let users = 0
  beforeAll(async () => {
    lab = await startLab([{ name: 'b.test' }])
    // It knows no way to b.test, which this computer reaches.
    const itsLab = { dnsPort: Number(lab.settings.dns.split(':').at(-1)), places: {} }
    synapse = await startSynapse({ serverName: 'home.test', lab: itsLab, config: { ip_range_whitelist: [] } })
  })
  afterAll(() => Promise.all([synapse?.stop(), lab?.close()]))

  /** A new admin, and a relay to Synapse that delays its first answer to `delayed` until `release()`. */
  async function delaying(delayed) {
    const admin = await synapse.registerAdmin(`admin${users++}`)
    const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()]
    const front = { refuses: null }
    const { url } = await startHttp(async ({ method, path, query, headers: { authorization }, body }) => {
      if (front.refuses?.test(path)) return { status: 502, body: 'Bad Gateway' }
      const request = { method, headers: authorization && { authorization }, body: body || undefined }
      const response = await fetch(`${synapse.clientUrl}${path}?${query}`, request)
      if (delayed.test(`${path}?${query}`)) await (reached.resolve(), released.promise)
      return { status: response.status, body: await response.text() }
    })
    const flags = ['--homeserver', url, '--user', admin.name, '--timeout', '60']
    const env = { FEDLENS_PASSWORD: admin.password }
    function start(args, options) {
      const cli = startCli([...args, ...flags], { env, ...options })
      onTestFinished(() => cli.stop('SIGKILL'))
      return cli
    }
    const sessions = async () =>
      (await admin.request('GET', '/_matrix/client/v3/devices')).devices.filter((one) => one.display_name === 'Fedlens')
    const release = released.resolve
    return Object.assign(front, { admin, url, flags, env, start, sessions, reached: reached.promise, release })
  }

  const STAGES = { 'its login': /\/login/, 'its first request': /whoami/, 'its work': /limit=1000/ }
  const cases = Object.keys(STAGES).flatMap((stage) => ['SIGINT', 'SIGHUP'].map((signal) => [signal, stage]))

  it.each(cases)('logs out after %s during %s', async (signal, stage) => {
    const front = await delaying(STAGES[stage])
    const cli = front.start(['destinations', 'list'])
    await front.reached
    expect(await front.sessions()).toHaveLength(1)
    cli.child.kill(signal)
    if (stage === 'its login') await cli.printed(/Stopping/).finally(front.release)
    expect(await cli.finished).toMatchObject({ code: 1, stdout: '' })
    expect(await front.sessions()).toEqual([])
  })

  it.runIf(isLinux).each(['', '2>&1 | cat', '>/dev/null 2>&1'])(
    'logs out when the terminal of "watch %s" is closed',
    async (output) => {
      const front = await delaying(/limit=1000/)
      const args = [path.join(root, 'bin/fedlens.cjs'), 'watch', '--dns', NO_RESOLVER, ...front.flags]
      const env = { ...process.env, ...front.env, FEDLENS_DATA_DIR: scratchDir() }
      const terminal = spawn('script', ['-qec', `${process.execPath} ${args.join(' ')} ${output}; true`, '/dev/null'], {
        env,
      })
      await front.reached
      terminal.kill('SIGKILL')
      await expect.poll(front.sessions).toEqual([])
    },
  )

  it.runIf(isLinux)('logs out when its output cannot be written', async () => {
    const front = await delaying(/never/)
    const cli = front.start(['destinations', 'list'], { wrapper: ['sh', '-c', 'exec "$@" >/dev/full', 'sh'] })
    expect(await cli.finished).toMatchObject({ code: 1, stderr: expect.stringContaining('the disk is full') })
    expect(await front.sessions()).toEqual([])
  })

  it('names the session where the logout fails, or is not waited for', async () => {
    const front = await delaying(/\/login/)
    const impatient = front.start(['destinations', 'list'])
    await front.reached
    impatient.child.kill('SIGINT')
    const left = expect.stringMatching(/may still be signed in.*session named "Fedlens"/)
    expect(await pressAgain(impatient)).toMatchObject({ code: 1, stderr: left })

    front.release()
    front.refuses = /logout/
    expect(await front.start(['destinations', 'list']).finished).toMatchObject({ code: 0, stderr: left })
    expect(await front.sessions()).toHaveLength(2)
  })

  it("logs out when the window's sign-in is cancelled", async () => {
    const front = await delaying(/\/login/)
    const api = homeserverHandlers(testContext({ flags: { timeoutSeconds: 60 } }))
    const credentials = { kind: 'password', user: front.admin.name, password: front.admin.password }
    const connecting = api['homeservers.connect']({ address: front.url, credentials })
    await front.reached
    await api['homeservers.cancelSignIn'](null)
    front.release()
    await expect(connecting).rejects.toMatchObject({ code: 'refused' })
    await expect.poll(front.sessions).toEqual([])
  })

  describe('between --yes', () => {
    async function asking() {
      const front = await delaying(/v3\/keys\/query/)
      const cli = front.start(['between', 'home.test', 'b.test', '--yes', ...lab.flags])
      const failing = async () =>
        (await front.admin.request('GET', '/_synapse/admin/v1/federation/destinations')).destinations
          .filter((row) => row.retry_interval > 0)
          .map((row) => row.destination)
      await front.reached
      await expect.poll(failing).toEqual(['b.test'])
      return { front, cli, failing }
    }

    it.each(['SIGINT', 'SIGHUP'])('answers %s at once, then undoes the backoff and logs out', async (signal) => {
      const { front, cli, failing } = await asking()
      cli.child.kill(signal)
      await cli.printed(/Stopping.*backoff/)
      front.release()
      expect(await cli.finished).toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(/at once\.\nStopped\. Nothing is left to undo\.\n$/),
      })
      expect([await failing(), await front.sessions()]).toEqual([[], []])
    })

    it('gives a command that undoes the backoff, after a second Ctrl-C', async () => {
      const { front, cli, failing } = await asking()
      cli.child.kill('SIGINT')
      const { stderr } = await pressAgain(cli)
      expect(stderr).toContain('session named "Fedlens"')
      const undo = /run: fedlens (.*)/.exec(stderr)?.[1].replaceAll("'", '').split(' ') ?? []
      expect(await startCli([...undo, '--follow', '0'], { env: front.env }).finished).toMatchObject({ code: 0 })
      expect(await failing()).toEqual([])
    })
  })
})

describe.runIf(hasSignals)('a hang-up', () => {
  it('does not end a watch under nohup', async () => {
    const lab = await startLab([{ name: 'a.test' }])
    onTestFinished(() => lab.close())
    const seen = lab.record()
    const cli = startCli(['watch', 'a.test', '--interval', '0.2', ...lab.flags], { wrapper: ['nohup'] })
    await cli.printed(/Watching/)
    cli.child.kill('SIGHUP')
    const rounds = () => seen.requests.filter(({ method }) => method === 'PUT').length
    await expect.poll(rounds, { timeout: 30_000 }).toBeGreaterThan(rounds() + 2)
    expect(await cli.stop()).toMatchObject({ code: 0 })
  })

  it('does not end another command whose output nohup has sent to a file', async () => {
    const output = path.join(scratchDir(), 'nohup.out')
    const cli = startCli(['serve', '--json'], { wrapper: ['sh', '-c', 'exec nohup "$@" >"$0"', output] })
    await cli.printed(/Open that link/)
    cli.child.kill('SIGHUP')
    expect((await fetch(JSON.parse(readFileSync(output, 'utf8')).url)).status).toBe(200)
    expect(await cli.stop()).toMatchObject({ code: 0 })
  })

  it('otherwise ends a command as Ctrl-C does, with no temporary file left', async () => {
    const TMPDIR = scratchDir()
    const labs = () => readdirSync(TMPDIR).filter((name) => name.startsWith('fedlens-'))
    const cli = startCli(['lab'], { env: { TMPDIR } })
    await cli.printed(/Press Ctrl-C/)
    expect(labs()).toHaveLength(1)
    expect([(await cli.stop('SIGHUP')).code, labs()]).toEqual([0, []])
  })
})

it.runIf(hasSignals)('ends an interrupted check by its signal, since exit code 1 is a verdict', async () => {
  const lab = await startLab([{ name: 'stuck.test', intercept: () => 'hang' }])
  onTestFinished(() => lab.close())
  const seen = lab.record()
  const cli = startCli(['check', 'stuck.test', '--timeout', '600', ...lab.flags])
  await expect.poll(() => seen.requests.length).toBeGreaterThan(0)
  expect([await cli.stop('SIGINT'), cli.child.signalCode]).toEqual([{ code: null, stdout: '', stderr: '' }, 'SIGINT'])
})
