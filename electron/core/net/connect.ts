import { isIP, isIPv6, type Socket } from 'node:net'
import { TLSSocket, type DetailedPeerCertificate } from 'node:tls'
import { formatDuration, SECOND_MS } from '../../../shared/basics/time.ts'
import { certificateFailure, noAltNameFailure } from './certificates.ts'
import { dialFirstToAnswer, startTls, verifiedLeafOf, type TcpResult } from './dial.ts'
import { failure, type ConnectionFailure } from './failure.ts'
import type { Network } from './network.ts'
import { isPrivateAddress, type ConnectRoute } from './routes.ts'
import { formatRoute, handshakeFailure } from './socket-failures.ts'
import { openTunnel } from './tunnel.ts'

export interface ConnectOptions {
  /** The name that the certificate must be for; null is plain TCP. */
  tlsName: string | null
  /** Refuses a certificate that has the name only as its common name, which Node would take. */
  needsAltName?: boolean
  /** For the TCP connection, and again for the handshake. */
  timeoutMs?: number
  /** Leaves a silent handshake to time out, without testing whether the port speaks plain HTTP. */
  skipsPlainTest?: boolean
  /** Called after the handshake, whether or not the certificate is accepted. */
  inspect?: (socket: TLSSocket) => void
  /** Receives the certificate's failure, and the connection stays open. Send nothing secret or signed on it. */
  onRefusedCertificate?: (refusal: ConnectionFailure) => void
}

export interface OpenConnection {
  kind: 'connected'
  socket: Socket
  route: ConnectRoute
  /** When the TCP connection opened. */
  connectedAt: number
  /** The TCP and TLS handshakes together. */
  handshakeMs: number
  /** Only the system's trust store accepted the certificate. */
  isTrustedBySystemAlone: boolean
}

/** `connectedAt` is null where TCP never came up. */
export type ConnectResult =
  OpenConnection | (ConnectionFailure & { route: ConnectRoute | null; connectedAt: number | null })

/** How long a handshake may get no reply before the port is tested for plain HTTP. */
const PLAIN_TEST_AFTER_MS = 5 * SECOND_MS

/** A name that only the proxy resolves has no address to check. */
const isPrivate = ({ address, dial }: ConnectRoute) =>
  [address, dial.host].some((host) => isIP(host) && isPrivateAddress(host))

/** Connects to the first route that answers, and verifies its certificate. */
export async function connect(
  network: Network,
  routes: readonly ConnectRoute[],
  options: ConnectOptions,
): Promise<ConnectResult> {
  const refuse = (why: ConnectionFailure) => ({ ...why, route: routes[0] ?? null, connectedAt: null })
  const addresses = () => routes.map(({ address, dial }) => (isIP(dial.host) ? dial.host : address)).join(', ')
  // Checked on the address that is dialled, so that no redirect, SRV target or second DNS answer can bypass it.
  const allowed = network.allowPrivate ? routes : routes.filter((route) => !isPrivate(route))
  if (allowed.length === 0)
    return refuse(failure('address.private', `${addresses()} is a private address. Private addresses are not allowed.`))
  const usable = network.workarounds.isIpv6Broken ? allowed.filter(({ dial }) => !isIPv6(dial.host)) : allowed
  const main = usable.find(({ address }) => !isIPv6(address)) ?? usable[0]
  if (!main)
    return refuse(failure('local.no-ipv6', `IPv6 does not work on this computer, so ${addresses()} was not tried.`))

  const end = network.listener?.waiting('handshake', main)
  const connection = await open(network, usable, main, options)
  end?.(connection.kind === 'connected')
  return connection
}

/** Null for a route that needs no tunnel. */
async function tunnelTo(
  network: Network,
  route: ConnectRoute,
  timeoutMs: number,
): Promise<Socket | ConnectionFailure | null> {
  const { sshForward, proxy } = network
  if (sshForward) return network.track(await sshForward(route.dial))
  return proxy && !route.isDirect ? openTunnel(network, proxy, route.dial, timeoutMs) : null
}

async function openTcp(
  network: Network,
  routes: readonly ConnectRoute[],
  main: ConnectRoute,
  tlsName: string | null,
  timeoutMs: number,
): Promise<TcpResult> {
  const tunnel = network.isClosed ? null : await tunnelTo(network, main, timeoutMs)
  if (!tunnel) return dialFirstToAnswer(network, routes, tlsName, timeoutMs)
  if ('cause' in tunnel) return { ...tunnel, route: main }
  return {
    kind: 'connected',
    socket: tlsName === null ? tunnel : startTls(network, { socket: tunnel }, tlsName),
    route: main,
  }
}

async function open(
  network: Network,
  routes: readonly ConnectRoute[],
  main: ConnectRoute,
  options: ConnectOptions,
): Promise<ConnectResult> {
  const { tlsName, timeoutMs = network.timeoutMs } = options
  const [startedAt, trustContext] = [performance.now(), network.trust.context]
  const tcp = await openTcp(network, routes, main, tlsName, timeoutMs)
  if (tcp.kind === 'failed') return { ...tcp, connectedAt: null }
  const { socket, route } = tcp
  const connectedAt = network.now()
  const opened = (isTrustedBySystemAlone = false) => ({
    ...tcp,
    connectedAt,
    handshakeMs: performance.now() - startedAt,
    isTrustedBySystemAlone,
  })
  if (!(socket instanceof TLSSocket)) return opened()

  const plainTest =
    tlsName === null || options.skipsPlainTest ? null : testForPlainHttp(network, route, tlsName, timeoutMs)
  const handshakeError = await handshake(socket, route, timeoutMs, plainTest?.found)
  plainTest?.cancel()
  const refused = handshakeError || socket.authorized ? null : socket.getPeerCertificate(true)
  if (refused && network.trust.addSystemRootFor(refused) && trustContext !== network.trust.context) {
    socket.destroy()
    return open(network, [route], route, options)
  }
  if (!handshakeError) options.inspect?.(socket)
  const refusal = handshakeError ?? certificateRefusalOf(socket, refused, options)
  if (!refusal) return opened(network.trust.isBySystemAlone(socket))
  if (!handshakeError && options.onRefusedCertificate) {
    options.onRefusedCertificate(refusal)
    return opened()
  }
  socket.destroy()
  return { ...refusal, route, connectedAt }
}

/**
 * Synapse's plain listener answers only once it has read a line, and a ClientHello seldom contains a line end. So after
 * a silence, a second connection sends a valid ClientHello with one in an ALPN name. A plain request would not do:
 * TLS servers answer those in plain text too. `found` settles only if something other than TLS comes back.
 */
function testForPlainHttp(network: Network, route: ConnectRoute, tlsName: string, timeoutMs: number) {
  const afterMs = Math.min(PLAIN_TEST_AFTER_MS, timeoutMs / 2)
  let timer: NodeJS.Timeout
  let opening: Promise<TcpResult> | undefined

  const found = new Promise<ConnectionFailure>((resolve) => {
    function sendHello(tcp: TcpResult): void {
      if (tcp.kind === 'failed') return
      startTls(network, { socket: tcp.socket, ALPNProtocols: ['http/1.1', '\r\n'] }, tlsName).on('error', (error) => {
        const why = handshakeFailure(error, route)
        if (why.cause === 'tls.not-tls') resolve(why)
      })
    }
    timer = setTimeout(() => {
      opening = openTcp(network, [route], route, null, timeoutMs - afterMs)
      opening.then(sendHello, () => undefined)
    }, afterMs)
  })

  function cancel(): void {
    clearTimeout(timer)
    opening?.then(
      (tcp) => tcp.kind === 'connected' && tcp.socket.destroy(),
      () => undefined,
    )
  }
  return { found, cancel }
}

/** Null if the handshake completes, whether or not the certificate is valid. */
function handshake(
  socket: TLSSocket,
  route: ConnectRoute,
  timeoutMs: number,
  notTls?: Promise<ConnectionFailure>,
): Promise<ConnectionFailure | null> {
  return new Promise((resolve) => {
    const settle = (refusal: ConnectionFailure | null) => {
      clearTimeout(deadline)
      resolve(refusal)
    }
    const fail = (error: Error) => settle(handshakeFailure(error, route))
    const deadline = setTimeout(() => {
      settle(
        failure(
          'connect.timeout',
          `${formatRoute(route)} accepted the connection, then sent nothing for ${formatDuration(timeoutMs)}.`,
        ),
      )
    }, timeoutMs)

    void notTls?.then(settle)
    socket.on('error', fail).once('secureConnect', () => settle(null))
  })
}

function certificateRefusalOf(
  socket: TLSSocket,
  refused: DetailedPeerCertificate | null,
  { tlsName, needsAltName }: ConnectOptions,
): ConnectionFailure | null {
  const name = tlsName ?? ''
  if (refused) return certificateFailure(String(socket.authorizationError), refused, name)
  const hasAltName = isIP(name) || /(^|, )DNS:/.test(verifiedLeafOf(socket)?.subjectaltname ?? '')
  return needsAltName && !hasAltName ? noAltNameFailure(name) : null
}
