import { once } from 'node:events'
import { request } from 'node:http'
import { createServer } from 'node:https'
import { buffer } from 'node:stream/consumers'
import { testCa } from './test-ca.ts'

/**
 * A TLS proxy for the server named `serverName`, in front of the plain listener at `upstreamPort`. While `isOpen`
 * is false it answers 502. `transactions` holds the body of each `/send` that it let through.
 */
export async function startFederationProxy() {
  const pem = await (await testCa()).issue('localhost')
  const server = createServer(pem, async (incoming, response) => {
    const body = await buffer(incoming).catch(() => null)
    if (!body || !proxy.isOpen) return void response.writeHead(502).end()
    if (incoming.url.startsWith('/_matrix/federation/v1/send/')) proxy.transactions.push(JSON.parse(body))
    const { method, url: path, headers } = incoming
    request({ host: '127.0.0.1', port: proxy.upstreamPort, method, path, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    )
      .on('error', () => response.destroy())
      .end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')

  const proxy = {
    serverName: `localhost:${server.address().port}`,
    upstreamPort: 0,
    isOpen: true,
    transactions: [],
    stop: () => server.close().closeAllConnections(),
  }
  return proxy
}
