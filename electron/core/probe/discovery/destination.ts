import type { SrvRecord } from 'node:dns'
import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { isAtLeast } from '../../../../shared/check/result.ts'
import type { Random } from '../../backoff/policy.ts'
import { certificateOf, tlsOf } from '../../net/certificates.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import { connect, type ConnectOptions } from '../../net/connect.ts'
import { failure, meansNoConnection } from '../../net/failure.ts'
import type { ConnectRoute } from '../../net/routes.ts'
import { HttpSession } from '../../net/session.ts'
import { demandsClientCertificate, handshakeFailure, formatRoute } from '../../net/socket-failures.ts'
import type { SeenDestination, SeenEndpoint, SeenHost, SeenSrv } from '../observations.ts'
import { OUT_OF_TIME, type ProbeRun } from '../probe-run.ts'

const DEFAULT_PORT = 8448

/** In lookup order. The second is deprecated. */
const SRV_PREFIXES = ['_matrix-fed._tcp', '_matrix._tcp'] as const
const MAX_TARGETS = 8

/** What to do once connected. The session is closed afterwards. */
export type OnConnected = (
  run: ProbeRun,
  seen: SeenEndpoint,
  route: ConnectRoute,
  session: HttpSession,
) => Promise<void>

type EndpointNames = Pick<SeenEndpoint, 'host' | 'tlsName' | 'via' | 'target' | 'priority'>

interface ProbedHost {
  host: SeenHost
  endpoints: SeenEndpoint[]
}

/**
 * The specification's "Resolving server names", whose steps are the same for the server's own name (1, 2, 4 to 6) and a
 * delegated one (3.1 to 3.5). A quick probe uses the first address that connects. A deeper one uses them all.
 */
export async function probeDestination(
  run: ProbeRun,
  delegate: ServerName | null,
  onConnected: OnConnected,
): Promise<SeenDestination> {
  const name = delegate ?? run.server
  const srv = await srvStep(run, name)
  const step = caseOf(name, srv)
  const itself = { name: name.host, port: name.port ?? DEFAULT_PORT, priority: 0, weight: 0 }
  // If this computer cannot look up SRV records, the default port is still worth trying.
  const isRuledOut = srv?.failure && srv.failure.cause !== 'local.dns'
  const targets = srv && (step === 'srv' || isRuledOut) ? srv.records : [itself]

  // Behind an SRV record the certificate must still be for this name, because DNS is not trusted.
  const common = {
    host: name.name,
    tlsName: name.host,
    via: delegate ? (`well-known-${step}` as const) : step,
  } as const
  const probe = ({ name: target, port, priority }: SrvRecord) =>
    probeHost(run, { ...common, target, priority }, port, onConnected)
  const probed = await (run.depth === 'quick'
    ? untilOneConnects(orderSrvRecords(targets, run.network.random), probe)
    : Promise.all(targets.map(probe)))
  if (delegate) run.keepSpare(null)
  return {
    name,
    isDelegated: delegate !== null,
    srv,
    hosts: probed.map(({ host }) => host),
    endpoints: probed.flatMap(({ endpoints }) => endpoints),
  }
}

function caseOf(name: ServerName, srv: SeenSrv | null) {
  if (!srv) return name.isIp ? 'ip-literal' : 'explicit-port'
  return srv.records.length > 0 ? 'srv' : 'default-port'
}

/** Like Synapse, goes on to the next target when one is dead, but not when one answers with bad TLS. */
async function untilOneConnects(targets: SrvRecord[], probe: (target: SrvRecord) => Promise<ProbedHost>) {
  const probed: ProbedHost[] = []
  for (const target of targets) {
    const one = await probe(target)
    probed.push(one)
    if (one.endpoints.some(({ failure }) => !failure || !meansNoConnection(failure.cause))) break
  }
  return probed
}

async function srvStep(run: ProbeRun, { host, port, isIp }: ServerName): Promise<SeenSrv | null> {
  if (isIp || port !== null) return null
  const end = run.begin('srv', host)
  const srv = await lookUpSrv(run, host)
  const targets = srv.records.map((record) => formatHostPort({ host: record.name, port: record.port })).join(', ')
  if (srv.failure) end('failed', srv.failure.detail)
  else end(targets ? 'ok' : 'absent', targets || 'No record')
  return srv
}

/** The records that a homeserver would use, by priority. Only "no such record" falls through: after a SERVFAIL, Synapse gives up. */
export async function lookUpSrv(run: ProbeRun, host: string): Promise<SeenSrv> {
  const late = failure('dns.failure', `The SRV lookup got no answer ${OUT_OF_TIME}.`)
  const names = SRV_PREFIXES.map((prefix) => `${prefix}.${host}`)
  const lookUp = (name: string) => run.withDeadline(run.network.dns.srv(name), late)
  // A person waits for a check, so both names are looked up at once.
  const early = isAtLeast(run.depth, 'check') ? names.map(lookUp) : []
  for (const [index, name] of names.entries()) {
    const found = await (early[index] ?? lookUp(name))
    if (found.kind === 'none') continue
    if (found.kind === 'failed') {
      const cause = found.cause === 'dns.failure' ? 'srv.lookup-failed' : found.cause
      return { name, records: [], failure: { ...found, cause } }
    }

    const usable = found.records.filter((record) => record.name !== '' && record.name !== '.' && record.port > 0)
    usable.sort((a, b) => a.priority - b.priority || b.weight - a.weight || a.name.localeCompare(b.name))
    if (usable.length > 0) return { name, records: usable.slice(0, MAX_TARGETS), failure: null }
    const detail = `${name} has the target "." or the port 0, which means that the service is not available.`
    return { name, records: [], failure: failure('srv.unavailable', detail) }
  }
  return { name: `${SRV_PREFIXES[0]}.${host}`, records: [], failure: null }
}

/** RFC 2782: lowest priority first, and within a priority a draw by weight, those of weight 0 last. */
export function orderSrvRecords(records: readonly SrvRecord[], random: Random): SrvRecord[] {
  // Sorting by -ln(U) / weight is the same as drawing one by one without replacement.
  const drawn = records.map((record) => ({ record, draw: -Math.log(1 - random()) / (record.weight || 1e-9) }))
  return drawn.sort((a, b) => a.record.priority - b.record.priority || a.draw - b.draw).map(({ record }) => record)
}

async function probeHost(
  run: ProbeRun,
  names: EndpointNames,
  port: number,
  onConnected: OnConnected,
): Promise<ProbedHost> {
  const { target: name, via } = names
  const isQuick = run.depth === 'quick'
  const end = run.begin('addresses', name)
  const alias = !isQuick && via.endsWith('srv') ? run.optional(run.network.dns.cname(name)) : null
  const found = await run.routesTo({ host: name, port })
  const routes = found.kind === 'found' ? found.routes : []
  const addresses = routes.map((route) => route.address)
  if (found.kind === 'found') end('ok', addresses.join(', '))
  else end('failed', found.detail)

  const groups = isQuick && routes.length > 0 ? [routes] : routes.map((route) => [route])
  const endpoints = await Promise.all(groups.map((group) => probeEndpoint(run, names, group, onConnected)))
  const cname = await alias
  const aliasOf = cname?.kind === 'found' ? (cname.records[0] ?? null) : null
  return { host: { name, aliasOf, addresses, failure: found.kind === 'failed' ? found : null }, endpoints }
}

/** Connects to the first route that answers, and runs `onConnected` there. `routes` must not be empty. */
async function probeEndpoint(
  run: ProbeRun,
  names: EndpointNames,
  routes: ConnectRoute[],
  onConnected: OnConnected,
): Promise<SeenEndpoint> {
  const { network } = run
  const first = routes[0] as ConnectRoute
  const nothing = { failure: null, isConnected: false, certificate: null, tls: null, keys: null }
  const seen: SeenEndpoint = { address: first.address, port: first.port, ...names, ...nothing, exchanges: {} }

  const options: ConnectOptions = { tlsName: seen.tlsName, needsAltName: true }
  if (run.depth !== 'quick') {
    options.inspect = (socket) => (seen.tls = tlsOf(socket))
    // The fix depends on the reverse proxy, which only its responses identify.
    options.onRefusedCertificate = (refusal) => (seen.failure = refusal)
  }
  const late = failure('connect.timeout', `${formatRoute(first)} did not answer ${OUT_OF_TIME}.`)
  const endConnect = run.begin('connect', formatRoute(first))
  const spare = run.takeSpare(seen.tlsName, routes)
  const connection = spare
    ? { ...spare.connection, connectedAt: network.now() }
    : await run.withDeadline(connect(network, routes, options), { ...late, route: null, connectedAt: null })

  const { connectedAt } = connection
  const route = connection.route ?? first
  seen.address = route.address
  seen.isConnected = connectedAt !== null
  if (connection.kind === 'failed')
    seen.failure = {
      ...failure(connection.cause, connection.detail),
      ending: connection.ending,
      refusedCertificate: connection.refusedCertificate,
    }
  else if (!seen.failure) seen.certificate = certificateOf(connection.socket)

  const isTcpOpen = connectedAt !== null && !(seen.failure && meansNoConnection(seen.failure.cause))
  if (isTcpOpen) endConnect('ok', formatRoute(route), connectedAt)
  const end = isTcpOpen ? run.begin('tls', formatRoute(route), connectedAt) : endConnect
  end(seen.failure ? 'failed' : 'ok', seen.failure?.detail ?? `Valid for ${seen.tlsName}`)
  if (connection.kind === 'failed') return seen

  if (connection.isTrustedBySystemAlone) seen.isTrustedBySystemAlone = true
  const session = spare ?? new HttpSession(network, connection, options)
  connection.socket.on('error', (error) => {
    if (!demandsClientCertificate(error)) return
    seen.failure ??= handshakeFailure(error, route)
    end('failed', seen.failure.detail)
    session.close()
  })
  await onConnected(run, seen, route, session).finally(() => session.close())
  return seen
}
