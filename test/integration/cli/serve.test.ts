import { request } from 'undici'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { runCli, startCli } from '../../support/cli.ts'

let cli, port, token
beforeAll(async () => {
  cli = startCli(['serve', '--json'])
  ;({ port, token } = JSON.parse((await cli.printed(/^\{.*\}\n/))[0]))
})
afterAll(() => cli.stop())

async function send(path, { method = 'POST', body = method === 'POST' ? 'null' : undefined, ...headers } = {}) {
  const response = await request(`http://127.0.0.1:${port}${path}`, {
    method,
    body,
    headers: { authorization: `Bearer ${token}`, ...headers },
  })
  return { status: response.statusCode, headers: response.headers, text: await response.body.text() }
}

it('answers a command that carries the token', async () => {
  expect(await send('/api/commands/sweeps.list')).toMatchObject({ status: 200, text: '{"ok":true,"value":[]}' })
})

it.each(['/api/commands/sweeps.list', '/api/files', '/api/events', '/api/events?token=guess'])(
  'refuses %s without it',
  async (path) => {
    expect(
      (await send(path, { method: path.includes('events') ? 'GET' : 'POST', authorization: 'Bearer guess' })).status,
    ).toBe(401)
  },
)

it('refuses another Host or Origin, even with the token', async () => {
  const statusWith = async (headers) => (await send('/api/commands/sweeps.list', headers)).status
  expect(await statusWith({ host: `rebound.test:${port}` })).toBe(403)
  expect(await statusWith({ origin: 'http://127.0.0.1:1' })).toBe(403)
  expect(await statusWith({ origin: `http://127.0.0.1:${port}` })).toBe(200)
})

it('validates a command and its input', async () => {
  const errorOf = async (name, body) => JSON.parse((await send(`/api/commands/${name}`, { body })).text).error
  expect(await errorOf('constructor', 'null')).toMatchObject({ code: 'not-found' })
  expect(await errorOf('sweeps.get', '{"id":"1"}')).toMatchObject({
    code: 'invalid-input',
    message: expect.stringContaining('id'),
  })
  expect(await errorOf('sweeps.get', '{')).toMatchObject({ code: 'invalid-input' })
})

it('serves the interface under a strict policy, and no other file', async () => {
  expect((await send('/', { method: 'GET' })).headers['content-security-policy']).toMatch(
    /^default-src 'none'; script-src 'self';/,
  )
  expect((await send('/assets/..%2f..%2f..%2fbin%2ffedlens.cjs', { method: 'GET' })).status).toBe(404)
})

it.skipIf(process.platform !== 'linux')('listens on 127.0.0.1 alone', async () => {
  await expect(request(`http://127.0.0.2:${port}/`)).rejects.toMatchObject({ code: 'ECONNREFUSED' })
})

it('says when its port is taken', async () => {
  expect(await runCli(['serve', '--port', String(port)])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('in use'),
  })
})

it.skipIf(process.platform !== 'linux')('stands in for the app where there is no display', async () => {
  const app = startCli([], { env: { DISPLAY: '', WAYLAND_DISPLAY: '' } })
  const [url] = await app.printed(/http:\S+(?=\n)/)
  expect((await fetch(url)).status).toBe(200)
  expect(await app.stop()).toMatchObject({ code: 0, stderr: expect.stringMatching(/^There is no display, so/) })
})
