import { connect, type ConnectOptions } from '../../net/connect.ts'
import { failure, isDeadEnd } from '../../net/failure.ts'
import type { Route } from '../../net/routes.ts'
import { Session } from '../../net/session.ts'
import { demandsClientCertificate, handshakeFailure, placeOf } from '../../net/socket-failures.ts'
import { certificateOf, tlsOf } from '../../net/tls-details.ts'
import { OUT_OF_TIME, type Inquiry } from '../inquiry.ts'
import type { SeenEndpoint } from '../observations.ts'

export type Addressing = Pick<SeenEndpoint, 'host' | 'tlsName' | 'via' | 'target' | 'priority'>

/** What to do once connected. The session is closed afterwards. */
export type Visit = (inquiry: Inquiry, seen: SeenEndpoint, route: Route, session: Session) => Promise<void>

/** Connects to the first of the routes that answers, of which there is at least one, and visits it. */
export async function examineEndpoint(
  inquiry: Inquiry,
  addressing: Addressing,
  routes: Route[],
  visit: Visit,
): Promise<SeenEndpoint> {
  const { network } = inquiry
  const first = routes[0] as Route
  const nothing = { failure: null, isConnected: false, certificate: null, tls: null, keys: null }
  const seen: SeenEndpoint = { address: first.address, port: first.port, ...addressing, ...nothing, asked: {} }

  const options: ConnectOptions = { tlsName: seen.tlsName, needsAltName: true }
  if (inquiry.depth !== 'quick') {
    options.inspect = (socket) => (seen.tls = tlsOf(socket))
    // The fix depends on the proxy, which only its answers reveal.
    options.onRefusedCertificate = (refusal) => (seen.failure = refusal)
  }
  const late = failure('connect.timeout', `${placeOf(first)} did not answer ${OUT_OF_TIME}.`)
  const endConnect = inquiry.begin('connect', placeOf(first))
  const spare = inquiry.takeSpare(seen.tlsName, routes)
  const connection = spare
    ? { ...spare.connection, connectedAt: network.now() }
    : await inquiry.limit(connect(network, routes, options), { ...late, route: null, connectedAt: null })

  const { connectedAt } = connection
  const route = connection.route ?? first
  seen.address = route.address
  seen.isConnected = connectedAt !== null
  if (connection.kind === 'failed')
    seen.failure = {
      ...failure(connection.cause, connection.detail),
      ending: connection.ending,
      shown: connection.shown,
    }
  else if (!seen.failure) seen.certificate = certificateOf(connection.socket)

  const hasSpoken = connectedAt !== null && !(seen.failure && isDeadEnd(seen.failure.cause))
  if (hasSpoken) endConnect('ok', placeOf(route), connectedAt)
  const end = hasSpoken ? inquiry.begin('tls', placeOf(route), connectedAt) : endConnect
  end(seen.failure ? 'failed' : 'ok', seen.failure?.detail ?? `Valid for ${seen.tlsName}`)
  if (connection.kind === 'failed') return seen

  if (connection.isBySystemTrust) seen.isTrustedBySystemAlone = true
  const session = spare ?? new Session(network, connection, options)
  connection.socket.on('error', (error) => {
    if (!demandsClientCertificate(error)) return
    seen.failure ??= handshakeFailure(error, route)
    end('failed', seen.failure.detail)
    session.close()
  })
  await visit(inquiry, seen, route, session).finally(() => session.close())
  return seen
}
