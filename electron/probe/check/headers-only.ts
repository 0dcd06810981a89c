import { request as httpRequest } from 'node:http'
import { connect, type ConnectOptions } from '../../net/connect.ts'
import { USER_AGENT, type Request, type Response } from '../../net/http.ts'
import type { MatrixNetwork } from '../matrix-network.ts'
import type { Route } from '../../net/routes.ts'
import type { Exchange } from './observations.ts'

const MAX_BODY_BYTES = 4096

/**
 * Sends a request's headers, as undici will not, on a connection of their own, and uploads nothing.
 * A `100 Continue` counts as the response.
 */
export async function sendHeadersOnly(
  network: MatrixNetwork,
  route: Route,
  options: ConnectOptions,
  request: Request,
): Promise<Exchange['answer']> {
  const connection = await connect(network, [route], { ...options, timeoutMs: request.timeoutMs })
  if (connection.kind === 'failed') return connection
  const { socket } = connection

  return new Promise((resolve) => {
    const head = { status: 0, headers: {} as Response['headers'] }
    const chunks: Buffer[] = []
    function settle(): void {
      clearTimeout(deadline)
      socket.destroy()
      resolve(
        head.status
          ? { kind: 'response', ...head, body: Buffer.concat(chunks), json: undefined, truncated: false }
          : { kind: 'no-response', problem: 'timeout', detail: 'did not answer the headers alone' },
      )
    }
    const deadline = setTimeout(settle, request.timeoutMs)

    const headers = { host: request.host, 'user-agent': USER_AGENT, connection: 'keep-alive', ...request.headers }
    httpRequest({ method: request.method, path: request.path, headers, createConnection: () => socket })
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
          if (socket.bytesRead > MAX_BODY_BYTES) settle()
        })
      })
      .on('error', settle)
      .flushHeaders()
  })
}
