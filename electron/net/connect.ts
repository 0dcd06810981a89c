import { isIP, type Socket } from 'node:net'
import { TLSSocket } from 'node:tls'
import { formatDuration } from '../../shared/basics/time.ts'
import { dial, leafOf } from './dial.ts'
import { failure, isLocal, type Failure } from './failure.ts'
import type { Network } from './network.ts'
import { isPrivateAddress } from './private-address.ts'
import type { Route } from './routes.ts'
import { certificateFailure, handshakeFailure, namelessFailure, placeOf, tcpFailure } from './socket-failures.ts'

export interface ConnectOptions {
  /** The name that the certificate must be for; null is plain TCP. */
  tlsName: string | null
  /** Refuses a certificate that has the name only as its common name, which Node would take. */
  needsAltName?: boolean
  /** For the TCP connection, and again for the handshake. */
  timeoutMs?: number
  /** Called after the handshake, whether or not the certificate is accepted. */
  inspect?: (socket: TLSSocket) => void
  /** Takes the refusal of a certificate, and leaves the connection open. Send nothing secret or signed on it. */
  onRefusedCertificate?: (refusal: Failure) => void
}

interface Opened {
  kind: 'connected'
  socket: Socket
  route: Route
  /** When TCP was up. */
  connectedAt: number
}

/** `connectedAt` is null where TCP never came up. */
export type Connection = Opened | (Failure & { route: Route | null; connectedAt: number | null })

/** RFC 8305 §5: the head start that each address has on the next. */
const STAGGER_MS = 250

/** Connects to the first route that answers, IPv6 and IPv4 side by side, and verifies its certificate. */
export async function connect(
  network: Network,
  routes: readonly Route[],
  options: ConnectOptions,
): Promise<Connection> {
  // Judged here, on the address that is dialled, so that no redirect, SRV target or second DNS answer gets round it.
  const allowed = network.allowPrivate ? routes : routes.filter((route) => !isPrivateAddress(route.dial.host))
  if (allowed.length === 0) {
    const addresses = routes.map((route) => route.dial.host).join(', ')
    const refusal = failure('address.private', `${addresses} is a private address, and those are not allowed.`)
    return { ...refusal, route: routes[0] ?? null, connectedAt: null }
  }

  const opened = await race(network, allowed, options)
  if (opened.kind === 'failed' || !(opened.socket instanceof TLSSocket)) return opened
  const refusal = await handshake(opened.socket, opened.route, options, options.timeoutMs ?? network.timeoutMs)
  if (!refusal) return opened
  opened.socket.destroy()
  return { ...refusal, route: opened.route, connectedAt: opened.connectedAt }
}

function race(
  network: Network,
  routes: readonly Route[],
  { tlsName, timeoutMs = network.timeoutMs }: ConnectOptions,
): Promise<Connection> {
  return new Promise((resolve) => {
    const waiting = [...routes]
    const dialling = new Map<Socket, Route>()
    const failures: (Failure & { route: Route })[] = []
    let stagger: NodeJS.Timeout | undefined
    let settled = false

    const deadline = setTimeout(() => {
      const silence = (route: Route) =>
        failure('connect.timeout', `${placeOf(route)} did not answer in ${formatDuration(timeoutMs)}.`)
      failures.unshift(...Array.from(dialling.values(), (route) => ({ ...silence(route), route })))
      giveUp()
    }, timeoutMs)

    function settle(connection: Connection): void {
      settled = true
      clearTimeout(deadline)
      clearTimeout(stagger)
      for (const loser of dialling.keys()) loser.destroy()
      resolve(connection)
    }

    function giveUp(): void {
      // An address that we could not try may be the one that works, but lacking IPv6 excuses no IPv4 failure.
      const telling =
        failures.find(({ cause }) => cause === 'local.out-of-sockets') ??
        failures.find(({ cause }) => !isLocal(cause)) ??
        failures[0]
      settle({
        ...(telling ?? { ...failure('local.offline', 'The attempt was cancelled.'), route: null }),
        connectedAt: null,
      })
    }

    function dialNext(): void {
      clearTimeout(stagger)
      const route = network.isClosed ? undefined : waiting.shift()
      if (!route) {
        if (dialling.size === 0) giveUp()
        return
      }
      const socket = dial(network, route.dial, tlsName)
      dialling.set(socket, route)
      socket.once('connect', () => {
        dialling.delete(socket)
        settle({ kind: 'connected', socket, route, connectedAt: network.now() })
      })
      socket.on('error', (error) => {
        if (settled || !dialling.delete(socket)) return
        failures.push({ ...tcpFailure(error, route), route })
        dialNext()
      })
      if (waiting.length > 0) stagger = setTimeout(dialNext, STAGGER_MS)
    }

    dialNext()
  })
}

function handshake(
  socket: TLSSocket,
  route: Route,
  options: ConnectOptions,
  timeoutMs: number,
): Promise<Failure | null> {
  return new Promise((resolve) => {
    const settle = (refusal: Failure | null) => {
      clearTimeout(deadline)
      socket.off('error', fail)
      resolve(refusal)
    }
    const fail = (error: Error) => settle(handshakeFailure(error, route))
    const deadline = setTimeout(() => {
      settle(
        failure(
          'connect.timeout',
          `${placeOf(route)} accepted the connection, then sent nothing for ${formatDuration(timeoutMs)}.`,
        ),
      )
    }, timeoutMs)

    socket.once('error', fail)
    socket.once('secureConnect', () => {
      options.inspect?.(socket)
      const refusal = refusalOf(socket, options)
      if (refusal) options.onRefusedCertificate?.(refusal)
      settle(options.onRefusedCertificate ? null : refusal)
    })
  })
}

function refusalOf(socket: TLSSocket, { tlsName, needsAltName }: ConnectOptions): Failure | null {
  const name = tlsName ?? ''
  if (!socket.authorized)
    return certificateFailure(String(socket.authorizationError), socket.getPeerCertificate(true), name)
  const hasAltName = isIP(name) || /(^|, )DNS:/.test(leafOf(socket)?.subjectaltname ?? '')
  return needsAltName && !hasAltName ? namelessFailure(name) : null
}
