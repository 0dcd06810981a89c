import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect, it, onTestFinished, vi } from 'vitest'
import { httpClient } from '../../../electron/core/homeserver-api/http-client.ts'
import { Network } from '../../../electron/core/net/network.ts'

const answer = (_request, response) => response.end('{}')
const hangUp = (request) => request.socket.destroy()
const staySilent = () => undefined

/** A server that meets each request with the next handler of `script`, and then answers. */
async function start(script = [], settings = {}) {
  const seen = { connections: 0, requests: 0 }
  const server = createServer((request, response) => (script[seen.requests++] ?? answer)(request, response))
  await once(server.on('connection', () => seen.connections++).listen(0, '127.0.0.1'), 'listening')
  const network = new Network({
    dns: '127.0.0.1:9',
    caFile: null,
    allowPrivate: true,
    timeoutSeconds: 20,
    connectTo: [],
    ...settings,
  })
  onTestFinished(() => {
    network.close()
    server.close()
  })
  const lookUp = vi.spyOn(network.dns, 'addresses').mockResolvedValue({ kind: 'found', records: ['127.0.0.1'] })
  const http = httpClient(network)
  const url = new URL(`http://home.test:${server.address().port}/`)
  return { seen, lookUp, send: (method = 'GET') => http({ method, url }) }
}

it('sends one request after another on one connection', async () => {
  const { seen, send } = await start()
  for (let n = 0; n < 5; n++) await send()
  expect(seen).toEqual({ connections: 1, requests: 5 })
})

it('connects again to the same address, without the resolver', async () => {
  const { seen, lookUp, send } = await start([(_, response) => response.setHeader('connection', 'close').end('{}')])
  await send()
  await send()
  expect(seen.connections).toBe(2)
  expect(lookUp).toHaveBeenCalledOnce()
})

it('repeats a request when the server closes an idle connection under it', async () => {
  const { seen, send } = await start([answer, hangUp])
  await send()
  expect(await send('POST')).toMatchObject({ status: 200 })
  expect(seen).toEqual({ connections: 2, requests: 3 })
})

it('does not repeat one that a new connection lost', async () => {
  const { seen, send } = await start([hangUp])
  await expect(send('POST')).rejects.toMatchObject({ problem: 'unreachable', wasSent: true })
  expect(seen.requests).toBe(1)
})

it('repeats a GET, and no POST, when an idle connection has gone silent', async () => {
  const { seen, lookUp, send } = await start([answer, staySilent, answer, staySilent], { timeoutSeconds: 2 })
  await send()
  expect(await send()).toMatchObject({ status: 200 })
  expect(lookUp).toHaveBeenCalledTimes(2)
  await expect(send('POST')).rejects.toMatchObject({ wasSent: true })
  expect(seen.requests).toBe(4)
})

it('dials no private address where those are not allowed', async () => {
  const { seen, send } = await start([], { allowPrivate: false })
  await expect(send()).rejects.toMatchObject({ message: expect.stringContaining('private address'), wasSent: false })
  expect(seen.connections).toBe(0)
})

it('refuses an answer that never ends', async () => {
  const flood = (_request, response) => {
    const write = () => response.write(Buffer.alloc(2 ** 20), (error) => error ?? write())
    write()
  }
  await expect((await start([flood])).send()).rejects.toMatchObject({ problem: 'bad-answer' })
})
