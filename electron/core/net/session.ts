import { TLSSocket } from 'node:tls'
import { request as httpRequest } from 'node:http'
import { connect, type ConnectOptions, type OpenConnection } from './connect.ts'
import {
  HttpConnection,
  parseJson,
  USER_AGENT,
  type HttpRequest,
  type HttpResponse,
  type HttpResult,
  type NoResponse,
} from './http.ts'
import type { Network } from './network.ts'
import type { ConnectRoute } from './routes.ts'

/** Requests to one address, on one connection for as long as the server keeps it open. */
export class HttpSession {
  readonly tlsName: string | null
  connection: OpenConnection
  readonly #network: Network
  readonly #needsAltName: boolean | undefined
  #http: HttpConnection
  #isUsed = false

  constructor(network: Network, connection: OpenConnection, { tlsName, needsAltName }: ConnectOptions) {
    this.tlsName = tlsName
    this.connection = connection
    this.#network = network
    this.#needsAltName = needsAltName
    this.#http = new HttpConnection(connection.socket)
  }

  async request(request: HttpRequest): Promise<HttpResult> {
    const wasUsed = this.#isUsed
    this.#isUsed = true
    const result = await this.#send(request)
    if (!wasUsed || result.kind === 'response' || result.problem !== 'closed') return result

    this.#http.close()
    const options = { tlsName: this.tlsName, needsAltName: this.#needsAltName }
    const connection = await connect(this.#network, [this.connection.route], options)
    if (connection.kind === 'failed') return connection
    this.connection = connection
    this.#http = new HttpConnection(connection.socket)
    return this.#send(request)
  }

  close(): void {
    this.#http.close()
  }

  async #send(request: HttpRequest): Promise<HttpResponse | NoResponse> {
    const { socket, route, handshakeMs } = this.connection
    const { host, address, port } = route
    const { listener } = this.#network
    const end = listener?.waiting('response', route)
    const result = await this.#http.request(request)
    end?.(result.kind === 'response')
    const isTrusted = !(socket instanceof TLSSocket) || socket.authorized
    if (result.kind === 'response' && isTrusted)
      listener?.answered({ host, address, port, tlsName: this.tlsName }, result, handshakeMs)
    return result
  }
}

const MAX_BODY_BYTES = 4096

/**
 * Sends a request that undici rejects, or that the server may refuse half-way. Without a body only the headers are
 * sent, whatever length they announce, and a `100 Continue` counts as the response.
 */
export async function sendOnOwnConnection(
  network: Network,
  route: ConnectRoute,
  options: ConnectOptions,
  request: HttpRequest,
): Promise<HttpResult> {
  const connection = await connect(network, [route], { ...options, timeoutMs: request.timeoutMs })
  if (connection.kind === 'failed') return connection
  const { socket } = connection

  return new Promise((resolve) => {
    const head = { status: 0, headers: {} as HttpResponse['headers'] }
    const chunks: Buffer[] = []
    let noResponse: Omit<NoResponse, 'kind'> = { problem: 'timeout', detail: 'did not answer in time' }
    function settle(): void {
      clearTimeout(deadline)
      socket.destroy()
      const body = Buffer.concat(chunks)
      resolve(
        head.status
          ? { kind: 'response', ...head, body, json: parseJson(body), truncated: false }
          : { kind: 'no-response', ...noResponse },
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
        noResponse = { problem: 'closed', detail: 'closed the connection without an answer' }
        settle()
      })
    if (request.body === undefined) sent.flushHeaders()
    else sent.end(request.body)
  })
}
