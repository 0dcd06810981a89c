import { once } from 'node:events'
import http, { type IncomingMessage, type ServerResponse } from 'node:http'
import https from 'node:https'
import net, { type AddressInfo, type Socket } from 'node:net'
import type { SecureContext, TLSSocket } from 'node:tls'
import type { LabListener } from './layout.ts'

export type TlsListener = 'web' | 'web6' | 'federation'

export interface ListenerHandlers {
  /** For clients that send no SNI name, as with an IP literal. */
  fallback: { cert: string; key: string }
  contextFor(listener: TlsListener, sni: string): SecureContext | undefined
  onConnection(listener: TlsListener, socket: TLSSocket): void
  onRequest(listener: TlsListener, request: IncomingMessage, response: ServerResponse): Promise<void>
}

export interface Listeners {
  ports: Record<LabListener, number>
  close(): Promise<void>
}

/** By default, a Node 24 server insists on P-384, which triples the CPU of a handshake. */
const CURVES = 'X25519:P-256'
/** A TLS record with the fatal alert `handshake_failure`. */
const HANDSHAKE_FAILURE = Buffer.from([21, 3, 3, 0, 2, 2, 40])

function tlsServer(listener: TlsListener, handlers: ListenerHandlers): net.Server {
  const handle = (request: IncomingMessage, response: ServerResponse) => {
    handlers.onRequest(listener, request, response).catch(() => response.destroy())
  }
  const SNICallback = (sni: string, done: (error: Error | null, context?: SecureContext) => void) => {
    const context = handlers.contextFor(listener, sni.toLowerCase())
    done(context ? null : new Error('No such site'), context)
  }
  return https
    .createServer({ ...handlers.fallback, SNICallback, ecdhCurve: CURVES, keepAliveTimeout: 75_000 }, handle)
    .on('checkContinue', handle)
    .on('secureConnection', (socket) => handlers.onConnection(listener, socket))
}

export async function startListeners(handlers: ListenerHandlers): Promise<Listeners> {
  const servers: net.Server[] = []
  const sockets = new Set<Socket>()

  function track(socket: Socket): Socket {
    sockets.add(socket)
    return socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket))
  }

  async function listen(server: net.Server): Promise<number> {
    servers.push(server.on('connection', track))
    await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening')
    return (server.address() as AddressInfo).port
  }

  const silent = await listen(net.createServer((socket) => socket.resume()))
  // The local port of an open connection refuses new connections, and the system gives it to nobody else.
  const reservation = track(net.connect({ host: '127.0.0.1', port: silent, localAddress: '127.0.0.1' }))
  await once(reservation, 'connect')

  return {
    ports: {
      silent,
      closed: (reservation.address() as AddressInfo).port,
      web: await listen(tlsServer('web', handlers)),
      web6: await listen(tlsServer('web6', handlers)),
      federation: await listen(tlsServer('federation', handlers)),
      plain: await listen(http.createServer((_, response) => response.end('It works!'))),
      alert: await listen(net.createServer((socket) => socket.once('data', () => socket.end(HANDSHAKE_FAILURE)))),
    },
    async close() {
      const closed = servers.map((server) => once(server.close(), 'close'))
      for (const socket of sockets) socket.destroy()
      await Promise.all(closed)
    },
  }
}
