import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { hasSignals, runCli, startCli } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'

let lab
beforeAll(async () => {
  lab = await startLab()
})
afterAll(() => lab.close())

function startWatch(args, options) {
  const cli = startCli(['watch', ...args, ...lab.flags, '--timeout', '60'], options)
  onTestFinished(() => cli.stop())
  return {
    ...cli,
    lines: () =>
      cli.output.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  }
}

/** It turns the first post away. */
async function startWebhook() {
  const posts = []
  const server = createServer(async (request, response) => {
    posts.push({ url: request.url, authorization: request.headers.authorization, ...(await json(request)) })
    response.writeHead(posts.length === 1 ? 503 : 204).end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  return { posts, port: server.address().port }
}

it('reports an outage as JSON lines, to a webhook and as metrics', async () => {
  lab.set({ name: 'a.test' })
  const { posts, port } = await startWebhook()
  const webhook = `http://me:pass@127.0.0.1:${port}/secret`
  // A server that is known to work confirms the failures.
  lab.set({ name: 'working.test' })
  const dataDir = scratchDir()
  await runCli(['check', 'working.test', ...lab.flags, '--timeout', '60'], { dataDir })
  const flags = ['--json', '--interval', '0.1', '--webhook', webhook, '--metrics-port', '0']
  const cli = startWatch(['A.test', ...flags], { dataDir })
  const [metricsUrl] = await cli.printed(/http:\/\/127\.0\.0\.1:\d+\/metrics/)
  const metrics = async () => (await fetch(metricsUrl)).text()
  await cli.printed(/"status"/)
  expect(await metrics()).toContain('fedlens_watch_up{server="a.test"} 1')

  lab.set({ name: 'a.test', fault: 'connect.refused' })
  await cli.printed(/"event":"secondary"/)
  const whileDown = metrics()
  expect(await whileDown).toContain('fedlens_watch_phase{server="a.test"} 2')
  expect(await whileDown).toContain('fedlens_watch_failure_info{server="a.test",cause="connect.refused"} 1')

  lab.set({ name: 'a.test' })
  await expect.poll(() => posts.map(({ event }) => event)).toEqual(['down', 'down', 'secondary', 'recovered'])
  expect(posts[3]).toMatchObject({
    url: '/secret',
    authorization: `Basic ${btoa('me:pass')}`,
    text: 'a.test is up again.',
  })

  const { code, stderr } = await cli.stop()
  if (hasSignals) expect(code).toBe(0)
  expect(stderr).toContain('it answered 503')
  expect(stderr).not.toMatch(/secret|pass/)
  expect(cli.lines()).toMatchObject([
    { event: 'status', server: 'a.test', state: 'up' },
    { event: 'down', state: 'initial', retry: { failures: 1 } },
    { event: 'secondary', state: 'secondary', cause: 'connect.refused', retry: { source: 'policy', failures: 4 } },
    { event: 'recovered', state: 'up', retry: null },
  ])
})

it('reports an impaired server and its repair, and stays up in the metrics', async () => {
  lab.set({ name: 'd.test', fault: 'proxy.rewrites-path' })
  const { posts, port } = await startWebhook()
  const flags = ['--json', '--interval', '0.1', '--webhook', `http://127.0.0.1:${port}/`, '--metrics-port', '0']
  const cli = startWatch(['d.test', ...flags])
  const [metricsUrl] = await cli.printed(/http:\/\/127\.0\.0\.1:\d+\/metrics/)
  const metrics = async () => (await (await fetch(metricsUrl)).text()).split('\n')
  await cli.printed(/"event":"impaired"/)
  expect(await metrics()).toEqual(
    expect.arrayContaining([
      'fedlens_watch_up{server="d.test"} 1',
      'fedlens_watch_phase{server="d.test"} 0',
      'fedlens_watch_impaired{server="d.test"} 1',
      'fedlens_watch_impairment_info{server="d.test",cause="proxy.rewrites-path"} 1',
    ]),
  )

  lab.set({ name: 'd.test' })
  await expect.poll(() => posts.map(({ event }) => event)).toEqual(['impaired', 'impaired', 'repaired'])
  expect(await metrics()).toContain('fedlens_watch_impaired{server="d.test"} 0')
  expect(cli.lines()).toMatchObject([
    { event: 'impaired', state: 'impaired', cause: 'proxy.rewrites-path', retry: null },
    { event: 'repaired', state: 'up', cause: 'proxy.rewrites-path' },
  ])
})

it("names a server's warning in its status line", async () => {
  lab.set({ name: 'e.test', fault: 'proxy.body-limit' })
  const cli = startWatch(['e.test', '--json'])
  await cli.printed(/"status".*\n/)
  expect(cli.lines()).toMatchObject([{ event: 'status', state: 'up', cause: 'proxy.body-limit' }])
})

it('respects the backoff after a restart, unless told to ignore it', async () => {
  const dataDir = scratchDir()
  lab.set({ name: 'b.test', fault: 'http.bad-gateway' })
  const first = startWatch(['b.test'], { dataDir })
  await first.printed(/down +b\.test is down\. .+\. Next attempt in 10 min\./)
  await first.stop()

  lab.set({ name: 'b.test' })
  const seen = lab.record()
  const second = startWatch(['b.test', '--interval', '0.1'], { dataDir })
  await second.printed(/status +b\.test is down\..*\(the backoff policy\)/)
  await second.stop()
  expect(seen.queries).toEqual([])

  await startWatch(['b.test', '--interval', '0.1', '--ignore-backoff'], { dataDir }).printed(/b\.test is up again/)
})

it('ends when the reader of its lines has gone', async () => {
  lab.set({ name: 'c.test' })
  const cli = startWatch(['c.test', '--interval', '0.1'])
  await cli.printed(/c\.test is up/)
  cli.child.stdout.destroy()
  lab.set({ name: 'c.test', fault: 'connect.refused' })
  expect(await cli.finished).toMatchObject({ code: 0 })
})

it.each([
  [['no way'], 'is not a server name'],
  [['a.test', '--webhook', 'ftp://127.0.0.1/'], 'must be an http'],
  [['a.test', '--interval', '0'], 'Give a number'],
  [['a.test', '--metrics-port', '0', '--metrics-host', '127.0.0.1:9'], 'Give an address of this computer'],
  [['a.test', '--origin', 'me.test'], 'Signing needs both'],
])('exits with 2 for %j', async (args, cause) => {
  expect(await runCli(['watch', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) })
})

it('names the cause when the metrics port is taken', async () => {
  const { port } = await startWebhook()
  const result = await runCli(['watch', 'a.test', '--metrics-port', String(port)])
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('another program uses that port') })
})
