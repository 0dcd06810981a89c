import { isIPv6 } from 'node:net'
import { createSocket } from 'node:dgram'
import { codeOf, messageOf } from '../../../shared/basics/errors.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { formatHostPort, type HostPort } from './connect-to.ts'
import { failure, type ConnectionFailure } from './failure.ts'
import type { ConnectRoute } from './routes.ts'

const OUT_OF_SOCKETS = ['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'EAGAIN', 'EADDRINUSE']

export function formatRoute({ address, port }: ConnectRoute): string {
  return formatHostPort({ host: address, port })
}

/** Why a TCP connection did not open. */
export async function tcpFailure(error: unknown, route: ConnectRoute): Promise<ConnectionFailure> {
  const code = codeOf(error)
  const v6 = isIPv6(route.dial.host)
  const outOfSockets = failure('local.out-of-sockets', `This computer could not open another socket (${code}).`)
  if (OUT_OF_SOCKETS.includes(code)) return outOfSockets
  if (code === 'ETIMEDOUT') return failure('connect.timeout', `${formatRoute(route)} did not answer.`)
  if (code === 'ECONNREFUSED') return failure('connect.refused', `${formatRoute(route)} refused the connection.`)
  if (!(await hasRouteTo(route.dial))) {
    return v6
      ? failure('local.no-ipv6', `This computer has no IPv6 route to ${formatRoute(route)}.`)
      : failure('local.offline', `This computer has no route to ${route.address}.`)
  }
  // With a route, this means that the local ports are used up.
  if (code === 'EADDRNOTAVAIL') return outOfSockets
  return failure('connect.refused', `${formatRoute(route)} cannot be reached (${code}).`)
}

/** Why a TLS handshake broke off. OpenSSL (Node) and BoringSSL (Electron) word these differently. */
export function handshakeFailure(error: unknown, route: ConnectRoute): ConnectionFailure {
  const text = `${codeOf(error)} ${messageOf(error)}`
  if (/wrong.version.number|packet.length.too.long|record.layer.failure|unknown.protocol/i.test(text)) {
    return failure('tls.not-tls', `${formatRoute(route)} answers, but not with TLS.`)
  }
  const failed = (reason: string) =>
    failure('tls.handshake', `The TLS handshake with ${formatRoute(route)} failed: ${excerpt(reason)}.`)
  if (['ECONNRESET', 'EPIPE'].includes(codeOf(error)))
    return { ...failed('the server closed the connection without an error message'), ending: 'hung-up' }
  const reason = /^ERR_SSL_(\S+)/.exec(text)?.[1]?.replaceAll('_', ' ').toLowerCase() ?? messageOf(error)
  return demandsClientCertificate(error) ? { ...failed(reason), ending: 'wants-certificate' } : failed(reason)
}

/** In TLS 1.3 this alert comes after the client thinks that the handshake is over. */
export function demandsClientCertificate(error: unknown): boolean {
  return /certificate.required/i.test(`${codeOf(error)} ${messageOf(error)}`)
}

/**
 * Whether this computer has a route to an address. Connecting a UDP socket sends nothing and only consults the routing
 * table, whereas a failed TCP connection is reported alike for a missing route and for a distant router's complaint.
 */
function hasRouteTo({ host, port }: HostPort): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4')
    const settle = (error?: Error) => {
      socket.close()
      resolve(!error)
    }
    socket.once('error', settle).connect(port, host, settle)
  })
}
