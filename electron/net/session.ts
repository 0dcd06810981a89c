import { connect, type ConnectOptions } from './connect.ts'
import { HttpConnection, type Reply, type Request } from './http.ts'
import type { Network } from './network.ts'
import type { Route } from './routes.ts'
import type { Socket } from 'node:net'

/** Requests to one address, on one connection for as long as the server keeps it open. */
export class Session {
  readonly #reconnect: () => ReturnType<typeof connect>
  #http: HttpConnection
  #isUsed = false

  constructor(
    network: Network,
    { socket, route }: { socket: Socket; route: Route },
    { tlsName, needsAltName }: ConnectOptions,
  ) {
    this.#http = new HttpConnection(socket)
    this.#reconnect = () => connect(network, [route], { tlsName, needsAltName })
  }

  async request(request: Request): Promise<Reply> {
    const wasUsed = this.#isUsed
    this.#isUsed = true
    const result = await this.#http.request(request)
    if (!wasUsed || result.kind === 'response' || result.problem !== 'closed') return result

    this.#http.close()
    const connection = await this.#reconnect()
    if (connection.kind === 'failed') return connection
    this.#http = new HttpConnection(connection.socket)
    return this.#http.request(request)
  }

  close(): void {
    this.#http.close()
  }
}
