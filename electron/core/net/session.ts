import { TLSSocket } from 'node:tls'
import { connect, type ConnectOptions, type Opened } from './connect.ts'
import { HttpConnection, type NoResponse, type Reply, type Request, type Response } from './http.ts'
import type { Network } from './network.ts'

/** Requests to one address, on one connection for as long as the server keeps it open. */
export class Session {
  readonly tlsName: string | null
  connection: Opened
  readonly #network: Network
  readonly #needsAltName: boolean | undefined
  #http: HttpConnection
  #isUsed = false

  constructor(network: Network, connection: Opened, { tlsName, needsAltName }: ConnectOptions) {
    this.tlsName = tlsName
    this.connection = connection
    this.#network = network
    this.#needsAltName = needsAltName
    this.#http = new HttpConnection(connection.socket)
  }

  async request(request: Request): Promise<Reply> {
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

  async #send(request: Request): Promise<Response | NoResponse> {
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
