import { connect as connectTcp, isIP, type Socket } from 'node:net'
import { checkServerIdentity, connect as connectTls, type PeerCertificate, type TLSSocket } from 'node:tls'
import type { HostPort } from './connect-to.ts'
import type { Network } from './network.ts'

const leaves = new WeakMap<Socket, PeerCertificate>()

/** A socket's own certificate, once its chain has been verified. */
export function leafOf(socket: Socket): PeerCertificate | null {
  return leaves.get(socket) ?? null
}

/** Begins one connection, with TLS where there is a name for the certificate. */
export function dial(network: Network, { host, port }: HostPort, tlsName: string | null): Socket {
  return tlsName === null ? network.track(connectTcp({ host, port })) : secure(network, { host, port }, tlsName)
}

/** Begins TLS, on a new connection or inside a tunnel. The caller must look at `authorized`. */
export function secure(
  network: Network,
  to: HostPort | { socket: Socket; ALPNProtocols?: string[] },
  tlsName: string,
): Socket {
  const socket: TLSSocket = connectTls({
    ...to,
    secureContext: network.trust.context,
    servername: isIP(tlsName) ? undefined : tlsName,
    // The caller refuses it instead, once it has read the chain to say what is wrong.
    rejectUnauthorized: false,
    checkServerIdentity(_host, certificate: PeerCertificate) {
      leaves.set(socket, certificate)
      return checkServerIdentity(tlsName, certificate)
    },
  })
  describeLeafAloneUntilSecure(socket)
  return network.track(socket)
}

/**
 * To match the name, Node turns the whole verified chain into objects, at five times the cost of the leaf, which is
 * all that the match reads. The chain itself is verified by the TLS library, before and apart from this.
 */
function describeLeafAloneUntilSecure(socket: TLSSocket): void {
  const describe = socket.getPeerCertificate.bind(socket)
  Object.assign(socket, { getPeerCertificate: () => describe(false) })
  socket.once('secureConnect', () => (socket.getPeerCertificate = describe))
}
