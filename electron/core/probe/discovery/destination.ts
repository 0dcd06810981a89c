import type { SrvRecord } from 'node:dns'
import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import { isDeadEnd } from '../../net/failure.ts'
import type { Inquiry } from '../inquiry.ts'
import type { Destination, SeenEndpoint, SeenHost, SeenSrv } from '../observations.ts'
import { examineEndpoint, type Addressing, type Visit } from './endpoint.ts'
import { lookUpSrv, orderSrvRecords } from './srv.ts'

const DEFAULT_PORT = 8448

interface Examined {
  host: SeenHost
  endpoints: SeenEndpoint[]
}

async function examineHost(inquiry: Inquiry, addressing: Addressing, port: number, visit: Visit): Promise<Examined> {
  const { target: name, via } = addressing
  const isQuick = inquiry.depth === 'quick'
  const end = inquiry.begin('addresses', name)
  const alias = !isQuick && via.endsWith('srv') ? inquiry.optional(inquiry.network.dns.cname(name)) : null
  const found = await inquiry.routesTo({ host: name, port })
  const routes = found.kind === 'found' ? found.routes : []
  const addresses = routes.map((route) => route.address)
  if (found.kind === 'found') end('ok', addresses.join(', '))
  else end('failed', found.detail)

  const groups = isQuick && routes.length > 0 ? [routes] : routes.map((route) => [route])
  const endpoints = await Promise.all(groups.map((group) => examineEndpoint(inquiry, addressing, group, visit)))
  const cname = await alias
  const aliasOf = cname?.kind === 'found' ? (cname.records[0] ?? null) : null
  return { host: { name, aliasOf, addresses, failure: found.kind === 'failed' ? found : null }, endpoints }
}

/** Like Synapse, goes on to the next target when one is dead, but not when one answers with bad TLS. */
async function untilOneConnects(targets: SrvRecord[], examine: (target: SrvRecord) => Promise<Examined>) {
  const examined: Examined[] = []
  for (const target of targets) {
    const one = await examine(target)
    examined.push(one)
    if (one.endpoints.some(({ failure }) => !failure || !isDeadEnd(failure.cause))) break
  }
  return examined
}

async function consultSrv(inquiry: Inquiry, { host, port, isIp }: ServerName): Promise<SeenSrv | null> {
  if (isIp || port !== null) return null
  const end = inquiry.begin('srv', host)
  const srv = await lookUpSrv(inquiry, host)
  const targets = srv.records.map((record) => formatHostPort({ host: record.name, port: record.port })).join(', ')
  if (srv.failure) end('failed', srv.failure.detail)
  else end(targets ? 'ok' : 'absent', targets || 'No record')
  return srv
}

function caseOf(name: ServerName, srv: SeenSrv | null) {
  if (!srv) return name.isIp ? 'ip-literal' : 'explicit-port'
  return srv.records.length > 0 ? 'srv' : 'default-port'
}

/**
 * The specification's "Resolving server names", whose steps are the same for the server's own name (1, 2, 4 to 6) and
 * a delegated one (3.1 to 3.5). A quick inquiry visits the first address that connects, and any other all of them.
 */
export async function examineDestination(
  inquiry: Inquiry,
  delegate: ServerName | null,
  visit: Visit,
): Promise<Destination> {
  const name = delegate ?? inquiry.server
  const srv = await consultSrv(inquiry, name)
  const step = caseOf(name, srv)
  const itself = { name: name.host, port: name.port ?? DEFAULT_PORT, priority: 0, weight: 0 }
  // Where this computer cannot look SRV records up, a homeserver at the default port still shows for itself.
  const isRuledOut = srv?.failure && srv.failure.cause !== 'local.dns'
  const targets = srv && (step === 'srv' || isRuledOut) ? srv.records : [itself]

  // The certificate is for the name behind SRV too: DNS is not trusted to say whose will do.
  const common = {
    host: name.name,
    tlsName: name.host,
    via: delegate ? (`well-known-${step}` as const) : step,
  } as const
  const examine = ({ name: target, port, priority }: SrvRecord) =>
    examineHost(inquiry, { ...common, target, priority }, port, visit)
  const examined = await (inquiry.depth === 'quick'
    ? untilOneConnects(orderSrvRecords(targets, inquiry.network.random), examine)
    : Promise.all(targets.map(examine)))
  if (delegate) inquiry.keepSpare(null)
  return {
    name,
    isDelegated: delegate !== null,
    srv,
    hosts: examined.map(({ host }) => host),
    endpoints: examined.flatMap(({ endpoints }) => endpoints),
  }
}
