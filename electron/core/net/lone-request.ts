import { request as httpRequest } from 'node:http'
import { connect, type ConnectOptions } from './connect.ts'
import { parseJson, USER_AGENT, type NoResponse, type Reply, type Request, type Response } from './http.ts'
import type { Network } from './network.ts'
import type { Route } from './routes.ts'

const MAX_BODY_BYTES = 4096

/**
 * Sends a request that undici will not, or that may be refused half-way, on a connection of its own.
 * Without a body only the headers go out, whatever they announce, and a `100 Continue` counts as the response.
 */
export async function sendAlone(
  network: Network,
  route: Route,
  options: ConnectOptions,
  request: Request,
): Promise<Reply> {
  const connection = await connect(network, [route], { ...options, timeoutMs: request.timeoutMs })
  if (connection.kind === 'failed') return connection
  const { socket } = connection

  return new Promise((resolve) => {
    const head = { status: 0, headers: {} as Response['headers'] }
    const chunks: Buffer[] = []
    let silence: Omit<NoResponse, 'kind'> = { problem: 'timeout', detail: 'did not answer in time' }
    function settle(): void {
      clearTimeout(deadline)
      socket.destroy()
      const body = Buffer.concat(chunks)
      resolve(
        head.status
          ? { kind: 'response', ...head, body, json: parseJson(body), truncated: false }
          : { kind: 'no-response', ...silence },
      )
    }
    const deadline = setTimeout(settle, request.timeoutMs)

    const headers = { host: request.host, 'user-agent': USER_AGENT, connection: 'keep-alive', ...request.headers }
    const sent = httpRequest({ method: request.method, path: request.path, headers, createConnection: () => socket })
      .on('continue', () => {
        head.status = 100
        settle()
      })
      .on('response', (response) => {
        head.status = response.statusCode ?? 0
        head.headers = Object.fromEntries(
          Object.entries(response.headers).map(([name, value]) => [name, String(value)]),
        )
        response.on('error', settle).on('end', settle)
        response.on('data', (chunk: Buffer) => {
          chunks.push(chunk)
          if (Buffer.concat(chunks).length > MAX_BODY_BYTES) settle()
        })
      })
      .on('error', () => {
        silence = { problem: 'closed', detail: 'closed the connection without an answer' }
        settle()
      })
    if (request.body === undefined) sent.flushHeaders()
    else sent.end(request.body)
  })
}
