import { connect as connectTcp, isIP, isIPv6, type Socket } from 'node:net'
import { checkServerIdentity, connect as connectTls, type PeerCertificate, type TLSSocket } from 'node:tls'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { HostPort } from './connect-to.ts'
import { failure, isLocal, type ConnectionFailure } from './failure.ts'
import type { Network } from './network.ts'
import type { ConnectRoute } from './routes.ts'
import { formatRoute, tcpFailure } from './socket-failures.ts'

/** RFC 8305 §5: the head start that each address has on the next. */
const STAGGER_MS = 250

export type TcpResult =
  { kind: 'connected'; socket: Socket; route: ConnectRoute } | (ConnectionFailure & { route: ConnectRoute | null })

/** `error` is null after a timeout. */
interface FailedDial {
  route: ConnectRoute
  error: Error | null
}

/** Opens TCP to the first of the routes that answers, IPv6 and IPv4 side by side. */
export function dialFirstToAnswer(
  network: Network,
  routes: readonly ConnectRoute[],
  tlsName: string | null,
  timeoutMs: number,
): Promise<TcpResult> {
  return new Promise((resolve) => {
    const waiting = [...routes]
    const dialling = new Map<Socket, ConnectRoute>()
    const failedDials: FailedDial[] = []
    let stagger: NodeJS.Timeout | undefined
    let settled = false

    const deadline = setTimeout(() => {
      failedDials.unshift(...Array.from(dialling.values(), (route) => ({ route, error: null })))
      settle(mostRelevantFailure(failedDials, timeoutMs))
    }, timeoutMs)

    function settle(result: TcpResult | Promise<TcpResult>): void {
      settled = true
      clearTimeout(deadline)
      clearTimeout(stagger)
      for (const socket of dialling.keys()) socket.destroy()
      resolve(result)
    }

    function dialNext(): void {
      clearTimeout(stagger)
      const route = network.isClosed ? undefined : waiting.shift()
      if (!route) {
        if (dialling.size === 0) settle(mostRelevantFailure(failedDials, timeoutMs))
        return
      }
      const socket = dial(network, route.dial, tlsName)
      dialling.set(socket, route)
      socket.once('connect', () => {
        dialling.delete(socket)
        settle({ kind: 'connected', socket, route })
      })
      socket.on('error', (error) => {
        if (settled || !dialling.delete(socket)) return
        failedDials.push({ route, error })
        dialNext()
      })
      if (waiting.length > 0) stagger = setTimeout(dialNext, STAGGER_MS)
    }

    dialNext()
  })
}

async function mostRelevantFailure(failedDials: readonly FailedDial[], timeoutMs: number): Promise<TcpResult> {
  const timedOut = (route: ConnectRoute) =>
    failure('connect.timeout', `${formatRoute(route)} did not answer in ${formatDuration(timeoutMs)}.`)
  const failures = await Promise.all(
    failedDials.map(async ({ route, error }) => ({
      ...(error ? await tcpFailure(error, route) : timedOut(route)),
      route,
    })),
  )
  const remote = failures.filter(({ cause }) => !isLocal(cause))
  // An address that could not be tried may be the one that works. But a lack of IPv6 does not explain an IPv4 failure.
  return (
    failures.find(({ cause }) => cause === 'local.out-of-sockets') ??
    remote.find(({ route }) => !isIPv6(route.address)) ??
    failures.find(({ cause }) => cause === 'local.offline') ??
    remote[0] ??
    failures[0] ?? { ...failure('local.offline', 'The attempt was cancelled.'), route: null }
  )
}

/** Begins one connection, with TLS where there is a name for the certificate. */
function dial(network: Network, { host, port }: HostPort, tlsName: string | null): Socket {
  return tlsName === null ? network.track(connectTcp({ host, port })) : startTls(network, { host, port }, tlsName)
}

const leaves = new WeakMap<Socket, PeerCertificate>()

/** Begins TLS, on a new connection or inside a tunnel. The caller must look at `authorized`. */
export function startTls(
  network: Network,
  to: HostPort | { socket: Socket; ALPNProtocols?: string[] },
  tlsName: string,
): Socket {
  const socket: TLSSocket = connectTls({
    ...to,
    secureContext: network.trust.context,
    servername: isIP(tlsName) ? undefined : tlsName,
    // The caller rejects a bad certificate, after reading the chain to say what is wrong with it.
    rejectUnauthorized: false,
    checkServerIdentity(_host, certificate: PeerCertificate) {
      leaves.set(socket, certificate)
      return checkServerIdentity(tlsName, certificate)
    },
  })
  readOnlyLeafUntilSecure(socket)
  return network.track(socket)
}

/** A socket's own certificate, once its chain has been verified. */
export function verifiedLeafOf(socket: Socket): PeerCertificate | null {
  return leaves.get(socket) ?? null
}

/**
 * To match the name, Node turns the whole verified chain into objects, at five times the cost of the leaf, which is
 * all that the match reads. The chain itself is verified by the TLS library, before and apart from this.
 */
function readOnlyLeafUntilSecure(socket: TLSSocket): void {
  const describe = socket.getPeerCertificate.bind(socket)
  Object.assign(socket, { getPeerCertificate: () => describe(false) })
  socket.once('secureConnect', () => (socket.getPeerCertificate = describe))
}
