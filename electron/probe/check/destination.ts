import type { Via } from '../../../shared/history/attempt.ts'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import { connect } from '../../net/connect.ts'
import { formatHostPort, type HostPort } from '../../net/connect-to.ts'
import { within } from '../../net/deadline.ts'
import { DEFAULT_PORT } from '../discovery.ts'
import { failure } from '../../net/failure.ts'
import type { Route } from '../../net/routes.ts'
import { Session } from '../../net/session.ts'
import { demandsClientCertificate, handshakeFailure, namelessFailure, placeOf } from '../../net/socket-failures.ts'
import { findSrv, SRV_PREFIXES } from '../srv.ts'
import { OUT_OF_TIME, type Branch } from './branch.ts'
import { interview } from './interview.ts'
import type { Destination, SeenEndpoint, SeenHost, SeenSrv } from './observations.ts'
import { tlsOf } from './tls-details.ts'

type Addressing = Pick<SeenEndpoint, 'host' | 'tlsName' | 'via' | 'target' | 'priority'>

const MAX_TARGETS = 8

/** The records that a homeserver would use, by priority. */
export async function lookUpSrv(branch: Branch, host: string): Promise<SeenSrv> {
  const { dns, random } = branch.network
  const late = failure('srv.lookup-failed', `The SRV lookup got no answer ${OUT_OF_TIME}.`)
  const srv = await branch.limit(findSrv(dns, host, random), late)
  if (srv.kind !== 'found')
    return { name: `${SRV_PREFIXES[0]}.${host}`, records: [], failure: srv.kind === 'failed' ? srv : null }

  const again = await branch.limit(dns.srv(srv.name), late)
  const records =
    again.kind === 'found'
      ? again.records.filter((record) => srv.targets.some((target) => target.host === record.name))
      : srv.targets.map(({ host: name, port }) => ({ name, port, priority: 0, weight: 0 }))
  records.sort((a, b) => a.priority - b.priority || b.weight - a.weight || a.name.localeCompare(b.name))
  return { name: srv.name, records: records.slice(0, MAX_TARGETS), failure: null }
}

async function examineEndpoint(
  branch: Branch,
  server: string,
  addressing: Addressing,
  route: Route,
): Promise<SeenEndpoint> {
  const { network } = branch
  const { tlsName } = addressing
  const place = placeOf(route)
  const seen: SeenEndpoint = {
    address: route.address,
    port: route.port,
    ...addressing,
    failure: null,
    isConnected: false,
    tls: null,
    keys: null,
    asked: {},
  }

  const endConnect = branch.begin('connect', place)
  const connection = await branch.limit(
    connect(network, [route], {
      tlsName,
      inspect: (socket) => (seen.tls = tlsOf(socket)),
      onRefusedCertificate: (refusal) => (seen.failure = refusal),
    }),
    { ...failure('connect.timeout', `${place} did not answer ${OUT_OF_TIME}.`), connectedAt: null },
  )
  if (connection.kind === 'failed') seen.failure = failure(connection.cause, connection.detail)
  else if (seen.tls?.chain[0]?.names.length === 0) seen.failure ??= namelessFailure(tlsName)
  seen.isConnected = connection.connectedAt !== null
  const connectedAt = seen.failure?.cause.startsWith('connect.') ? null : connection.connectedAt
  if (connectedAt !== null) endConnect('ok', place, connectedAt)
  const end = connectedAt === null ? endConnect : branch.begin('tls', place, connectedAt)
  end(seen.failure ? 'failed' : 'ok', seen.failure?.detail ?? `Valid for ${tlsName}`)
  if (connection.kind === 'failed') return seen

  const session = new Session(network, connection, { tlsName })
  connection.socket.on('error', (error) => {
    if (!demandsClientCertificate(error)) return
    seen.failure ??= handshakeFailure(error, route)
    end('failed', seen.failure.detail)
    session.close()
  })
  await interview(branch, server, seen, route, session)
  session.close()
  return seen
}

async function examineHost(branch: Branch, server: string, addressing: Addressing, place: HostPort) {
  const end = branch.begin('addresses', place.host)
  const alias = addressing.via.endsWith('srv') ? branch.network.dns.cname(place.host) : null
  const found = await branch.routesTo(place)
  const routes = found.kind === 'found' ? found.routes : []
  const addresses = routes.map((route) => route.address)
  end(found.kind === 'found' ? 'ok' : 'failed', found.kind === 'found' ? addresses.join(', ') : found.detail)

  const [endpoints, cname] = await Promise.all([
    Promise.all(routes.map((route) => examineEndpoint(branch, server, addressing, route))),
    alias && branch.limit(within(branch.patienceMs, alias, null), null),
  ])
  const aliasOf = cname?.kind === 'found' ? (cname.records[0] ?? null) : null
  const host: SeenHost = { name: place.host, aliasOf, addresses, failure: found.kind === 'failed' ? found : null }
  return { host, endpoints }
}

/** Follows a name, the server's own or a delegated one, to every address of every target, side by side. */
export async function examineDestination(
  branch: Branch,
  server: string,
  delegate: ServerName | null,
  own: ServerName,
): Promise<Destination> {
  const name = delegate ?? own
  let srv: SeenSrv | null = null
  if (!name.isIp && name.port === null) {
    const end = branch.begin('srv', name.host)
    srv = await lookUpSrv(branch, name.host)
    const targets = srv.records.map(({ name: host, port }) => formatHostPort({ host, port })).join(', ')
    end(srv.failure ? 'failed' : targets ? 'ok' : 'absent', srv.failure?.detail ?? (targets || 'No record'))
  }

  const hasRecords = srv !== null && srv.records.length > 0
  const step = name.isIp ? 'ip-literal' : !srv ? 'explicit-port' : hasRecords ? 'srv' : 'default-port'
  const via: Via = delegate ? `well-known-${step}` : step
  const itself = { name: name.host, port: name.port ?? DEFAULT_PORT, priority: 0 }
  const targets = srv && (hasRecords || srv.failure) ? srv.records : [itself]
  const examined = await Promise.all(
    targets.map(({ name: target, port, priority }) =>
      examineHost(
        branch,
        server,
        { host: name.name, tlsName: name.host, via, target, priority },
        { host: target, port },
      ),
    ),
  )
  return {
    name,
    isDelegated: delegate !== null,
    srv,
    hosts: examined.map(({ host }) => host),
    endpoints: examined.flatMap(({ endpoints }) => endpoints),
  }
}
