import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:https'
import path from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { startHttp } from '../../support/admin-api.ts'
import { secretFile } from '../../support/alert-services.ts'
import { alertingTo } from '../../support/alerting.ts'
import { runCli } from '../../support/cli.ts'
import { startDaemon } from '../../support/daemon.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks, programs } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { testCa } from '../../support/test-ca.ts'

const tryWebhook = (url, ...flags) => runCli(['watch', '--test-alert', '--webhook', secretFile(url), ...flags])

async function startSecureWebhook() {
  const ca = await testCa()
  const paths = []
  const server = createServer(await ca.issue('127.0.0.1'), ({ url }, response) => (paths.push(url), response.end()))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const { port } = server.address()
  return { url: `https://127.0.0.1:${port}/hook`, port, paths, trust: ['--ca', ca.file] }
}

it('trusts a private authority only with --ca', async () => {
  const { url, paths, trust } = await startSecureWebhook()
  expect(await tryWebhook(url)).toMatchObject({ code: 1, stdout: expect.stringContaining('certificate') })
  expect(paths).toEqual([])
  expect(await tryWebhook(url, ...trust)).toMatchObject({ code: 0 })
  expect(paths).toEqual(['/hook'])
})

describe.skipIf(lacks('A webhook through a proxy', 'tinyproxy'))('with --proxy', () => {
  /** A real proxy that connects to one port alone. */
  async function startProxy(allowedPort) {
    const [port, folder] = [await reservePort(), scratchDir()]
    const [config, log] = ['proxy.conf', 'proxy.log'].map((name) => path.join(folder, name))
    const settings = [
      `Port ${port}`,
      'Listen 127.0.0.1',
      `ConnectPort ${allowedPort}`,
      `LogFile "${log}"`,
      'BasicAuth me pw',
    ]
    writeFileSync(config, `${settings.join('\n')}\n`)
    onTestFinished(await startDaemon(programs.tinyproxy.path, ['-d', '-c', config], port))
    return { flags: ['--proxy', `http://me:pw@127.0.0.1:${port}`], log: () => readFileSync(log, 'utf8') }
  }

  it('goes through the proxy', async () => {
    const { url, port, paths, trust } = await startSecureWebhook()
    const proxy = await startProxy(port)
    expect(await tryWebhook(url, ...trust, ...proxy.flags)).toMatchObject({ code: 0 })
    expect(paths).toEqual(['/hook'])
    expect(proxy.log()).toMatch(new RegExp(`CONNECT 127.0.0.1:${port}[^]*Established connection`))
  })

  it('goes directly to a private address that the proxy refuses', async () => {
    const { url, paths, trust } = await startSecureWebhook()
    const proxy = await startProxy(443)
    expect(await tryWebhook(url, ...trust, ...proxy.flags)).toMatchObject({ code: 0 })
    expect([paths, proxy.log()]).toEqual([['/hook'], expect.stringContaining('Refused CONNECT')])
  })
})

it('sends to each of several, and to one that is named twice only once', async () => {
  const [first, second] = await Promise.all([1, 2].map(() => startHttp(() => ({}))))
  await tryWebhook(first.url, ...[second, first].flatMap(({ url }) => ['--webhook', secretFile(url)]))
  expect([first.requests.length, second.requests.length]).toEqual([1, 1])
})

it('follows no redirect, and no connect-to rule for every host', async () => {
  const other = await startHttp(() => ({}))
  const hook = await startHttp(() => ({ status: 307, headers: { location: other.url } }))
  const result = await tryWebhook(hook.url, '--connect-to', `::127.0.0.1:${other.port}`)
  expect(result).toMatchObject({ code: 1, stdout: expect.stringContaining('307, a redirect') })
  expect([hook.requests.length, other.requests.length]).toEqual([1, 0])
})

const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT'

it.each([
  ['seconds', { status: 429, headers: { 'retry-after': '600' } }, 10 * MINUTE_MS],
  ['a date', { status: 503, headers: { date: DATE, 'retry-after': DATE.replace('08:49', '08:52') } }, 3 * MINUTE_MS],
  ["Matrix's body", { status: 429, body: { retry_after_ms: 7000 } }, 7 * SECOND_MS],
  ["Discord's body", { status: 429, body: { retry_after: 64.5 } }, 64.5 * SECOND_MS],
  ['nonsense', { status: 429, headers: { 'retry-after': '-5' } }, SECOND_MS],
  ['years', { status: 429, headers: { 'retry-after': '999999999' } }, 24 * 60 * MINUTE_MS],
])('waits out a pause stated in %s, with later alerts behind it', async (_form, refusal, waitMs) => {
  const clock = new VirtualClock(0)
  const posts = []
  const { url } = await startHttp(({ body }) =>
    posts.push([JSON.parse(body).event, clock.now()]) === 1 ? refusal : {},
  )
  const { alert, problems } = alertingTo({ kind: 'webhook', url }, { clock })
  alert({ event: 'down' })
  await expect.poll(() => problems).toHaveLength(1)
  alert({ event: 'recovered' })
  clock.step(Infinity)
  await expect
    .poll(() => posts)
    .toEqual([
      ['down', 0],
      ['down', waitMs],
      ['recovered', waitMs],
    ])
})

describe('an alert that is refused', () => {
  /** Sends three alerts, and lets the clock run until none waits or an hour has passed. */
  async function sendThree(statusOf) {
    const [clock, accepted] = [new VirtualClock(0), []]
    const { url } = await startHttp(({ body }) => {
      const [{ event }, status] = [JSON.parse(body), statusOf(JSON.parse(body).event, clock.now())]
      if (status === 200) accepted.push(event)
      return { status }
    })
    const { alert, problems, outbox } = alertingTo({ kind: 'webhook', url }, { clock })
    outbox.onAttempt = () => clock.now() < HOUR_MS && clock.step(Infinity)
    for (const event of ['down', 'secondary', 'recovered']) alert({ event })
    await expect.poll(() => outbox.delivery).toMatchObject({ waiting: 0, problem: null })
    return { accepted, problems }
  }

  it.each([307, 400, 401, 403, 404, 410, 413])('waits in order while the channel answers %i to all', async (status) => {
    const { accepted, problems } = await sendThree((_event, now) => (now < 30 * MINUTE_MS ? status : 200))
    expect([accepted, problems.length]).toEqual([['down', 'secondary', 'recovered'], 1])
  })

  it('is dropped, with a notice, once the channel accepts a later one in its place', async () => {
    const { accepted, problems } = await sendThree((event) => (event === 'recovered' ? 200 : 400))
    expect([accepted, problems.at(-1)]).toEqual([
      ['recovered'],
      expect.stringContaining('refused an alert: it answered 400'),
    ])
  })
})

it('goes by the status where the body of an answer breaks off', async () => {
  const { url, requests } = await startHttp((_request, response) => {
    response.writeHead(200, { 'content-length': 99 }).write('{', () => response.destroy())
  })
  const { alert, outbox, problems } = alertingTo({ kind: 'webhook', url })
  alert()
  await expect.poll(() => outbox.delivery.waiting === 0 || problems.length > 0).toBe(true)
  expect([requests.length, problems]).toEqual([1, []])
})
